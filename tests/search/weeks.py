"""Stations whose best schedules for a week can be worked out on paper.

A valve holds each pump at the one point of its curve, so an hour's pumping always gives the same water for the same
energy. A tower's level then depends only on how many intervals have been pumped, and dynamic programming is exact.
"""

import json
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.networks import make_problem

FLOW, HEAD, EFFICIENCY = 30, 60, 0.75  # In L/s and m.
KILOWATTS = 9.802 * FLOW / 1000 * HEAD / EFFICIENCY
FIRST_LEVEL, LOWEST, TOP, DIAMETER = 4.0, 1.0, 6.0, 18
HOURS = 6  # Of a pattern's step.


class Day(NamedTuple):
    demands: tuple  # In L/s.
    prices: tuple


WEEKDAY, WEEKEND = Day((5, 19, 13, 16), (0.1, 0.3, 0.2, 0.35)), Day((7, 11, 23, 17), (0.12, 0.08, 0.06, 0.1))
WEEK = (WEEKDAY,) * 5 + (WEEKEND,) * 2


def network(days, stations):
    lines = [
        f"[JUNCTIONS]\nA{at} 0 0\nB{at} 0 0\nVillage{at} 0 1 demands\n[RESERVOIRS]\nWell{at} 0\n"
        f"[TANKS]\nTower{at} 30 {FIRST_LEVEL} 0 {TOP} {DIAMETER} 0\n"
        f"[PIPES]\nmain{at} B{at} Tower{at} 10 300 130\nfeed{at} Tower{at} Village{at} 1 600 130\n"
        f"[PUMPS]\nLift{at} Well{at} A{at} HEAD curve\n[VALVES]\nhold{at} A{at} B{at} 300 FCV {FLOW}"
        for at in range(stations)
    ]
    lines += [
        f"[CURVES]\ncurve {FLOW} {HEAD}",
        f"[ENERGY]\nGlobal Efficiency {100 * EFFICIENCY}\nGlobal Price 1\nGlobal Pattern prices\n[PATTERNS]",
        *(f"{name} {' '.join(map(str, values))}" for day in days for name, values in day._asdict().items()),
        f"[TIMES]\nPattern Timestep {HOURS}:00\n[OPTIONS]\nUnits LPS\n[END]\n",
    ]
    return "\n".join(lines)


def problem_of(folder, days, intervals, max_starts, more_cases=(), energy=None, **case):
    """It has a station for each of the `intervals`, which are in hours."""
    decisions = [
        {"pumps": [f"Lift{at}"], "schedule": {"every": f"{hours} h", "max_starts": max_starts}}
        for at, hours in enumerate(intervals)
    ]
    period = {
        "duration": f"{len(days)} d",
        "nodes": "demand",
        "min_pressure": f"{30 + LOWEST} m",
        "tanks_recover": True,
    }
    return make_problem(
        folder,
        network=network(days, len(intervals)),
        decisions=f"decisions: {json.dumps(decisions)}\nenergy: {json.dumps(energy or {})}",
        cases=f"cases: {json.dumps([period | case, *more_cases])}",
    )


def least_cost(days, hours, max_starts):
    """Of one station. A pump that runs against a full tower stalls, which fails."""
    demands, prices = (np.repeat(np.ravel(values), HOURS // hours) for values in zip(*days, strict=True))
    metres = 3.6 * hours / (np.pi / 4 * DIAMETER**2)  # Of the tower's level, for a litre a second.
    # By whether the pump is on in the last interval, and now, by its starts, and by the intervals that it has pumped.
    costs = {(ends_on, ends_on, 0, 0): 0.0 for ends_on in (0, 1)}
    for drawn, price in zip(demands.cumsum(), prices, strict=True):
        before, costs = costs, defaultdict(lambda: np.inf)
        for (ends_on, was_on, starts, pumped), cost in before.items():
            for is_on in (0, 1):
                state = ends_on, is_on, starts + (is_on > was_on), pumped + is_on
                if state[2] <= max_starts and LOWEST < FIRST_LEVEL + (FLOW * state[3] - drawn) * metres < TOP:
                    costs[state] = min(costs[state], cost + is_on * price * KILOWATTS * hours)
    return min(
        cost
        for (ends_on, is_on, _, pumped), cost in costs.items()
        if ends_on == is_on and FLOW * pumped >= demands.sum()
    )
