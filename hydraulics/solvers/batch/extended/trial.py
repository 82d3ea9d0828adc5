"""One trial of the global gradient method in all lanes, with the flows that EPANET's would find."""

from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import HAZEN_WILLIAMS, MISSING, STATE_ACTIVE, STATE_OPEN, STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.headloss import pump_loss
from hydraulics.physics.lanes.matrix import solve_matrix
from hydraulics.physics.lanes.vectors import Lanes, any_lane, equal, fma, larger, load, magnitude, precise, store, where
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.solvers.batch.extended import layout, outlets, pipes
from hydraulics.solvers.batch.extended.layout import FCV, LEAST_GRADIENT, PIPE, PRV, PUMP, TCV, Graph, LaneState

_OPEN_VALVE_RESISTANCE = 1e-6
# The conductance by which an active valve ties a junction to the head that it holds.
_HOLDING = 1e8
# A flow this near to nothing may have either sign in EPANET.
_NEAR_STALL_FLOW = 2e-5


@inlined
def take_trial(graph: Graph, plan: Elimination, state: LaneState) -> None:
    """It leaves the sums of the flows and of their changes in `state.sums`."""
    pipes.linearise_pairs(graph, state)
    _linearise_pipes(graph, state)
    if len(graph.outlets):
        outlets.linearise(graph, state, len(plan.later_node))
    _linearise_devices(graph, state, len(plan.later_node))
    solve_matrix(plan, state.matrix, state.excess, graph.hubs)
    _correct(graph, state)
    pipes.correct_pairs(graph, state)
    if len(graph.outlets):
        outlets.correct(graph, state)


@inlined
def _add_to_system(
    graph: Graph, state: LaneState, chain: int, conductance: Lanes, leaving: Lanes, arriving: Lanes
) -> None:
    ends = graph.chains[chain]
    store(state.matrix, ends.slot, load(state.matrix, ends.slot) + conductance)
    store(state.excess, ends.tail, load(state.excess, ends.tail) - leaving)
    store(state.excess, ends.head, load(state.excess, ends.head) + arriving)


@inlined
def _add_law(graph: Graph, state: LaneState, chain: int, loss: Lanes, conductance: Lanes, arriving: Lanes) -> None:
    """Add a chain's linear law to the system. `arriving` is the flow at its far end."""
    ends = graph.chains[chain]
    flow_change = conductance * (load(state.heads, ends.tail) - load(state.heads, ends.head) - loss)
    store(state.conductances, chain, conductance)
    store(state.flow_changes, chain, flow_change)
    _add_to_system(
        graph, state, chain, conductance, load(state.flows, ends.first) + flow_change, arriving + flow_change
    )


@inner
def _linearise_pipes(graph: Graph, state: LaneState) -> None:
    for row in range(len(state.matrix)):
        store(state.matrix, row, 0)
    for row in range(len(state.excess)):
        store(state.excess, row, 0 - load(state.total_demands, row))
    for chain in range(len(graph.devices), len(graph.chains)):
        if graph.formula == HAZEN_WILLIAMS and not graph.has_minor_loss:  # Constant arguments let LLVM drop the tests.
            _linearise_chain(graph, state, chain, HAZEN_WILLIAMS, False)
        else:
            _linearise_chain(graph, state, chain, graph.formula, graph.has_minor_loss)


@inlined
def _linearise_chain(graph: Graph, state: LaneState, chain: int, formula: int, has_minor_loss: bool) -> None:
    ends, loss, gradient = graph.chains[chain], precise(0), precise(0)
    # In a step's first trial the flows are the last step's, and no longer balance the demands along the chain. EPANET
    # linearises each pipe at its old flow, so this follows each tangent to the flow that would balance.
    balanced_flow = load(state.flows, ends.first)
    for edge in range(ends.first, ends.end):
        own_loss, own_gradient = pipes.edge_law(formula, has_minor_loss, graph, state, edge)
        own_loss = fma(own_gradient, balanced_flow - load(state.flows, edge), own_loss)
        store(state.losses, edge, own_loss)
        store(state.gradients, edge, own_gradient)
        loss, gradient = loss + own_loss, gradient + own_gradient
        if edge + 1 < ends.end:
            balanced_flow = balanced_flow - load(state.total_demands, graph.edges[edge].head)
    _add_law(graph, state, chain, loss, 1 / gradient, balanced_flow)


