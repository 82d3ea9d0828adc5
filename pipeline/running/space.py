"""A water problem as the search sees it. Only costs and adjacency cross over: no name, record or diameter."""

from collections.abc import Iterator

import numpy as np

from aco.arrays import Designs
from aco.choices import Choice, Sizes
from aco.schedules import Cycle
from aco.space import SearchSpace
from hydraulics.evaluation.ranges import front_range, most_priced_cost
from hydraulics.network.graph import zones
from hydraulics.problem.days import alike_days
from hydraulics.problem.decisions.pipe_options import Action
from hydraulics.problem.energy_estimates import energy_estimates, most_energy_cost
from hydraulics.problem.model import Problem
from hydraulics.problem.zones import zones_of_points

# A junction with more pipes than this, or a group that spans a town, would make every point a neighbour.
_MOST_NEIGHBOURS = 32


def search_space(problem: Problem) -> SearchSpace:
    choices, network = problem.choices, problem.network
    metres = choices.by_point(network.links.length[choices.link]) * network.units.metres
    extents = np.append(metres, np.ones(len(problem.costs) - len(metres)))
    contingencies = problem.scenario_count(None) - len(problem.scenarios)
    cycles = list(_cycles(problem))
    return SearchSpace(
        problem.costs, problem.option_counts, extents, _neighbours(problem, cycles), contingencies,
        has_front=problem.front is not None,
        running_cost=most_energy_cost(problem) + most_priced_cost(problem),
        energy_estimates=energy_estimates(problem),
        kinds=(*_kinds(problem, cycles), *cycles),
        black_box=problem.is_black_box,
        objective_range=(-1.0, 0.0) if problem.front is None else front_range(problem, problem.front),
        as_built=as_built(problem), has_periods=problem.has_periods,
        zones=zones_of_points(problem),
    )  # fmt: skip


def as_built(problem: Problem) -> Designs | None:
    """The file's diameter of a pipe that must be laid anew is not read, since it may be somebody's solution."""
    choices = problem.choices
    is_new = choices.by_point(~(choices.action == Action.KEEP).any(axis=1)) > 0
    if is_new.sum() == len(problem.costs):
        return None
    design, new = problem.as_built(), np.flatnonzero(is_new)
    design[new] = problem.largest_design[new]
    return design


def _kinds(problem: Problem, cycles: list[Cycle]) -> Iterator[Choice]:
    """Of each decision's points that are in no cycle. The prediction covers only pipes."""
    first, in_cycles = 0, {point for cycle in cycles for point in cycle.points}
    for decision in problem.decisions:
        points = [point for point in range(first, first + len(decision.option_counts)) if point not in in_cycles]
        yield Sizes(points, predicted=decision is problem.pipes) if decision.is_ordered else Choice(points)
        first += len(decision.option_counts)


def _cycles(problem: Problem) -> Iterator[Cycle]:
    equipment, pipes = problem.equipment, len(problem.choices.option_counts)
    for each, first in zip(equipment.schedules, equipment.first_points, strict=True) if equipment else ():
        # A pump with no speed of 0 never starts.
        most = each.intervals if each.max_starts is None or each.speeds[0] else each.max_starts
        points = range(pipes + first, pipes + first + each.intervals)
        yield Cycle(points, max_starts=most, alike_days=alike_days(problem))


def _neighbours(problem: Problem, cycles: list[Cycle]) -> tuple[tuple[int, ...], ...]:
    """Decision points are neighbours when their pipes meet, or are joined by links with no decision.

    An interval's neighbours are those before and after it.
    """
    choices, links = problem.choices, problem.network.links
    undecided = np.ones(len(links.ids), bool)
    undecided[choices.link] = False
    zone = zones(problem.network, undecided)
    points_at: dict[int, list[int]] = {}
    for ends in (links.start, links.end):
        for place, point in zip(zone[ends[choices.link]].tolist(), choices.point.tolist(), strict=True):
            points_at.setdefault(place, []).append(point)
    neighbours: list[set[int]] = [set() for _ in problem.option_counts]
    for points in points_at.values():
        for place, point in enumerate(points):
            neighbours[point].update(points[max(0, place - _MOST_NEIGHBOURS // 2) : place + _MOST_NEIGHBOURS // 2])
    for cycle in cycles:
        for at, point in enumerate(cycle.points):
            neighbours[point] = {cycle.points[(at + step) % len(cycle.points)] for step in (-1, 1)}
    return tuple(tuple(sorted(near - {point})) for point, near in enumerate(neighbours))
