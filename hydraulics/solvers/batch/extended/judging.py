"""The margins of a solved step, by the same limits as in `solvers.epanet`."""

import numpy as np

from hydraulics.compiled import inlined
from hydraulics.epanet.codes import STATE_ACTIVE, STATE_OPEN
from hydraulics.physics.lanes.vectors import (
    Lanes,
    equal,
    fma,
    lanes_in,
    larger,
    load,
    magnitude,
    pop_lane,
    precise,
    smaller,
    store,
    where,
)
from hydraulics.problem.limits import limit, physical
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.problem.limits.physical import FAULT_WEIGHT, STALL_WEIGHT
from hydraulics.solvers.batch.extended import doubt, layout, zones
from hydraulics.solvers.batch.extended.layout import (
    ALL_LANES,
    FCV,
    LAWS,
    LOADING,
    PUMP,
    Bounds,
    Graph,
    LaneState,
    Operation,
)
from hydraulics.solvers.batch.extended.pipes import edge_law
from hydraulics.units import METRES_PER_FOOT

_margin, _is_stalled = inlined(limit.margin), inlined(physical.is_stalled)


@inlined
def judge(graph: Graph, bounds: Bounds, operation: Operation, state: LaneState, solved: int) -> None:
    """Add the step to each solved lane's least margin and shortfall. It leaves tanks' inflows in `state.balance`."""
    stalled = zones.reach(graph, bounds, operation, state)
    _find_other_heads(graph, state, operation.duration > 0)
    imbalances = _balance(graph, state)
    _margins(graph, bounds, state)
    store(state.sums, layout.FAULTS, imbalances)
    unusual = 0  # The lanes in which some zone has no head of its own, or lacks the water that it needs.
    for place, zone in enumerate(bounds.zones):
        unusual |= (~state.has_head[place] | (~state.reached[place] if zone.supplied else 0)) & ~state.dry[zone.row]
    while solved:
        at, solved = pop_lane(solved)
        lane, cut_off = state.lanes[at], _judge_fire(bounds, state, at)
        least = state.sums[layout.LEAST, at]
        for place in range(len(bounds.zones) if unusual >> at & 1 else 0):
            zone = bounds.zones[place]  # An exempt junction is a zone by itself.
            cut_off += 0 if (state.reached[place] | state.exempt[zone.row]) >> at & 1 else zone.supplied
            # Behind closed links, EPANET's heads are rounding noise, and its matrix can fail, so it must confirm such a
            # design. But some networks have a stalled pump in most designs. Behind that, it is asked only if need be.
            if not ((state.has_head[place] | state.dry[zone.row]) >> at & 1 or lane.needs_confirming):
                is_safe = stalled >> at & 1 and zones.withstands_rounding(graph, bounds, state, place, at)
                lane.needs_confirming = not is_safe
        faults = cut_off or state.sums[layout.FAULTS, at]
        least = min(least, -FAULT_WEIGHT) if faults else least
        stalls = _stalled_pumps(bounds, state, at)
        least = min(least, -STALL_WEIGHT) if stalls else least
        lane.least, lane.step_least = min(lane.least, least), least
        lane.rounding_flow = state.sums[layout.ROUNDING_FLOW, at]
        lane.step_shortfall = state.sums[layout.SHORTFALL, at] + faults * FAULT_WEIGHT + stalls * STALL_WEIGHT
        lane.shortfall = max(lane.shortfall, lane.step_shortfall)
        doubt.note_imbalance(lane, state.sums[layout.IMBALANCE, at])
        doubt.note_margin(lane, least)


@inlined
def _judge_fire(bounds: Bounds, state: LaneState, at: int) -> int:
    """Hold the junction that burns to its limits for a fire. Returns 1 if it lacks water that only a fire needs."""
    lane = state.lanes[at]
    if lane.fire_row < 0 or lane.fire_min_head == -np.inf or state.exempt[lane.fire_row] >> at & 1:
        return 0
    node, head = bounds.nodes[lane.fire_row], state.heads[lane.fire_row, at]
    if not state.reached[node.zone] >> at & 1:
        return 0 if node.is_supplied else 1
    usual = min(_margin(head, node.min_head, METRES_PER_FOOT), _margin(head, node.max_head, -METRES_PER_FOOT))
    own = min(_margin(head, lane.fire_min_head, METRES_PER_FOOT), _margin(head, lane.fire_max_head, -METRES_PER_FOOT))
    state.sums[layout.LEAST, at] = min(state.sums[layout.LEAST, at], own)
    state.sums[layout.SHORTFALL, at] += min(usual, 0.0) - min(own, usual, 0.0)
    return 0


