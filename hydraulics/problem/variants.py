"""A problem with one choice of hardware in its network.

A pump's curve, a tank's area or a valve's setting changes the laws and the limits that every solver packs once. So each
choice is written into the user's text and read back, as a problem of its own with the same designs.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.network.model import Network
from hydraulics.network.reading import patched_network
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.pipes import PipeDecision
from hydraulics.problem.energy import HOUR, greatest_powers, price_table, prices_at
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.physical import PumpRunout, Vacuum
from hydraulics.problem.limits.service import TankLevel
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.problem.supply import highest_heads, usable_links


def hardware_points(problem: Problem) -> slice | None:
    """The part of a design that picks its variant. None where a problem is its own."""
    if problem.is_variant or problem.equipment is None:
        return None
    first = len(problem.choices.option_counts)
    return slice(first, first + len(problem.equipment.hardware))


def variant_of(problem: Problem, design: Designs) -> Problem:
    points = hardware_points(problem)
    return problem if points is None else _variant(problem, tuple(design[points].tolist()))


@lru_cache(maxsize=8)
def _variant(problem: Problem, hardware: tuple[int, ...]) -> Problem:
    equipment, options, patch = problem.equipment, np.array(hardware, np.int16), Patch(problem.network.source)
    assert equipment is not None
    equipment.rebuild(patch, options)
    network, left_out = patched_network(problem.network, patch), equipment.left_out(options)
    # The controls of an interlocked link come with each design's schedule.
    network.links.controlled[[each.link for each, _, _ in equipment.interlocks_in(left_out)]] = True
    cases = tuple(_case_in(network, problem, case, equipment.absent_tanks(options)) for case in problem.cases)
    decisions = (PipeDecision(network, problem.choices), *problem.decisions[1:])
    return replace(
        problem, network=network, cases=cases, decisions=decisions, is_variant=True, left_out=tuple(left_out)
    )


def _case_in(network: Network, problem: Problem, case: Case, absent_tanks: list[int]) -> Case:
    """A junction that only this hardware can reach loses its exemption from a vacuum. None gains one."""
    highest = highest_heads(network, case, usable_links(network, problem.choices.doubled, case.closed))

    def renewed(limits: Limits) -> Limits:
        each = list(limits.each)
        places = [place for place, limit in enumerate(each) if isinstance(limit, Vacuum)]
        enforced, exempt = (each[place].bound for place in places)
        stays_exempt = network.nodes.elevation[: len(highest)] + exempt > highest
        each[places[0]] = replace(each[places[0]], bound=np.where(stays_exempt, -np.inf, np.maximum(enforced, exempt)))
        each[places[1]] = replace(each[places[1]], bound=np.where(stays_exempt, exempt, -np.inf))
        for place, limit in enumerate(each):
            if isinstance(limit, PumpRunout):
                each[place] = PumpRunout.of(network, limit.waiver)
            elif isinstance(limit, TankLevel):
                each[place] = TankLevel(limit.bound.copy())
                each[place].bound[absent_tanks] = -np.inf
        return Limits(network, tuple(each))

    return replace(case, limits=renewed(case.limits), fire_limits=case.fire_limits and renewed(case.fire_limits))


def most_energy_cost(problem: Problem) -> float:
    """About what the strongest pumps would add to the cost, if they ran at their greatest power throughout."""
    if (case := problem.energy_case) is None or case.energy is None:
        return 0.0
    network = variant_of(problem, problem.largest_design).network
    powers, prices = greatest_powers(network), price_table(network, case.duration).clip(min=0).mean(axis=1)
    return float(powers @ (prices * case.duration / HOUR + network.demand_charge) * case.energy.worth)


def energy_estimates(problem: Problem) -> Floats | None:
    """By point and option: what an interval of a schedule would cost, if its pump drew its greatest power."""
    if problem.equipment is None or (case := problem.energy_case) is None or case.energy is None:
        return None
    network, estimates = variant_of(problem, problem.largest_design).network, np.zeros(problem.costs.shape)
    places, powers = {pump.link: place for place, pump in enumerate(network.pumps)}, greatest_powers(network)
    of_equipment = estimates[len(problem.choices.option_counts) :]
    for each, first in zip(problem.equipment.schedules, problem.equipment.first_points, strict=True):
        prices = [prices_at(network, time)[places[each.link]] for time in range(0, case.duration, each.every)]
        used = powers[places[each.link]] * (np.array(each.speeds) / each.speeds[-1]) ** 3 * each.every / HOUR
        of_equipment[first : first + each.intervals, : len(used)] = np.outer(prices, used) * case.energy.worth
    return estimates
