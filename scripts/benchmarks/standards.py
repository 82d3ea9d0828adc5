"""Designs for fires and outages: what they cost, how fast they are scored, and how long an audit takes."""

import json
import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, seeds, side_by_side, table
from benchmarks.watching import watch
from hydraulics import Evaluator, load_problem

_SEEDS = 3


def _case(pressure: str, **keys: object) -> dict[str, object]:
    return {"nodes": "demand", "min_pressure": pressure, **keys}


def searches(setting: Setting) -> Iterator[tuple[str, int]]:
    """Each problem file, with the seconds that it gets."""
    kl = [_case("70 ft"), _case("46.2 ft", fire_flow="500 gpm")]
    yield setting.sizing("KL-fires", "epyt:asce-tf-wdst/KL.inp", setting.us_prices(), kl), 120
    if setting.modena is not None:
        files = str(setting.modena / "MOD.inp"), setting.modena / "MOD_Cost.csv"
        fires = [_case("20 m"), _case("14 m", fire_flow="30 L/s")]
        yield setting.sizing("modena-fires", *files, fires), 60
        yield setting.sizing("modena-outages", *files, [*fires, _case("14 m", outage="all")]), 60


def measure(setting: Setting) -> None:
    if setting.modena is not None:
        files = str(setting.modena / "MOD.inp"), setting.modena / "MOD_Cost.csv"
        burning = setting.sizing("burning", *files, [_case("14 m", fire_flow="30 L/s")])
        (case,), network = (problem := load_problem(burning)).cases, problem.network
        each = [
            _case("14 m", extra_demand={network.nodes.ids[fire.junction]: "30 L/s"})
            for fire in case.contingencies.fires
        ]
        headings = [
            "Designs in a call",
            "fire_flow, ms",
            "As cases: batch, ms",
            "Ratio",
            "As cases: EPANET, ms",
            "Ratio",
        ]
        table("Modena's 245 fires, per design", headings, _speeds(burning, setting.sizing("written", *files, each)))
    headings = ["Problem", "Seconds", "Best", "Median", "Worst", "Evaluations", "Median without annealing"]
    table("The cost of a design", headings, (_costs(setting, *search) for search in searches(setting)))
    table("Audits", ["Network", "Fires", "Outages", "Seconds", "Peak, MB"], _audits(setting))


def _speeds(burning: str, written: str) -> Iterator[list[str]]:
    evaluators = [
        Evaluator(load_problem(burning)),
        *(Evaluator(load_problem(written), each) for each in ("batch", "epanet")),
    ]
    problem, random = evaluators[0].problem, np.random.default_rng(FIRST_SEED)
    for count in (1, 64):
        designs = np.minimum(
            problem.as_built() + random.integers(3, size=(count, len(problem.costs))), problem.largest_design
        )
        own, batch, epanet = np.divide(
            side_by_side([lambda e=e, d=designs: e.evaluate(d) for e in evaluators], 3), count / 1e3
        )
        yield [str(count), f"{own:.2f}", f"{batch:.2f}", f"{batch / own:.1f}", f"{epanet:.0f}", f"{epanet / own:.0f}"]


def _costs(setting: Setting, source: str, seconds: int) -> list[str]:
    grid = (f"problem={source}", seeds(_SEEDS), "algorithm.annealing=null,0", "executor=ray")
    rows = setting.run("standards", *grid, f"budget.seconds={seconds}", "budget.evaluations=null")
    annealed, plain = ([row for row in rows if bool(row["algorithm.annealing"]) == each] for each in (True, False))
    costs, others = (sorted(row["cost"] if row["feasible"] else np.inf for row in each) for each in (annealed, plain))
    figures = (*costs, statistics.mean(row["evaluations"] for row in annealed), statistics.median(others))
    return [rows[0]["problem"], str(seconds), *(f"{figure:,.0f}" for figure in figures)]


def _audits(setting: Setting) -> Iterator[list[str]]:
    for name in ("KL", "BWSN_Network_2"):
        seen = watch(setting.new_output("audit"), "audit", f"epyt:asce-tf-wdst/{name}.inp", "-o", "audit", "--json")
        summary = json.loads(seen.output[seen.output.index("{") : seen.output.rindex("}") + 1])
        counts = (f"{summary[kind]['tried']:,}" for kind in ("fires", "outages"))
        yield [name, *counts, f"{seen.ended - seen.began:.0f}", f"{seen.megabytes:.0f}"]
