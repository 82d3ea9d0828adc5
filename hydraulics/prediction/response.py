"""The linear response of a solved network, and the finite correction for changing one pipe.

With conductances g = dQ/dh and incidence B, heads answer through A = BᵀGB. Any change to one pipe acts
like pumping some amount of water from its end to its start, so it moves the heads along A⁻¹b, where b
is that pipe's row of B.
"""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled, inlined, inner
from hydraulics.epanet.codes import HAZEN_WILLIAMS
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.laws import FRICTION, HAZEN_EXPONENT, MINOR, PER_AREA, REYNOLDS, ROUGHNESS, pipe_loss

# Below this velocity, in ft/s, a pipe is linearised as if it had it. Its conductance would be unbounded.
LEAST_VELOCITY = 0.01
# The conductance with which a valve ties a node to the head that it holds.
HOLDING = 1e8


class Graph(NamedTuple):
    """Node rows are the free nodes in their order of elimination, and then one for all fixed heads."""

    start: Indices
    end: Indices
    plan: Elimination


@inlined
def _loss(formula: int, law: Floats, flow: float) -> float:
    return pipe_loss(formula, law[FRICTION], law[MINOR], law[ROUGHNESS], law[REYNOLDS], flow)


@inlined
def _exponent(formula: int) -> float:
    return HAZEN_EXPONENT if formula == HAZEN_WILLIAMS else 1.9


@compiled
def pipe_states(formula: int, laws: Floats, present: Indices, flows: Floats) -> tuple[Floats, Floats]:
    """Each pipe's conductance and head loss. `present` gives its row of `laws`."""
    conductances, losses = np.empty(len(flows)), np.empty(len(flows))
    for link in range(len(flows)):
        law = laws[present[link]]
        flow = max(abs(flows[link]), LEAST_VELOCITY / law[PER_AREA])
        secant = _loss(formula, law, flow) / flow
        conductances[link] = min(max(1 / (_exponent(formula) * secant), 1e-8), 1e6)
        losses[link] = secant * flows[link]
    return conductances, losses


@compiled
def factorise(graph: Graph, conductances: Floats, grounding: Floats) -> Floats:
    """The share of each edge, then the inverse of each pivot. `grounding` ties each node to its present head."""
    matrix = np.empty(len(graph.plan.later_node) + len(graph.plan.first_edge))
    factorise_into(graph, conductances, grounding, matrix)
    return matrix


@inner
def factorise_into(graph: Graph, conductances: Floats, grounding: Floats, matrix: Floats) -> None:
    first_edge, later_node = graph.plan.first_edge, graph.plan.later_node
    nodes, grounds = len(first_edge) - 1, len(later_node)
    matrix[:grounds] = 0
    for node in range(len(grounding)):
        matrix[grounds + node] = grounding[node]
    for link in range(len(conductances)):
        matrix[graph.plan.slot[link]] += conductances[link]
    pair = 0
    for node in range(nodes):
        first, end, ground = first_edge[node], first_edge[node + 1], matrix[grounds + node]
        total = ground
        for edge in range(first, end):
            total += matrix[edge]
        matrix[grounds + node] = inverse = 1 / total
        for edge in range(first, end):
            matrix[edge] *= inverse
            matrix[grounds + later_node[edge]] += matrix[edge] * ground
            for other in range(edge + 1, end):
                matrix[graph.plan.fill[pair]] += matrix[edge] * matrix[other]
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
def resistances(graph: Graph, factors: Floats, inverse: Floats, out: Singles) -> None:
    """bᵀA⁻¹b for every link. Takahashi's recurrence gives A⁻¹ in the slots of the factors, which is enough."""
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
    for link in range(len(plan.slot)):
        between = inverse[plan.slot[link]] if plan.slot[link] < grounds else 0.0
        out[link] = inverse[grounds + graph.start[link]] + inverse[grounds + graph.end[link]] - 2 * between


@allocation_free
def directions(
    graph: Graph, factors: Floats, links: Indices, places: Indices, scales: Floats, scratch: Floats, out: Singles,
    resistance: Floats,
) -> None:  # fmt: skip
    """Add each link's scale times A⁻¹b to the column of `out` at its place, and its bᵀA⁻¹b to `resistance`.

    The last three arrays start as zeros.
    """
    first_edge, later_node = graph.plan.first_edge, graph.plan.later_node
    nodes, grounds, columns = len(first_edge) - 1, len(later_node), out.shape[1]
    # Going forward, b fills only the paths from a link's ends to the last node. It cancels, so it needs float64.
    for pipe, link in enumerate(links):
        one, other = graph.start[link], graph.end[link]
        scratch[one] += 1
        scratch[other] -= 1
        while min(one, other) < nodes:
            node = min(one, other)
            value, first, end = scratch[node], first_edge[node], first_edge[node + 1]
            scratch[node] = 0
            if abs(value) > 1e-14:
                out[node, places[pipe]] += scales[pipe] * value * factors[grounds + node]
                resistance[pipe] += value * value * factors[grounds + node]
                for edge in range(first, end):
                    scratch[later_node[edge]] += factors[edge] * value
            parent = later_node[first] if end > first else nodes
            one, other = parent if one == node else one, parent if other == node else other
    for node in range(nodes - 1, -1, -1):
        row = out[node]
        for edge in range(first_edge[node], first_edge[node + 1]):
            source, share = out[later_node[edge]], np.float32(factors[edge])
            for column in range(columns):
                row[column] += share * source[column]


@inlined
def _settled_flow(formula: int, law: Floats, near: float, drive: float, backing: float) -> float:
    """The flow q at which h(q) + backing·q = drive, with h replaced by the parabola that fits it near a flow."""
    exponent, loss = _exponent(formula), _loss(formula, law, near)
    linear, square = (2 - exponent) * loss / near + backing, (exponent - 1) * loss / near**2
    return 2 * drive / (linear + math.sqrt(linear**2 + 4 * square * abs(drive)))


@compiled
def amounts(
    formula: int, laws: Floats, tried: Indices, flow: Floats, drop: Floats, conductance: Floats,
    resistance: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """How far each pipe's options move the heads along its direction, and the flow that it then carries.

    `resistance` is bᵀA⁻¹b, that of the whole network between the pipe's ends. The pipe follows its true
    law, and only the rest is linear, since a catalog's steps are too large for a derivative.
    """
    moved, flows = np.zeros(tried.shape), np.zeros(tried.shape)
    for pipe in range(tried.shape[1]):
        present, own = flow[pipe], resistance[pipe]
        # The rest of the network, as a conductance beside the pipe. It is 0 for a pipe of a branch.
        beside = max(1 / own - conductance[pipe], 1e-9 * conductance[pipe]) if own > 0 else 1e12
        drive = drop[pipe] + present / beside
        for slot in range(len(tried)):
            law = laws[tried[slot, pipe]]
            near = max(abs(present), LEAST_VELOCITY / law[PER_AREA])
            settled = _settled_flow(formula, law, near, drive, 1 / beside)
            for _ in range(2):
                if 0.9 * near < abs(settled) < 1.1 * near or settled == 0:
                    break
                near = abs(settled)
                settled = _settled_flow(formula, law, near, drive, 1 / beside)
            near = max(abs(settled), min(near, LEAST_VELOCITY / law[PER_AREA]))
            is_branch = beside < conductance[pipe] * 1e-3
            new_drop = _loss(formula, law, near) / near * settled if is_branch else drive - settled / beside
            moved[slot, pipe] = conductance[pipe] * (new_drop - drop[pipe]) - (settled - present)
            flows[slot, pipe] = settled
    return moved, flows
