"""The laws of pipes in a trial, alone and with a duplicate beside them.

A plain pipe and its duplicate make a *pair*, which is one edge of a chain or a branch. Were each a link of its own, a
town that may duplicate any pipe would have no chains and no branches. The edge carries the flow of both. Each trial
still linearises the two apart, and splits the flow between them as EPANET's does.
"""

from hydraulics.compiled import inlined, inner
from hydraulics.physics.lanes.headloss import pipe_loss
from hydraulics.physics.lanes.vectors import Lanes, fma, lanes_in, larger, load, magnitude, store, where
from hydraulics.solvers.batch.extended import layout
from hydraulics.solvers.batch.extended.layout import ALL_LANES, LAWS, LEAST_GRADIENT, Graph, LaneState


@inlined
def friction(formula: int, has_minor_loss: bool, state: LaneState, edge: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """A pipe's head loss and gradient. Like EPANET's, the law is linear where it would be flat."""
    loss, gradient = pipe_loss(formula, has_minor_loss, state.laws, edge * LAWS, flow)
    return where(gradient < LEAST_GRADIENT, flow * LEAST_GRADIENT, loss), larger(gradient, LEAST_GRADIENT)


@inlined
def edge_law(formula: int, has_minor_loss: bool, graph: Graph, state: LaneState, edge: int) -> tuple[Lanes, Lanes]:
    """The same for an edge of a chain or a branch, which in some lanes may be a pair."""
    doubled, twin = state.doubled[edge], graph.edges[edge].twin
    if doubled == ALL_LANES:
        return load(state.losses, twin), load(state.gradients, twin)
    loss, gradient = friction(formula, has_minor_loss, state, edge, load(state.flows, edge))
    if doubled:
        loss = where(lanes_in(doubled), load(state.losses, twin), loss)
        gradient = where(lanes_in(doubled), load(state.gradients, twin), gradient)
    return loss, gradient


@inner
def linearise_pairs(graph: Graph, state: LaneState) -> None:
    """Leave the joint law of each pair in the row of its duplicate."""
    for pair, edge in enumerate(graph.pairs):
        if state.doubled[edge]:
            twin, formula, has_minor_loss = graph.first_twin + pair, graph.formula, graph.has_minor_loss
            flow = load(state.flows, twin)
            own_loss, own_gradient = friction(formula, has_minor_loss, state, edge, load(state.pair_flows, pair) - flow)
            loss, gradient = friction(formula, has_minor_loss, state, twin, flow)
            conductance = 1 / (own_gradient + gradient)
            share = own_gradient * conductance
            store(state.losses, twin, fma(share, loss - own_loss, own_loss))
            store(state.gradients, twin, share * gradient)
            store(state.twin_shares, pair, share)
            store(state.twin_shifts, pair, (own_loss - loss) * conductance)


@inner
def correct_pairs(graph: Graph, state: LaneState) -> None:
    """Split each pair's new flow. In the sums of the flows and of their changes, the two parts replace the whole."""
    total, changes = load(state.sums, layout.FLOW), load(state.sums, layout.CHANGE)
    for pair, edge in enumerate(graph.pairs):
        if state.doubled[edge]:
            twin, is_laid, whole = graph.first_twin + pair, lanes_in(state.doubled[edge]), load(state.flows, edge)
            gain = where(is_laid, whole - load(state.pair_flows, pair), 0)
            shift = load(state.twin_shifts, pair) * load(state.sums, layout.RELAXATION)
            change = where(is_laid, fma(load(state.twin_shares, pair), gain, shift), 0)
            flow = where(is_laid, load(state.flows, twin) + change, 0)
            total = total + (magnitude(whole - flow) + magnitude(flow) - magnitude(whole))
            changes = changes + (magnitude(gain - change) + magnitude(change) - magnitude(gain))
            store(state.flows, twin, flow)
            store(state.pair_flows, pair, whole)
            store(state.losses, twin, fma(load(state.gradients, twin), gain, load(state.losses, twin)))
    store(state.sums, layout.FLOW, total)
    store(state.sums, layout.CHANGE, changes)
