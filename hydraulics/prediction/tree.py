"""The cheapest options for all pipes at once, if every pipe kept its flow.

The links that carry most form a tree. On a tree, the least cost of everything below a junction depends only on
that junction's head, so dynamic programming finds it. Heads are counted in cells of a grid, from the present ones.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled

# The grid reaches this many cells above and below the present head.
REACH = 384
_CELLS = 2 * REACH + 1


class Tree(NamedTuple):
    """One node stands for all fixed heads. It is the root, and has the highest number."""

    order: Indices  # The other nodes, each before its parent.
    link: Indices  # Per node, the link to its parent.
    parent: Indices
    is_left_out: Flags  # Per link.


class Bounds(NamedTuple):
    """What each node asks of its change in head, in cells."""

    least: Floats
    most: Floats
    penalty: float  # For each cell beyond either bound.
    damping: Floats  # The penalty for the square of the change.


@compiled
def spanning_tree(root: int, start: Indices, end: Indices, preferred: Indices) -> Tree:
    """Take the `preferred` links in their order, and skip each that would close a loop."""
    group, is_left_out = np.arange(root + 1), np.ones(len(start), np.bool_)
    # `link` sums the numbers of a node's links. Leaves are taken off below, until only that to its parent is left.
    degree, link = np.zeros(root + 1, np.int64), np.zeros(root + 1, np.int64)
    for candidate in preferred:
        one, other = _leader(group, start[candidate]), _leader(group, end[candidate])
        if one != other:
            group[one], is_left_out[candidate] = other, False
            for node in (start[candidate], end[candidate]):
                degree[node] += 1
                link[node] += candidate
    order, parent, count = np.empty(root, np.int64), np.full(root + 1, root), 0
    for first in range(root):
        leaf = first
        while leaf != root and degree[leaf] == 1:
            above = start[link[leaf]] + end[link[leaf]] - leaf
            order[count], parent[leaf], degree[leaf] = leaf, above, 0
            degree[above] -= 1
            link[above] -= link[leaf]
            leaf, count = above, count + 1
    return Tree(order[:count], link, parent, is_left_out)


@allocation_free
def _leader(group: Indices, node: int) -> int:
    """The node that stands for all those joined to this one so far (union-find)."""
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node


@compiled
def cheapest_options(tree: Tree, drops: Floats, extra_costs: Floats, bounds: Bounds) -> Indices:
    """The best option for each node's link to its parent.

    Both tables are by node and option: how many cells the option lowers the node's head, and what it adds
    to the cost. One that may not be taken costs infinity. The present option drops 0, and may always be taken.
    """
    shifts = np.rint(np.clip(drops, -_CELLS, _CELLS)).astype(np.int64)
    below = np.zeros((len(tree.parent), _CELLS), np.float32)  # At each head, the least cost of all below a node.
    fed = np.empty(_CELLS, np.float32)  # The same with the link to the parent, at each head of the parent.
    for node in tree.order:
        _add_penalties(below[node], bounds, node)
        fed[:] = np.inf
        for option, shift in enumerate(shifts[node]):
            if extra_costs[node, option] < np.inf:
                offer = below[node, max(0, -shift) : _CELLS - max(0, shift)]
                _keep_least(fed[max(0, shift) :], offer, np.float32(extra_costs[node, option]))
        _add(below[tree.parent[node]], fed)

    cell, chosen = np.full(len(tree.parent), REACH), np.full(len(tree.parent), -1)
    for node in tree.order[::-1]:
        least = np.inf
        for option, shift in enumerate(shifts[node]):
            reached = cell[tree.parent[node]] - shift
            if 0 <= reached < _CELLS and below[node, reached] + extra_costs[node, option] < least:
                least, cell[node], chosen[node] = below[node, reached] + extra_costs[node, option], reached, option
    return chosen


@allocation_free
def _add_penalties(costs: Singles, bounds: Bounds, node: int) -> None:
    # A bound beyond the grid would add a large constant, and float32 would lose the costs beside it.
    least, most = np.float32(min(bounds.least[node], REACH)), np.float32(max(bounds.most[node], -REACH))
    penalty, damping, zero = np.float32(bounds.penalty), np.float32(bounds.damping[node]), np.float32(0)
    for cell in range(len(costs)):
        change = np.float32(np.int32(cell - REACH))
        costs[cell] += damping * change * change + penalty * max(zero, least - change, change - most)


@allocation_free
def _keep_least(least: Singles, offer: Singles, extra: np.float32) -> None:
    for cell in range(len(offer)):
        least[cell] = min(least[cell], offer[cell] + extra)


@allocation_free
def _add(total: Singles, part: Singles) -> None:
    for cell in range(len(part)):
        total[cell] += part[cell]
