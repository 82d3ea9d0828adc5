"""A water problem as the search sees it. Only costs and adjacency cross over: no name, record or diameter."""

import numpy as np

from aco.space import SearchSpace
from hydraulics.network.graph import zones
from hydraulics.problem.model import Problem

# A junction with more pipes than this, or a group that spans a town, would make every point a neighbour.
_MOST_NEIGHBOURS = 32


def search_space(problem: Problem) -> SearchSpace:
    choices, network = problem.choices, problem.network
    metres = choices.by_point(network.links.length[choices.link]) * network.units.metres
    extents = np.append(metres, np.ones(len(problem.costs) - len(metres)))
    contingencies = problem.scenario_count(None) - len(problem.scenarios)
    return SearchSpace(
        problem.costs, problem.option_counts, extents, _neighbours(problem), contingencies, problem.index is not None
    )


def _neighbours(problem: Problem) -> tuple[tuple[int, ...], ...]:
    """Decision points are neighbours when their pipes meet, or are joined by links with no decision."""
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
    return tuple(tuple(sorted(near - {point})) for point, near in enumerate(neighbours))
