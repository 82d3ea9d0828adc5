"""Which junctions lose their water with each link, for all links at once.

A junction depends on a link when every path to it from a source takes that link. With each link made a vertex of its
own, those junctions are the link's descendants in the dominator tree. It is built by the Semi-NCA algorithm of
Georgiadis (2005), in nearly linear time.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Indices
from hydraulics.network.graph import Ways


class Dependants(NamedTuple):
    junctions: Indices  # In an order in which those of each link lie together.
    first: Indices  # Per link.
    end: Indices

    def of(self, link: int) -> Indices:
        return self.junctions[self.first[link] : self.end[link]]


def dependants(ways: Ways) -> Dependants:
    nodes, links = len(ways.is_source), len(ways.start)
    onward: list[list[int]] = [[] for _ in range(nodes + links)]
    for link, tail, head in ways.steps():
        onward[tail].append(nodes + link)
        if head < ways.junctions:
            onward[nodes + link].append(head)
    onward.append(np.flatnonzero(ways.is_source).tolist())
    vertex, dominator = _dominator_tree(onward)

    is_junction = [int(each < ways.junctions) for each in vertex]
    size = is_junction.copy()
    for child in range(len(vertex) - 1, 0, -1):
        size[dominator[child]] += size[child]
    first, free = [0] * len(vertex), [0] * len(vertex)
    for child in range(1, len(vertex)):
        first[child] = free[dominator[child]]
        free[dominator[child]] += size[child]
        free[child] = first[child] + is_junction[child]
    spans = np.zeros((2, len(onward)), np.int64)
    spans[:, vertex] = first, np.add(first, size)
    junctions = np.array([each for each in vertex if each < ways.junctions], np.int64)
    return Dependants(junctions[np.argsort(spans[0, junctions])], spans[0, nodes:-1], spans[1, nodes:-1])


def _dominator_tree(onward: list[list[int]]) -> tuple[list[int], list[int]]:
    """The vertices that the last one reaches, depth first, and the place among them of each one's dominator."""
    vertex, parent, number, stack = list[int](), list[int](), dict[int, int](), [(len(onward) - 1, 0)]
    while stack:
        found, finder = stack.pop()
        if found not in number:
            number[found] = len(vertex)
            stack += [(later, len(vertex)) for later in onward[found] if later not in number]
            vertex.append(found)
            parent.append(finder)
    before: list[list[int]] = [[] for _ in vertex]
    for place, tail in enumerate(vertex):
        for head in onward[tail]:
            before[number[head]].append(place)

    semi, least, ancestor = list(range(len(vertex))), list(range(len(vertex))), parent.copy()
    for place in range(len(vertex) - 1, 0, -1):
        for tail in before[place]:
            path = [tail]
            while ancestor[path[-1]] > place:
                path.append(ancestor[path[-1]])
            for lower, upper in zip(path[-2::-1], path[::-1], strict=False):
                least[lower], ancestor[lower] = min(least[lower], least[upper]), ancestor[upper]
            semi[place] = min(semi[place], least[tail])
        least[place] = semi[place]
    dominator = parent
    for place in range(1, len(vertex)):
        while dominator[place] > semi[place]:
            dominator[place] = dominator[dominator[place]]
    return vertex, dominator
