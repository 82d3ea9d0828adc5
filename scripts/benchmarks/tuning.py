"""Each classic algorithm with its defaults, and after a tuning of equal effort."""

import json
import math

from benchmarks.setting import FIRST_SEED, Setting, table
from pipeline.store.plan import DEFAULTS, WINNER

_PENALTY = ("penalty=worst,sum,adaptive", "penalty_factor=tag(log,interval(0.001,10))")
_COLONY = ("rho=interval(0.3,0.999)", "ants=range(8,129)", *_PENALTY)
_RANGES = {
    **dict.fromkeys(("mmas", "rank", "elitist", "iteration_best", "ant_system"), _COLONY),
    "ga": ("mutation=tag(log,interval(0.0005,0.05))", "population=range(32,257)", *_PENALTY),
}


def _row(setting: Setting, algorithm: str) -> list[str]:
    ranges = (f"algorithm.{each}" for each in _RANGES[algorithm])
    settings = ("problem=balerma", f"algorithm={algorithm}", f"seed={FIRST_SEED}", "tune.trials=60", "tune.seeds=2")
    found = json.loads((setting.finish("tuning", "tune", *settings, *ranges) / "tuning.json").read_text("utf-8"))
    defaults, winner = (found["problems"]["balerma"][side]["median"] or math.inf for side in (DEFAULTS, WINNER))
    values = ", ".join(f"`{key.removeprefix('algorithm.')}={value}`" for key, value in found["winner"].items())
    kept = "" if found["improves"] else ". The defaults are kept"
    return [algorithm, f"{defaults:,.0f}", f"{winner:,.0f}", f"{winner / defaults:.2f}", values + kept]


def measure(setting: Setting) -> None:
    headings = ["Algorithm", "Defaults", "Tuned", "Ratio", "The winner"]
    table("Balerma: the median of 20 fresh seeds", headings, (_row(setting, name) for name in _RANGES))
