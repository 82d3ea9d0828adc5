"""A problem with one choice of hardware in its network.

A pump's curve, a tank's area or a valve's setting changes the laws and the limits that every solver packs once. So each
choice is written into the user's text and read back, as a problem of its own with the same designs.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.network.model import Network
from hydraulics.network.reading import patched_network
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.pipes import PipeDecision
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
