"""Reducing a network to what needs iterating.

A branch's flows are fixed by its demands. Pipes in series share one unknown flow, so they form one
chain. The matrix keeps only the junctions where three or more chains meet.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Indices
from hydraulics.physics.elimination import Elimination, plan_elimination


@dataclass(frozen=True)
class Step:
    """An edge, walked from `tail` to `head`. `flow` is in that direction."""

    edge: int
    tail: int
    head: int
    flow: float


@dataclass(frozen=True)
class Reduced:
    branches: list[Step]  # Each after the one that feeds it.
    chains: list[list[Step]]  # A step's flow is what it would be if no water entered the chain's first edge.
    hubs: list[int]
    demand: list[float]  # Per junction, with that of the branches that hang from it.

    @cached_property
    def steps(self) -> list[Step]:
        """Those of all chains, in order."""
        return [step for chain in self.chains for step in chain]

    @cached_property
    def edges(self) -> Indices:
        """The edge of each of those steps."""
        return np.array([step.edge for step in self.steps], np.int64)


def reduce_network(
    ends: Sequence[tuple[int, int]], plain: Sequence[bool], demand: Sequence[float], kept: Collection[int] = (),
    ignored: Collection[int] = (),
) -> Reduced:  # fmt: skip
    """Only `plain` edges are reduced, and `kept` junctions stay hubs. Nodes beyond `demand` have fixed heads."""
    drawn = list(demand)
    junctions = range(len(drawn))
    edges_at: list[set[int]] = [set() for _ in junctions]
    for edge, pair in enumerate(ends):
        for node in pair:
            if node in junctions and edge not in ignored:
                edges_at[node].add(edge)

    def has_plain_edges(node: int, count: int) -> bool:
        is_free = node in junctions and node not in kept
        return is_free and len(edges_at[node]) == count and all(plain[edge] for edge in edges_at[node])

    def across(edge: int, node: int) -> int:
        return sum(ends[edge]) - node

    branches = []
    for leaf in junctions:
        while has_plain_edges(leaf, 1):
            edge = edges_at[leaf].pop()
            parent = across(edge, leaf)
            branches.append(Step(edge, parent, leaf, drawn[leaf]))
            if parent in junctions:
                edges_at[parent].remove(edge)
                drawn[parent] += drawn[leaf]
            leaf = parent

    walked = {*ignored, *(step.edge for step in branches)}
    chains = []
    for first, pair in enumerate(ends):
        starts = [node for node in pair if not has_plain_edges(node, 2)]
        if first in walked or not starts:
            continue
        chain = [Step(first, starts[0], across(first, starts[0]), 0.0)]
        while has_plain_edges(node := chain[-1].head, 2):
            (edge,) = edges_at[node] - {chain[-1].edge}
            chain.append(Step(edge, node, across(edge, node), chain[-1].flow - drawn[node]))
        walked.update(step.edge for step in chain)
        chains.append(chain)
    hubs = [node for node in junctions if (edges_at[node] or node in kept) and not has_plain_edges(node, 2)]
    return Reduced(branches[::-1], chains, hubs, drawn)


def order_nodes(reduced: Reduced, junctions: int, fixed: int) -> tuple[Indices, Elimination]:
    """Each node's row, and the plan. The hubs come in their order of elimination, and then the fixed heads."""
    inner = [step.head for chain in reduced.chains for step in chain[:-1]]
    listed = [*reduced.hubs, *range(junctions, junctions + fixed), *inner, *(step.head for step in reduced.branches)]
    node_row = np.argsort(listed)
    place, plan = plan_elimination(len(reduced.hubs), *chain_ends(reduced, node_row))
    node_row[reduced.hubs] = place
    return node_row, plan


def chain_ends(reduced: Reduced, node_row: Indices) -> tuple[Indices, Indices]:
    return node_row[[chain[0].tail for chain in reduced.chains]], node_row[[chain[-1].head for chain in reduced.chains]]
