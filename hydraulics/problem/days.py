"""The days of a long schedule: which of them are alike, and one of them as a problem of its own."""

import math
from dataclasses import replace

import numpy as np

from hydraulics.network.model import Network
from hydraulics.network.reading import patched_network
from hydraulics.network.source import Patch, number
from hydraulics.problem.limits.service import TankLevel
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.units import DAY, clock


def day_length(problem: Problem) -> int:
    """The shortest part of the period that lasts a day or more, and that divides it and every schedule evenly."""
    assert problem.equipment is not None
    schedules = problem.equipment.schedules
    period, step = schedules[0].period, math.lcm(*(each.every for each in schedules))
    return next((length for length in range(step, period, step) if length >= DAY and not period % length), period)


def alike_days(problem: Problem) -> tuple[tuple[int, ...], ...]:
    """The days in groups that have the same demands, heads of reservoirs and prices, the greatest demand first."""
    network, length, case = problem.network, day_length(problem), problem.period_case
    assert case is not None
    demands, times = network.demands, network.times
    of_prices = (pump.price_pattern for pump in network.pumps)
    used = [*{*demands.pattern[demands.base != 0].tolist(), *network.nodes.head_pattern.tolist(), *of_prices}]
    drawn = np.bincount(demands.pattern, demands.base, len(times.patterns))[used]
    periods = (np.arange(0, case.duration, times.pattern_step) + times.pattern_start) // times.pattern_step
    factors = np.column_stack([times.patterns[pattern].take(periods, mode="wrap") for pattern in used])
    days, groups = np.split(factors, case.duration // length), dict[bytes, list[int]]()
    for day, own in enumerate(days):
        groups.setdefault(own.tobytes(), []).append(day)
    return tuple(sorted(map(tuple, groups.values()), key=lambda group: -float((days[group[0]] @ drawn).sum())))


def one_day(problem: Problem, day: int) -> Problem:
    """The problem of this day alone, with its tanks as the period begins. Its energy counts once for every day.

    It has no limit on starts, which a search keeps itself, and no other measure, whose daily share is not known.
    """
    equipment, case, length = problem.equipment, problem.period_case, day_length(problem)
    assert equipment is not None and case is not None
    count, alike = case.duration // length, next(group for group in alike_days(problem) if day in group)
    network = _from_time(problem.network, day * length, count)
    schedules = tuple(
        replace(each, network=network, intervals=each.intervals // count, max_starts=None)
        for each in equipment.schedules
    )
    shortened = replace(equipment, network=network, schedules=schedules)
    others = (shortened if each is equipment else each for each in problem.decisions[1:])
    # A moment, as of a fire, belongs to the days that are like its own.
    cases = (each for each in problem.cases if each.duration or each.start // length % count in alike)
    of_energy = problem.cost_terms[: problem.energy_case is not None]
    return replace(
        problem, network=network, decisions=(problem.pipes, *others),
        cases=tuple(_within(each, length, problem.network) for each in cases), objectives=("cost",), limits=(),
        cost_terms=tuple(replace(term, price=term.price * count) for term in of_energy),
    )  # fmt: skip


def _from_time(network: Network, start: int, days: int) -> Network:
    """With its patterns from this time on, and with one day's share of its demand charge."""
    patch, times = Patch(network.source), network.times
    starts = f"Pattern Start {clock(times.pattern_start + start)}"
    patch.add_section("TIMES", [starts, f"Start ClockTime {clock((times.start_clock + start) % DAY)}"])
    patch.add_section("ENERGY", [f"Demand Charge {number(network.demand_charge / days)}"])
    return patched_network(network, patch)


def _within(case: Case, length: int, network: Network) -> Case:
    """A day that is repeated may use only its share of the water in the tanks, even where they need not recover."""
    if case.duration > length:
        stored = np.maximum(case.start_heads(network) - network.nodes.lowest_head, 0)
        case = case.with_limit(TankLevel(np.where(network.nodes.is_tank, -stored * length / case.duration, -np.inf)))
    return replace(case, start=case.start % length, duration=min(case.duration, length))