@inner
def _linearise_devices(graph: Graph, state: LaneState, first_ground: int) -> None:
    for place in range(len(graph.devices)):
        device, flow = graph.devices[place], load(state.flows, place)
        status, setting = load(state.statuses, place), load(state.settings, place)
        is_closed = status < STATE_OPEN
        if not any_lane(status > STATE_SHUT):  # As are most duplicates, where any pipe can be out of service.
            loss = gradient = flow
        elif device.kind <= PIPE:
            loss, gradient = pipes.friction(graph.formula, graph.has_minor_loss, state, place, flow)
        elif device.kind == PUMP:
            loss, gradient = _pump(graph, state, place, flow, setting)
            is_closed |= equal(setting, 0) | (gradient > CLOSED_RESISTANCE)
        else:
            loss, gradient = _valve(graph, place, flow, setting)
        store(state.losses, place, where(is_closed, flow * CLOSED_RESISTANCE, loss))
        store(state.gradients, place, where(is_closed, CLOSED_RESISTANCE, gradient))
    if len(graph.regulators):
        _regulate(graph, state, first_ground)
    for place in range(len(graph.devices)):
        conductance = 1 / load(state.gradients, place)
        _add_law(graph, state, place, load(state.losses, place), conductance, load(state.flows, place))
    for place in graph.regulators:
        if graph.devices[place].kind != FCV:
            is_active = equal(load(state.statuses, place), STATE_ACTIVE)
            store(
                state.flow_changes,
                place,
                where(is_active, load(state.valve_changes, place), load(state.flow_changes, place)),
            )


@inlined
def _pump(graph: Graph, state: LaneState, place: int, flow: Lanes, speed: Lanes) -> tuple[Lanes, Lanes]:
    """Each lane follows the curve of its own model, scaled to its speed by the affinity laws."""
    pump, speed, loss, gradient = graph.devices[place], larger(speed, 1e-6), precise(0), precise(1)
    for number in range(pump.first_model, pump.end_model):
        model, is_chosen = graph.models[number], equal(load(state.models, place), number)
        if any_lane(is_chosen):
            own_loss, own_gradient = pump_loss(graph.segments, model.first_segment, model.end_segment, flow / speed)
            loss, gradient = where(is_chosen, own_loss, loss), where(is_chosen, own_gradient, gradient)
    return speed * speed * loss, larger(speed * gradient, LEAST_GRADIENT)


@inlined
def _valve(graph: Graph, place: int, flow: Lanes, setting: Lanes) -> tuple[Lanes, Lanes]:
    valve = graph.devices[place]
    minor_loss = precise(valve.minor_loss)
    if valve.kind == TCV:
        minor_loss = where(setting > MISSING, setting * valve.throttle, minor_loss)
    secant = where(minor_loss > 0, larger(minor_loss * magnitude(flow), LEAST_GRADIENT / 2), _OPEN_VALVE_RESISTANCE)
    return secant * flow, where((minor_loss > 0) & (secant > LEAST_GRADIENT / 2), secant * 2, secant)


