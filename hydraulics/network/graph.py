"""Which nodes a set of links joins."""

import numpy as np

from hydraulics.arrays import Flags, Indices
from hydraulics.network.model import Network


def zones(network: Network, usable: Flags) -> Indices:
    """A label per node, the same for all nodes that the usable links join."""
    # A union-find, because importing SciPy's graph routines would slow every `check` by a third.
    parent = list(range(len(network.nodes.ids)))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for start, end in zip(network.links.start[usable].tolist(), network.links.end[usable].tolist(), strict=True):
        parent[root(start)] = root(end)
    return np.array([root(node) for node in range(len(parent))])


def cut_off(network: Network, usable: Flags) -> Flags:
    """Whether each junction has no path to a reservoir or a tank."""
    labels = zones(network, usable)
    junctions = network.nodes.junction_count
    return ~np.isin(labels[:junctions], labels[junctions:])
