"""The order and the fill of a network's matrix A = BᵀGB, worked out once for all designs.

Eliminating a node joins its neighbours to each other, like a star-mesh transform. The factorisations
that use this plan keep each node's conductance to the fixed heads apart, and so only ever add. Nothing
cancels, which keeps them accurate where conductances differ by fifteen orders of magnitude.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hydraulics.arrays import Indices
from hydraulics.compiled import compiled


class Elimination(NamedTuple):
    """Nodes are numbered in the order of their elimination. Edges are listed by their earlier node."""

    first_edge: Indices  # Per node, and one past the last.
    later_node: Indices  # Per edge.
    fill: Indices  # For each pair of edges of each node in turn, the edge that joins their later nodes.
    # Per link, where its conductance goes. After the edges come each node's way to the fixed heads, and one spare.
    slot: Indices


def plan_elimination(count: int, start: Indices, end: Indices) -> tuple[Indices, Elimination]:
    """Each free node's place in the order, and the plan. Nodes from `count` on have fixed heads."""
    inner = (start < count) & (end < count) & (start != end)
    place = _minimum_degree_order(count, start[inner], end[inner])
    earlier, later = np.sort([place[start[inner]], place[end[inner]]], axis=0)
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for node, other in zip(earlier.tolist(), later.tolist(), strict=True):
        neighbours[node].add(other)
    for joined in neighbours:
        if joined:
            parent = min(joined)
            neighbours[parent] |= joined - {parent}
    first_edge = np.cumsum([0, *map(len, neighbours)])
    later_node = np.array([other for joined in neighbours for other in sorted(joined)], np.int64)
    keys = np.repeat(np.arange(count), np.diff(first_edge)) * count + later_node
    ends = np.append(place, count)[np.minimum([start, end], count)]
    slot = len(later_node) + np.where(ends[0] != ends[1], ends.min(axis=0), count)
    slot[inner] = np.searchsorted(keys, earlier * count + later)
    return place, Elimination(first_edge, later_node, _fill(first_edge, later_node), slot)


def _minimum_degree_order(count: int, start: Indices, end: Indices) -> Indices:
    if count == 0:
        return np.empty(0, np.int64)
    adjacency = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    adjacency = adjacency + adjacency.T
    matrix = (sparse.diags_array(adjacency.sum(axis=0) + 1.0) - adjacency).tocsc()
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.perm_c, np.int64)


@compiled
def _fill(first_edge: Indices, later_node: Indices) -> Indices:
    pairs = 0
    for node in range(len(first_edge) - 1):
        degree = first_edge[node + 1] - first_edge[node]
        pairs += degree * (degree - 1) // 2
    fill = np.empty(pairs, np.int64)
    pair = 0
    for node in range(len(first_edge) - 1):
        for edge in range(first_edge[node], first_edge[node + 1]):
            joining = first_edge[later_node[edge]]
            for other in range(edge + 1, first_edge[node + 1]):
                while later_node[joining] != later_node[other]:
                    joining += 1
                fill[pair] = joining
                pair += 1
    return fill