@inner
def _regulate(graph: Graph, state: LaneState, first_ground: int) -> None:
    """Change the laws of active valves. One that holds a pressure passes the flow that balances its junction."""
    _balance_devices(graph, state)
    for place in graph.regulators:
        valve, flow, setting = graph.devices[place], load(state.flows, place), load(state.settings, place)
        is_active = equal(load(state.statuses, place), STATE_ACTIVE)
        if valve.kind == FCV:
            loss, gradient = (flow - setting) * CLOSED_RESISTANCE, precise(CLOSED_RESISTANCE)
            _add_flow(graph, state, place, where(is_active, setting, 0))
        else:
            held, other, sign = (valve.head, valve.tail, -1.0) if valve.kind == PRV else (valve.tail, valve.head, 1.0)
            needed, holding = load(state.balance, held) * sign, where(is_active, precise(_HOLDING), 0)
            rise = setting + valve.ground - load(state.heads, held)
            store(state.matrix, first_ground + held, load(state.matrix, first_ground + held) + holding)
            store(state.excess, held, fma(holding, rise, load(state.excess, held)))
            passed = where(is_active, (larger(needed, 0) - flow) * sign, 0)
            store(state.excess, other, load(state.excess, other) + passed)
            store(state.valve_changes, place, needed - flow)
            # An active PRV has no conductance at all in EPANET, and an active PSV has that of a closed link.
            loss = load(state.heads, valve.tail) - load(state.heads, valve.head)
            gradient = precise(1e200 if valve.kind == PRV else CLOSED_RESISTANCE)
        store(state.losses, place, where(is_active, loss, load(state.losses, place)))
        store(state.gradients, place, where(is_active, gradient, load(state.gradients, place)))


@inlined
def _add_flow(graph: Graph, state: LaneState, place: int, flow: Lanes) -> None:
    device = graph.devices[place]
    store(state.balance, device.tail, load(state.balance, device.tail) - flow)
    store(state.balance, device.head, load(state.balance, device.head) + flow)


@inlined
def _balance_devices(graph: Graph, state: LaneState) -> None:
    """Sum the flows at the junctions that valves hold, where every link is a device. Regulating ones are left out."""
    for device in graph.devices:
        store(state.balance, device.tail, 0 - load(state.total_demands, device.tail))
        store(state.balance, device.head, 0 - load(state.total_demands, device.head))
    for place in range(len(graph.outlets)):
        row = graph.outlets[place].row
        store(state.balance, row, load(state.balance, row) - load(state.outflows, place))
    for place in range(len(graph.devices)):
        flow = load(state.flows, place)
        if PRV <= graph.devices[place].kind <= FCV:
            flow = where(load(state.settings, place) > MISSING, 0, flow)
        _add_flow(graph, state, place, flow)


@inner
def _correct(graph: Graph, state: LaneState) -> None:
    for hub in range(graph.hubs):
        store(state.heads, hub, load(state.heads, hub) + load(state.excess, hub))
    for row in range(graph.hubs, len(state.excess)):
        store(state.excess, row, 0)
    total, changes = load(state.sums, layout.BRANCH_FLOW), load(state.sums, layout.BRANCH_CHANGE)
    near_stall = precise(0)
    for chain in range(len(graph.chains)):
        ends = graph.chains[chain]
        gain = load(state.excess, ends.tail) - load(state.excess, ends.head)
        change = fma(load(state.conductances, chain), gain, load(state.flow_changes, chain))
        store(state.flow_changes, chain, change)
        before = load(state.flows, ends.first)
        flow = fma(change, load(state.sums, layout.RELAXATION), before)
        if chain < len(graph.devices) and graph.devices[chain].can_stall:
            stall_flow = load(state.stall_flows, chain)
            is_running = (stall_flow > 0) & (before > stall_flow) & (load(state.statuses, chain) > STATE_SHUT)
            near_stall = where(is_running & (magnitude(flow) < _NEAR_STALL_FLOW), 1, near_stall)
            flow = where((stall_flow > 0) & (flow < 0), before * 0.5, flow)  # EPANET keeps such a pump from reversing.
        for edge in range(ends.first, ends.end):
            before = load(state.flows, edge)
            total, changes = total + magnitude(flow), changes + magnitude(flow - before)
            store(state.flows, edge, flow)
            if edge + 1 < ends.end:
                flow = flow - load(state.total_demands, graph.edges[edge].head)
    store(state.sums, layout.FLOW, total)
    store(state.sums, layout.CHANGE, changes)
    store(state.sums, layout.BRANCH_CHANGE, 0)
    store(state.sums, layout.NEAR_STALL, near_stall)
