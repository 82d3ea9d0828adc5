"""Reducing a network to what needs iterating.

A branch's flows are fixed by its demands. Pipes in series share one unknown flow, so they form one
chain. The matrix keeps only the junctions where three or more chains meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass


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
    chains: list[list[Step]]  # Each step's flow is for none entering the chain.
    hubs: list[int]
    demand: list[float]  # Per junction, with that of the branches that hang from it.


def reduce_network(ends: Sequence[tuple[int, int]], plain: Sequence[bool], demand: Sequence[float]) -> Reduced:
    """Only `plain` edges are reduced. Nodes beyond the length of `demand` have fixed heads."""
    drawn = list(demand)
    junctions = range(len(drawn))
    edges_at: list[set[int]] = [set() for _ in junctions]
    for edge, pair in enumerate(ends):
        for node in pair:
            if node in junctions:
                edges_at[node].add(edge)

    def has_plain_edges(node: int, count: int) -> bool:
        return node in junctions and len(edges_at[node]) == count and all(plain[edge] for edge in edges_at[node])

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

    walked = {step.edge for step in branches}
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
    hubs = [node for node in junctions if edges_at[node] and not has_plain_edges(node, 2)]
    return Reduced(branches[::-1], chains, hubs, drawn)
