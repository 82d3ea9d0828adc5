"""Schedules that are searched on estimates from long steps, against those that are searched at the fine step."""

import json
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks.setting import FIRST_SEED, Setting, table
from pipeline import optimise
from pipeline.executors.sizing import usable_cores
from pipeline.version import SOURCE_ROOT

_SEEDS = 3
_NIGHT, _FLAT = {"7:00-23:00": "0.25 EUR/kWh", "default": "0.08 EUR/kWh"}, "0.2 EUR/kWh"
_PEAK = {"16:30-20:00": "0.6 EUR/kWh", "default": "0.15 EUR/kWh"}
# The tower's diameter, that of the three narrowest pipes, the least pressure, the starts, the speeds and the tariff.
_VILLAGES = [
    (14, 100, 20, 1, None, None), (14, 100, 20, 2, None, None), (14, 100, 20, 4, None, None),
    (14, 100, 24, 2, None, None), (14, 100, 25, 3, None, None), (14, 100, 20, 1, [0, 0.8, 1], None),
    (14, 100, 20, 2, [0, 0.9, 1], None), (14, 100, 24, 3, [0, 0.8, 0.9, 1], None), (14, 100, 20, 2, None, _NIGHT),
    (14, 100, 24, 3, [0, 0.8, 1], _NIGHT), (14, 100, 20, 2, None, _FLAT), (14, 100, 23, 2, None, _PEAK),
    (9, 100, 20, 2, None, None), (9, 100, 20, 4, None, _NIGHT), (9, 150, 26, 4, None, None),
    (9, 150, 25, 3, [0, 0.85, 1], None), (7, 150, 20, 4, None, None), (7, 150, 24, 24, [0, 0.9, 1], _PEAK),
    (11, 150, 26.5, 3, None, _NIGHT), (11, 100, 22, 1, [0, 0.8, 1], _FLAT),
]  # fmt: skip


def _problems(setting: Setting) -> Iterator[str]:
    """Each village, and then the same with its own step of a minute."""
    village = (SOURCE_ROOT / "docs/example/village.inp").read_text("utf-8")
    for number, (tower, pipes, pressure, starts, speeds, price) in enumerate(_VILLAGES, 1):
        text = village.replace("5         14 ", f"5         {tower} ").replace("0     100 ", f"0     {pipes} ")
        schedule = {"every": "1 h", "max_starts": starts} | ({"speeds": speeds} if speeds else {})
        content = {
            "network": str(setting.write(f"village-{number}.inp", text)),
            "energy": {"price": price} if price else {},
            "decisions": [{"pumps": "all", "schedule": schedule}],
        }
        day = {"duration": "24 h", "nodes": "demand", "min_pressure": f"{pressure} m", "tanks_recover": True}
        for name, case in (("default", day), ("fine", day | {"step": "1 min"})):
            yield str(setting.write(f"village-{number}-{name}.yaml", json.dumps(content | {"cases": [case]})))


def _searches(source: str) -> tuple[int, float, float]:
    """How many seeds find a feasible schedule, their median cost, and their seconds in all."""
    results = [optimise(source, seed=seed) for seed in range(FIRST_SEED, FIRST_SEED + _SEEDS)]
    costs = [each.cost if each.found_feasible else float("inf") for each in results]
    return sum(each.found_feasible for each in results), statistics.median(costs), sum(each.seconds for each in results)


def measure(setting: Setting) -> None:
    with ProcessPoolExecutor(usable_cores()) as pool:
        results = list(pool.map(_searches, _problems(setting)))
    sides = {"No step": results[::2], "step: 1 min": results[1::2]}
    rows = []
    for name, own in sides.items():
        ratios = [ours[1] / fine[1] for ours, fine in zip(own, results[1::2], strict=True)]
        found, _, seconds = map(sum, zip(*own, strict=True))
        runs = _SEEDS * len(own)
        rows.append([name, f"{found}/{runs}", f"{min(ratios):.4f}", f"{max(ratios):.4f}", f"{seconds / runs:.1f}"])
    table("Twenty villages", ["Case", "Feasible", "Least ratio of medians", "Greatest", "Seconds a search"], rows)
