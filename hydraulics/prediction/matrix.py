"""Factorising and solving the matrix A = BᵀGB of one time step, by the plan of `physics.elimination`."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.compiled import inlined, inner
from hydraulics.physics.elimination import Elimination

# A conductance so large that a node which it ties to a head stays there. It stands for a PRV or a PSV that regulates.
HOLDING = 1e8


class Graph(NamedTuple):
    """The links' ends as rows of A: the free nodes in their order of elimination, and then one for all fixed heads."""

    start: Indices
    end: Indices
    plan: Elimination


@inlined
def difference(graph: Graph, by_row: Floats, link: int) -> float:
    """The value at a link's start, less that at its end."""
    return float(by_row[graph.start[link]] - by_row[graph.end[link]])


@inner
def factorise(graph: Graph, conductances: Floats, grounding: Floats, factors: Floats) -> None:
    """Fill `factors` with each edge's share of its node's pivot, and then with the inverse of each pivot.

    `grounding` is the conductance that ties each node to its present head.
    """
    first_edge, later_node = graph.plan.first_edge, graph.plan.later_node
    nodes, grounds = len(first_edge) - 1, len(later_node)
    factors[:grounds] = 0
    for node in range(len(grounding)):
        factors[grounds + node] = grounding[node]
    for link in range(len(conductances)):
        factors[graph.plan.slot[link]] += conductances[link]
    pair = 0
    for node in range(nodes):
        first, end, ground = first_edge[node], first_edge[node + 1], factors[grounds + node]
        total = ground
        for edge in range(first, end):
            total += factors[edge]
        factors[grounds + node] = inverse = 1 / total
        for edge in range(first, end):
            factors[edge] *= inverse
            factors[grounds + later_node[edge]] += factors[edge] * ground
            for other in range(edge + 1, end):
                factors[graph.plan.fill[pair]] += factors[edge] * factors[other]
                pair += 1


@inner
def substitute(graph: Graph, factors: Floats, inflows: Floats) -> None:
    """Turn each node's inflow into its change in head."""
    first_edge, later_node = graph.plan.first_edge, graph.plan.later_node
    nodes, grounds = len(first_edge) - 1, len(later_node)
    for node in range(nodes):
        for edge in range(first_edge[node], first_edge[node + 1]):
            inflows[later_node[edge]] += factors[edge] * inflows[node]
    inflows[nodes] = 0
    for node in range(nodes - 1, -1, -1):
        change = inflows[node] * factors[grounds + node]
        for edge in range(first_edge[node], first_edge[node + 1]):
            change += factors[edge] * inflows[later_node[edge]]
        inflows[node] = change


@inner
def resistances(graph: Graph, factors: Floats, links: Indices, inverse: Floats, out: Singles) -> None:
    """The resistance bᵀA⁻¹b of the whole network between the ends of each link, whose row of B is b.

    That needs A⁻¹ only where the factors have entries. Takahashi's recurrence puts just those into `inverse`.
    """
    plan = graph.plan
    nodes, grounds, last_pair = len(plan.first_edge) - 1, len(plan.later_node), len(plan.fill)
    inverse[grounds + nodes] = 0
    for node in range(nodes - 1, -1, -1):
        first, end = plan.first_edge[node], plan.first_edge[node + 1]
        pair = last_pair = last_pair - (end - first) * (end - first - 1) // 2
        for edge in range(first, end):
            inverse[edge] = factors[edge] * inverse[grounds + plan.later_node[edge]]
        own = factors[grounds + node]
        for edge in range(first, end):
            for other in range(edge + 1, end):
                inverse[edge] += factors[other] * inverse[plan.fill[pair]]
                inverse[other] += factors[edge] * inverse[plan.fill[pair]]
                pair += 1
            own += factors[edge] * inverse[edge]
        inverse[grounds + node] = own
    for place, link in enumerate(links):
        between = inverse[plan.slot[link]] if plan.slot[link] < grounds else 0.0
        out[place] = inverse[grounds + graph.start[link]] + inverse[grounds + graph.end[link]] - 2 * between


@inner
def add_head_changes(
    graph: Graph, factors: Floats, links: Indices, injections: Floats, columns: Indices, scratch: Floats, out: Singles
) -> None:
    """Add each link's injection times A⁻¹b to its column of `out`. Both `scratch` and `out` must start as zeros."""
    first_edge, later_node = graph.plan.first_edge, graph.plan.later_node
    nodes, grounds = len(first_edge) - 1, len(later_node)
    # Forward substitution reaches only the nodes on the paths of the elimination tree from a link's two ends.
    # Where those meet, the two parts nearly cancel, so `scratch` is float64.
    for pipe, link in enumerate(links):
        one, other = graph.start[link], graph.end[link]
        scratch[one] += 1
        scratch[other] -= 1
        while min(one, other) < nodes:
            node = min(one, other)
            value, first, end = scratch[node], first_edge[node], first_edge[node + 1]
            scratch[node] = 0
            if abs(value) > 1e-14:
                out[node, columns[pipe]] += injections[pipe] * value * factors[grounds + node]
                for edge in range(first, end):
                    scratch[later_node[edge]] += factors[edge] * value
            parent = later_node[first] if end > first else nodes
            one, other = parent if one == node else one, parent if other == node else other
    for node in range(nodes - 1, -1, -1):  # Back substitution, for all columns at once.
        row = out[node]
        for edge in range(first_edge[node], first_edge[node + 1]):
            source, share = out[later_node[edge]], np.float32(factors[edge])
            for column in range(len(row)):
                row[column] += share * source[column]
