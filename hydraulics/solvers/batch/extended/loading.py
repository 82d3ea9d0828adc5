"""Putting a design into lanes, with the flows and the statuses that EPANET starts from."""

from hydraulics.arrays import Designs, Floats
from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import MISSING, STATE_SHUT
from hydraulics.physics.lanes.vectors import Mask, lanes_in, load, pop_lane, update
from hydraulics.solvers.batch.extended import rules, tanks
from hydraulics.solvers.batch.extended.layout import ABSENT, LAWS, NO_FLOW, PUMP, Graph, LaneState, Operation, Options


@inner
def load_design(
    graph: Graph, options: Options, operation: Operation, state: LaneState, design: Designs, lanes: int
) -> None:
    """Into a set of lanes. The links of the first are copied to the others, which is quicker than to look them up."""
    first, others = pop_lane(lanes)
    _load_links(graph, options, state, design, first)
    if others:
        _copy_links(graph, options, state, first, lanes_in(others))
    _load_pairs(graph, options, state, design, lanes)
    while lanes:
        at, lanes = pop_lane(lanes)
        _load_operation(graph, options, operation, state, design, at)


@inlined
def take_out(graph: Graph, state: LaneState, place: int, at: int) -> None:
    """Close a device for good."""
    state.statuses[place, at], state.flows[place, at] = ABSENT, NO_FLOW
    state.settings[place, at] = 0 if graph.devices[place].kind == PUMP else MISSING


@inlined
def _option_at(design: Designs, point: int) -> int:
    return int(design[point]) if point >= 0 else 0


@inlined
def _load_links(graph: Graph, options: Options, state: LaneState, design: Designs, at: int) -> None:
    for place in range(graph.first_twin):
        option = _option_at(design, graph.edges[place].point)
        state.flows[place, at] = options.start_flow[place, option]
        for law in options.used_laws:
            state.laws[place * LAWS + law, at] = options.laws[place, option, law]
        if place < len(graph.devices):
            state.statuses[place, at] = options.start_status[place, option]
            state.settings[place, at] = options.start_setting[place, option]
            if state.statuses[place, at] <= STATE_SHUT:
                state.flows[place, at] = NO_FLOW
    for place in graph.pumps:
        model = graph.devices[place].first_model + _option_at(design, graph.edges[place].point)
        state.models[place, at], state.stall_flows[place, at] = model, graph.models[model].stall_flow
    for row in range(len(options.omissions)):
        if design[options.omissions[row, 0]] == options.omissions[row, 1]:
            take_out(graph, state, options.omissions[row, 2], at)
    for hub in range(graph.hubs):
        state.heads[hub, at] = 0


@inlined
def _load_pairs(graph: Graph, options: Options, state: LaneState, design: Designs, lanes: int) -> None:
    """A duplicate has no flow in a lane that does not lay it."""
    mask = lanes_in(lanes)
    for pair, edge in enumerate(graph.pairs):
        twin, option = graph.first_twin + pair, design[graph.edges[edge].point]
        if options.start_status[twin, option] != ABSENT:
            state.doubled[edge] |= lanes
            update(state.flows, edge, mask, load(state.flows, edge) + options.start_flow[twin, option])
            update(state.flows, twin, mask, options.start_flow[twin, option])
            update(state.pair_flows, pair, mask, load(state.flows, edge))
            for law in options.used_laws:
                update(state.laws, twin * LAWS + law, mask, options.laws[twin, option, law])
        elif state.doubled[edge] & lanes:
            state.doubled[edge] &= ~lanes
            update(state.flows, twin, mask, 0)


@inlined
def _copy(table: Floats, row: int, source: int, lanes: Mask) -> None:
    update(table, row, lanes, table[row, source])


@inlined
def _copy_links(graph: Graph, options: Options, state: LaneState, source: int, lanes: Mask) -> None:
    """All that `_load_links` sets."""
    for place in range(graph.first_twin):
        _copy(state.flows, place, source, lanes)
        for law in options.used_laws:
            _copy(state.laws, place * LAWS + law, source, lanes)
    for place in range(len(graph.devices)):
        _copy(state.statuses, place, source, lanes)
        _copy(state.settings, place, source, lanes)
    for place in graph.pumps:
        _copy(state.models, place, source, lanes)
        _copy(state.stall_flows, place, source, lanes)
    for hub in range(graph.hubs):
        _copy(state.heads, hub, source, lanes)


@inlined
def _load_operation(
    graph: Graph, options: Options, operation: Operation, state: LaneState, design: Designs, at: int
) -> None:
    """Put a design's tanks and rules into a lane."""
    for place, point in enumerate(options.source_points):
        operation.sources[at, place] = source = options.sources[place, _option_at(design, point)]
        state.heads[source.row, at], state.balance[source.row, at] = source.head, 0
        state.volumes[place, at], state.created[place, at] = tanks.volume_at(operation, source, source.head), 0
    for place in range(len(options.actions)):
        point = graph.edges[options.actions[place, 0].device].point
        operation.actions[at, place] = options.actions[place, _option_at(design, point)]
    rules.drop_rules_on_left_out_tanks(operation, at)
