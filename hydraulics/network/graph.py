"""Which nodes a set of links joins, and which junctions a source can reach."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.network.model import Network


class Ways(NamedTuple):
    """Links, the directions in which they pass water, and the nodes that supply it."""

    start: Indices
    end: Indices
    forward: Flags
    backward: Flags
    is_source: Flags
    junctions: int

    def steps(self) -> Iterator[tuple[int, int, int]]:
        """The link, the tail and the head of each way that water can go."""
        for passes, tails, heads in ((self.forward, self.start, self.end), (self.backward, self.end, self.start)):
            yield from zip(np.flatnonzero(passes).tolist(), tails[passes].tolist(), heads[passes].tolist(), strict=True)

    def reached(self) -> Flags:
        """Whether a source reaches each junction. No water passes a tank that is no source, since it is empty."""
        onward: list[list[int]] = [[] for _ in self.is_source]
        for _, tail, head in self.steps():
            onward[tail].append(head)
        found, seen = np.flatnonzero(self.is_source).tolist(), self.is_source.tolist()
        for node in found:
            for neighbour in onward[node]:
                if neighbour < self.junctions and not seen[neighbour]:
                    seen[neighbour] = True
                    found.append(neighbour)
        return np.array(seen[: self.junctions], bool)


def shortest_paths(ways: Ways, lengths: Floats) -> tuple[Floats, Indices]:
    """Per junction: the least sum of these `lengths` of links from a source, and that source, or -1. By Dijkstra."""
    onward: list[list[tuple[int, float]]] = [[] for _ in ways.is_source]
    for link, tail, head in ways.steps():
        if head < ways.junctions:
            onward[tail].append((head, float(lengths[link])))
    distances, origins = [np.inf] * len(onward), [-1] * len(onward)
    queue = [(0.0, source, source) for source in np.flatnonzero(ways.is_source).tolist()]
    while queue:
        distance, node, origin = heapq.heappop(queue)
        if origins[node] < 0:
            distances[node], origins[node] = distance, origin
            for neighbour, length in onward[node]:
                heapq.heappush(queue, (distance + length, neighbour, origin))
    return np.array(distances[: ways.junctions]), np.array(origins[: ways.junctions])


def zones(network: Network, usable: Flags) -> Indices:
    """A label per node, the same for all nodes that the usable links join."""
    return components(len(network.nodes.ids), network.links.start[usable], network.links.end[usable])


def runs(network: Network) -> Indices:
    """A label per link, the same for all pipes in series between two branchings."""
    links, ends = network.links, np.append(network.links.start, network.links.end)
    in_series = np.flatnonzero((np.bincount(ends)[ends] == 2) & (ends < network.nodes.junction_count))
    pairs = in_series[np.argsort(ends[in_series], kind="stable")].reshape(-1, 2) % len(links.ids)
    return components(len(links.ids), *pairs[links.is_pipe[pairs].all(axis=1)].T)


def components(count: int, start: Indices, end: Indices) -> Indices:
    """A label for each of `count` items, the same for all that the pairs join."""
    # A union-find, because importing SciPy's graph routines would slow every `check` by a third.
    parent = list(range(count))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for one, other in zip(start.tolist(), end.tolist(), strict=True):
        parent[root(one)] = root(other)
    return np.array([root(item) for item in range(count)])


def cut_off(network: Network, usable: Flags) -> Flags:
    """Whether each junction has no path to a reservoir or a tank."""
    labels = zones(network, usable)
    junctions = network.nodes.junction_count
    return ~np.isin(labels[:junctions], labels[junctions:])
