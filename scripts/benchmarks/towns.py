"""Existing pumped towns with growth, fires, energy and larger tanks on offer, and the same with pipes alone."""

import json
import re
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, table
from hydraulics import load_problem, simulate
from pipeline import optimise
from pipeline.executors.sizing import usable_cores

_GROWTH, _DAY = 1.25, "24 h"
_FIRE_FLOWS = {"Net3": "1500 gpm", "ky5": "500 gpm", "ky6": "500 gpm"}
_SECONDS, _SEEDS, _SEEDS_WITH_TANKS = 60, 3, 5
_ENERGY = {"price": "0.12 USD/kWh", "years": 20, "discount_rate": "5%"}
_LARGER_TANKS = {1.0: 0, 1.25: 150_000, 1.5: 280_000}  # The price in USD of so many times the diameter.
# In metres: the least pressure over the day and in a fire, and how far each may lie below today's where that is low.
_DAILY, _IN_FIRES = (28, 3), (14, 6)


def town(setting: Setting, name: str, *, with_tanks: bool) -> Path:
    network, fire_flow = f"asce-tf-wdst/{name}.inp", _FIRE_FLOWS[name]
    pipes = {"pipes": "all", "actions": ["keep", "duplicate", "replace"], "min_diameter": "4 in", "roughness": 130}
    day = {"name": "day", "duration": _DAY, "nodes": "demand", "allow": ["pump_runout"]}
    content = {"network": f"epyt:{network}", "catalogs": {"pipes": str(setting.us_prices())}, "decisions": [pipes]}
    today = load_problem(
        setting.write(f"{name}.yaml", json.dumps(content | {"cases": [day | {"min_pressure": "0 m"}]}))
    )
    nodes, units = today.network.nodes, today.network.units
    case = simulate(today, today.as_built()).cases["day"]
    least = ((case.heads - nodes.elevation).min(axis=0) * units.metres)[: nodes.junction_count]
    has_demand = case.demands.max(axis=0)[: nodes.junction_count] > 0

    def limits(usual: float, fall: float) -> dict[str, str]:
        low = np.flatnonzero(has_demand & (least - fall < usual))
        return {"default": f"{usual} m"} | {nodes.ids[at]: f"{max(least[at] - fall, 0):.1f} m" for at in low}

    def sizes(tank: int) -> list[dict[str, str]]:
        diameter = nodes.tank_diameter[tank] * units.metres
        return [
            {"diameter": f"{diameter * times:.6f} m", "price": f"{usd} USD"} for times, usd in _LARGER_TANKS.items()
        ]

    tanks = [{"tanks": [nodes.ids[tank]], "sizes": sizes(tank)} for tank in np.flatnonzero(nodes.is_tank)]
    grown = {"demand_multiplier": _GROWTH, "nodes": "demand", "allow": ["pump_runout"]}
    cases = [
        day | grown | {"min_pressure": limits(*_DAILY)},
        grown | {"name": "fires", "at": "peak", "fire_flow": fire_flow, "min_pressure": limits(*_IN_FIRES)},
    ]
    content |= {"energy": _ENERGY, "decisions": [pipes, *tanks * with_tanks], "cases": cases}
    return setting.write(f"{name}-{'tanks' if with_tanks else 'pipes'}.yaml", json.dumps(content))


def _search(setting: Setting, source: Path, seconds: float, keys: dict[str, Any], seed: int) -> tuple[float, ...]:
    """The cost, the seconds until a design first seemed feasible, those of the search, and the designs rejected."""
    result = optimise(source, seed=seed, evaluations=None, seconds=seconds, **keys)
    if result.feasible:
        result.export(setting.new_output(f"{source.stem}-{seed}-{result.cost:.0f}"))
    first = next(
        (at for at, point in zip(result.times, result.curve, strict=True) if not point.least_violation), np.inf
    )
    return result.cost if result.found_feasible else np.inf, first, result.seconds, result.rejected


def _searches(setting: Setting) -> Iterator[tuple[str, Path, float, dict[str, Any], int]]:
    for file, _, seconds in (each.rpartition(":") for each in setting.town or ()):
        yield Path(file).stem, Path(file), float(seconds), {}, _SEEDS
        yield f"{Path(file).stem}, alpha=0", Path(file), float(seconds), {"alpha": 0}, _SEEDS
    for name in _FIRE_FLOWS:
        yield f"{name}, with tanks", town(setting, name, with_tanks=True), _SECONDS, {}, _SEEDS_WITH_TANKS
        yield f"{name}, pipes alone", town(setting, name, with_tanks=False), _SECONDS, {}, _SEEDS


def _rows(setting: Setting, pool: Executor) -> Iterator[list[str]]:
    jobs = [
        (label, pool.map(partial(_search, setting, *search), range(FIRST_SEED, FIRST_SEED + seeds)))
        for label, *search, seeds in _searches(setting)
        if re.search(setting.only, label)
    ]
    for label, results in jobs:
        costs, firsts, seconds, rejected = np.transpose(list(results))
        spread = (f"{cost:,.0f}" for cost in (costs.min(), np.median(costs), costs.max()))
        times = f"{np.median(firsts):.1f}", f"{seconds.max():.1f}"
        yield [label, f"{np.isfinite(costs).sum()}/{len(costs)}", *spread, *times, f"{rejected.sum():.0f}"]


def measure(setting: Setting) -> None:
    headings = ["Problem", "Feasible", "Best", "Median", "Worst", "First feasible, s", "Longest, s", "Rejected"]
    with ProcessPoolExecutor(usable_cores()) as pool:
        table("Towns that exist, on one core each", headings, _rows(setting, pool))
