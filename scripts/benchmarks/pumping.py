"""Pump schedules against the best known and `ga`, a week against its best day, and pipes sized for their energy."""

import json
import statistics
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

from aco.arrays import Designs
from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics import check, load_problem
from pipeline import optimise
from pipeline.executors.sizing import usable_cores

_SEEDS, _RIVAL_SEEDS = 5, 3
# In cents a day, by the starts per pump.
_BEST_KNOWN = {1: 390_024, 2: 360_682, 3: 357_554}
_TANKS, _FULL = (65, 165, 265), "71.53"
_DAY = {"duration": "24 h", "nodes": "demand", "tanks_recover": True}
# Its step is that of the published results.
_ANYTOWN: dict[str, object] = {"min_pressure": {"55": "42 m", "90": "51 m", "170": "30 m"}, "step": "30 min"}
_ENERGY = {"price": "0.12 USD/kWh", "years": 20, "discount_rate": "5%"}
_VILLAGE = Path(__file__).parents[2] / "docs/example/village.inp"


def _schedules(
    setting: Setting, name: str, network: str, starts: int, case: dict[str, object], every: str = "1 h"
) -> str:
    decision = {"pumps": "all", "schedule": {"every": every, "max_starts": starts}}
    content = {"network": network, "energy": {}, "decisions": [decision], "cases": [_DAY | case]}
    return str(setting.write(f"{name}.yaml", json.dumps(content)))


def _anytown(setting: Setting, starts: int) -> str:
    return _schedules(setting, f"anytown-{starts}", str(setting.anytown), starts, _ANYTOWN)


def _richmond(setting: Setting) -> str:
    return _schedules(setting, "richmond", "epyt:exeter-benchmarks/Richmond_skeleton.inp", 3, {"min_pressure": "0 m"})


def _village(setting: Setting, days: int) -> str:
    case: dict[str, object] = {"duration": f"{days} d", "min_pressure": "20 m"}
    return _schedules(setting, f"village-{days}", str(_VILLAGE), 3 * days, case, "15 min")


def _net3(setting: Setting, name: str, **keys: object) -> str:
    cases = [_DAY | {"min_pressure": "70 ft"}]
    return setting.sizing(name, "epyt:asce-tf-wdst/Net3.inp", setting.us_prices(), cases, **keys)


def searches(setting: Setting) -> Iterator[tuple[str, int]]:
    """The main problem files, with the seconds that each gets."""
    yield from ((_anytown(setting, starts), 60) for starts in _BEST_KNOWN if setting.anytown)
    yield _richmond(setting), 120
    yield _village(setting, 7), 30
    yield _net3(setting, "net3-whole-life", energy=_ENERGY), 120


def _gauged(setting: Setting) -> str:
    """Anytown with taller tanks, and a junction on each, whose pressure is its level."""
    assert setting.anytown is not None
    gauges = "".join(f"[JUNCTIONS]\ngauge{at} 0\n[PIPES]\ngauge{at} {at} gauge{at} 1 100 100\n" for at in _TANKS)
    text = setting.anytown.read_text().replace(_FULL, "90").replace("[PIPES]", f"{gauges}[PIPES]")
    return str(setting.write("anytown-gauged.inp", text))


def _search(setting: Setting, source: str, algorithm: str, seconds: int, seed: int) -> Designs:
    result = optimise(source, algorithm, seed=seed, evaluations=None, seconds=seconds)
    if result.feasible:
        result.export(setting.new_output(f"{result.problem.name}-{algorithm}-{seed}-{result.cost:.2f}"))
    return result.design


def _spread(source: str, designs: Iterator[Designs]) -> list[str]:
    certificates = [check(load_problem(source), design) for design in designs]
    costs = sorted(each.cost or 0 for each in certificates)
    passed = f"{sum(each.feasible for each in certificates)}/{len(costs)}"
    return [passed, *(f"{cost:,.2f}" for cost in (costs[0], statistics.median(costs), costs[-1]))]


def _rows(setting: Setting, pool: Executor) -> Iterator[list[object]]:
    def runs(source: str, algorithm: str, seconds: int, seeds: int = _SEEDS) -> Iterator[Designs]:
        return pool.map(partial(_search, setting, source, algorithm, seconds), range(FIRST_SEED, FIRST_SEED + seeds))

    jobs = []
    for starts, best in _BEST_KNOWN.items() if setting.anytown else ():
        source = _anytown(setting, starts)
        jobs.append((f"Anytown, {starts} starts: best known {best:,}", source, runs(source, "guided", 60)))
        limits = _ANYTOWN | {"max_pressure": {"gauge*": f"{_FULL} m"}}
        source = _schedules(setting, f"anytown-gauged-{starts}", _gauged(setting), starts, limits)
        jobs.append(("The same, with no tank ever full", source, runs(source, "guided", 60, _RIVAL_SEEDS)))
    source = _richmond(setting)
    jobs += [("Richmond", source, runs(source, "guided", 120))]
    jobs += [("Richmond, ga", source, runs(source, "ga", 120, _RIVAL_SEEDS))]
    for days, algorithm in ((1, "guided"), (7, "guided"), (7, "mmas")):
        source = _village(setting, days)
        jobs += [(f"The village for {days} d, {algorithm}", source, runs(source, algorithm, 30, _RIVAL_SEEDS))]
    source = _net3(setting, "net3-whole-life", energy=_ENERGY)
    jobs += [("Net3", source, runs(source, "guided", 120))]
    jobs += [("Net3, ignoring energy", source, runs(_net3(setting, "net3"), "guided", 120, _RIVAL_SEEDS))]
    jobs += [("Net3, as built", source, iter([load_problem(source).as_built()]))]
    for label, source, designs in jobs:
        yield [label, *_spread(source, designs)]


def measure(setting: Setting) -> None:
    if setting.anytown is None:
        print("\nAnytown's schedules are skipped. Give the file of Costa et al. (2016) with --anytown.")
    with ProcessPoolExecutor(usable_cores()) as pool:
        table("Energy in the cost", ["Problem", "Feasible", "Best", "Median", "Worst"], _rows(setting, pool))
