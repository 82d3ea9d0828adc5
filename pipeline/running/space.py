"""A water problem as the search sees it. Only costs and adjacency cross over: no name, record or diameter."""

from collections.abc import Iterator

import numpy as np

from aco.space import Schedule, SearchSpace
from hydraulics.network.graph import zones
from hydraulics.problem.energy_estimates import energy_estimates, most_energy_cost
from hydraulics.problem.model import Problem

# A junction with more pipes than this, or a group that spans a town, would make every point a neighbour.
_MOST_NEIGHBOURS = 32


def search_space(problem: Problem) -> SearchSpace:
    choices, network = problem.choices, problem.network
    metres = choices.by_point(network.links.length[choices.link]) * network.units.metres
    extents = np.append(metres, np.ones(len(problem.costs) - len(metres)))
    contingencies = problem.scenario_count(None) - len(problem.scenarios)
    return SearchSpace(
        problem.costs, problem.option_counts, extents, _neighbours(problem), contingencies, problem.front is not None,
        len(extents) - len(metres), tuple(_schedules(problem)), most_energy_cost(problem), energy_estimates(problem),
    )  # fmt: skip


def _schedules(problem: Problem) -> Iterator[Schedule]:
    equipment, pipes = problem.equipment, len(problem.choices.option_counts)
    for each, first in zip(equipment.schedules, equipment.first_points, strict=True) if equipment else ():
        # A pump with no speed of 0 never starts.
        most = each.intervals if each.max_starts is None or each.speeds[0] else each.max_starts
        yield Schedule(pipes + first, each.intervals, most)


def _neighbours(problem: Problem) -> tuple[tuple[int, ...], ...]:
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
    for first, count, _ in _schedules(problem):
        for at in range(count):
            neighbours[first + at] = {first + (at + step) % count for step in (-1, 1)}
    return tuple(tuple(sorted(near - {point})) for point, near in enumerate(neighbours))