@inlined
def _stalled_pumps(bounds: Bounds, state: LaneState, at: int) -> int:
    count = 0
    for pump in bounds.must_deliver:
        status = state.statuses[pump, at]
        count += _is_stalled(status, state.settings[pump, at], state.flows[pump, at] if status >= STATE_OPEN else 0.0)
    return count


@inlined
def _find_other_heads(graph: Graph, state: LaneState, has_events: bool) -> None:
    """Those inside the chains and along the branches. Also find the flow that EPANET's rounding could cause."""
    weighted_heads = precise(0)
    for place, chain in enumerate(graph.chains):
        head = load(state.heads, chain.tail)
        for edge in range(chain.first, chain.end - 1):
            head = head - fma(load(state.gradients, edge), load(state.flow_changes, place), load(state.losses, edge))
            store(state.heads, graph.edges[edge].head, head)
        if place < len(graph.devices):
            weighted_heads = fma(magnitude(head), load(state.conductances, place), weighted_heads)
        elif has_events:
            for edge in range(chain.first, chain.end):
                weighted_heads = weighted_heads + magnitude(head) / load(state.gradients, edge)
    for edge in range(graph.first_branch, graph.first_twin):
        loss, gradient = edge_law(graph.formula, graph.has_minor_loss, graph, state, edge)
        head = load(state.heads, graph.edges[edge].tail) - loss
        store(state.heads, graph.edges[edge].head, head)
        if has_events:
            weighted_heads = weighted_heads + magnitude(head) / gradient
    store(state.sums, layout.ROUNDING_FLOW, weighted_heads * doubt.HEAD_ROUNDING)


@inlined
def _shown_flow(graph: Graph, state: LaneState, edge: int) -> Lanes:
    """EPANET shows none in a closed link."""
    flow = load(state.flows, edge)
    return where(load(state.statuses, edge) < STATE_OPEN, 0, flow) if edge < len(graph.devices) else flow


@inlined
def _balance(graph: Graph, state: LaneState) -> Lanes:
    """Sum the flows at the hubs and the sources. Returns the number of hubs at which they fail to."""
    for row in range(len(state.balance)):
        store(state.balance, row, 0 - load(state.total_demands, row))
    for place in range(len(graph.outlets)):
        row = graph.outlets[place].row
        store(state.balance, row, load(state.balance, row) - load(state.outflows, place))
    for place, chain in enumerate(graph.chains):
        leaving, arriving = _shown_flow(graph, state, chain.first), _shown_flow(graph, state, chain.end - 1)
        if place < len(graph.devices) and graph.devices[place].kind == FCV:
            is_active = equal(load(state.statuses, place), STATE_ACTIVE)
            leaving = arriving = where(is_active, load(state.settings, place), leaving)
        store(state.balance, chain.tail, load(state.balance, chain.tail) - leaving)
        store(state.balance, chain.head, load(state.balance, chain.head) + arriving)
    allowed, worst, count = load(state.sums, layout.ALLOWED_IMBALANCE), precise(0), precise(0)
    for hub in range(graph.hubs):
        imbalance = magnitude(load(state.balance, hub))
        worst, count = larger(imbalance, worst), where(imbalance > allowed, count + 1, count)
    store(state.sums, layout.IMBALANCE, worst / allowed)
    return count


@inlined
def _margins(graph: Graph, bounds: Bounds, state: LaneState) -> None:
    least, shortfall = precise(np.inf), precise(0)
    for row, node in enumerate(bounds.nodes):
        head = load(state.heads, row)
        margin = smaller(_margin(head, node.min_head, METRES_PER_FOOT), _margin(head, node.max_head, -METRES_PER_FOOT))
        limited = state.reached[node.zone] & ~state.exempt[row]
        if ~limited & ALL_LANES:
            margin = where(lanes_in(limited), margin, np.inf)
        least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    for edge in range(len(graph.edges) if bounds.has_velocity_limit else len(graph.devices)):
        flow = _shown_flow(graph, state, edge)
        if state.doubled[edge]:
            flow = flow - load(state.flows, graph.edges[edge].twin)
        if edge < len(graph.devices) and graph.devices[edge].kind == PUMP:
            speed = load(state.settings, edge)
            flow = where(speed > 0, larger(flow, 0) / speed, 0)
        margin = _margin(magnitude(flow) * load(state.laws, edge * LAWS + LOADING), 1, -LINK_WEIGHT)
        least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    store(state.sums, layout.LEAST, least)
    store(state.sums, layout.SHORTFALL, shortfall)
