"""What follows a trial in one lane: the checks of statuses, and whether the step is solved."""

from typing import Any

from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import (
    LOWLEVEL,
    MISSING,
    STATE_ACTIVE,
    STATE_OPEN,
    STATE_SHUT,
    STATE_TEMPCLOSED,
    STATE_XFCV,
    STATE_XHEAD,
)
from hydraulics.physics.lanes.vectors import pop_lane
from hydraulics.problem.limits import physical
from hydraulics.solvers.batch.extended import doubt, layout
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
    CHECK_VALVE,
    FCV,
    FLOW_TOLERANCE,
    HEAD_TOLERANCE,
    NO_FLOW,
    PIPE,
    PRV,
    PUMP,
    Graph,
    LaneState,
    Operation,
)

_DAMPING = 0.6
_imbalance_tolerance = inlined(physical.imbalance_tolerance)


@inner
def check_trial(graph: Graph, operation: Operation, state: LaneState, busy: int) -> tuple[int, int]:
    """Returns the lanes whose step is solved, and those that have run out of trials or of numbers."""
    solved = failed = 0
    while busy:
        at, busy = pop_lane(busy)
        lane, total, change = state.lanes[at], state.sums[layout.FLOW, at], state.sums[layout.CHANGE, at]
        error = change / total if total > lane.accuracy else change
        is_damped = 0 < operation.damping_limit >= error
        state.sums[layout.RELAXATION, at] = _DAMPING if is_damped else 1
        has_changed = (is_damped or operation.damping_limit == 0) and _check_pressure_valves(graph, state, at)
        has_converged = error <= lane.accuracy and state.sums[layout.UNMET, at] <= FLOW_TOLERANCE
        if has_converged or lane.trial == lane.next_check <= operation.last_check:
            has_changed |= _check_links(graph, operation, state, at)
            lane.next_check = lane.trial + operation.check_every
        has_changed |= has_converged and _apply_pressure_controls(graph, operation, state, lane, at)
        doubt.note_trial(lane, error, state.sums[layout.NEAR_STALL, at] > 0, has_changed)
        if has_converged and not has_changed:
            solved |= 1 << at
            state.sums[layout.ALLOWED_IMBALANCE, at] = _imbalance_tolerance(error, total, 1.0)
        elif lane.trial >= lane.trials or not error >= 0:
            failed |= 1 << at
        lane.trial += 1
    return solved, failed


@inlined
def _check_pressure_valves(graph: Graph, state: LaneState, at: int) -> bool:
    has_changed = False
    for place in graph.regulators:
        valve, before, flow = graph.devices[place], state.statuses[place, at], state.flows[place, at]
        if valve.kind == FCV or state.settings[place, at] == MISSING:
            continue
        held = valve.ground + state.settings[place, at]
        above, below = state.heads[valve.tail, at] - held, state.heads[valve.head, at] - held
        if before >= STATE_OPEN and flow < -FLOW_TOLERANCE:
            status = float(STATE_SHUT)
        elif valve.kind == PRV:
            status = _reducing(before, above, below, valve.minor_loss * flow * flow)
        else:
            status = _sustaining(before, above, below, valve.minor_loss * flow * flow)
        state.statuses[place, at], has_changed = status, has_changed or status != before
    return has_changed


@inlined
def _reducing(status: float, above: float, below: float, open_loss: float) -> float:
    """`above` and `below` are the heads at the valve's ends, less the head that it is to hold."""
    if status == STATE_ACTIVE:
        return STATE_OPEN if above - open_loss < -HEAD_TOLERANCE else status
    if status == STATE_OPEN:
        return STATE_ACTIVE if below >= HEAD_TOLERANCE else status
    if above >= HEAD_TOLERANCE and below < -HEAD_TOLERANCE:
        return STATE_ACTIVE
    return STATE_OPEN if below + HEAD_TOLERANCE < above < -HEAD_TOLERANCE else status


@inlined
def _sustaining(status: float, above: float, below: float, open_loss: float) -> float:
    if status == STATE_ACTIVE:
        return STATE_OPEN if below + open_loss > HEAD_TOLERANCE else status
    if status == STATE_OPEN:
        return STATE_ACTIVE if above < -HEAD_TOLERANCE else status
    if above <= below + HEAD_TOLERANCE or above < HEAD_TOLERANCE:
        return status
    return STATE_OPEN if below > HEAD_TOLERANCE else STATE_ACTIVE


@inlined
def _check_links(graph: Graph, operation: Operation, state: LaneState, at: int) -> bool:
    """Check valves, pumps, flow control valves, and the links of full and empty tanks."""
    has_changed = False
    for place in graph.self_acting:
        device, before, flow = graph.devices[place], state.statuses[place, at], state.flows[place, at]
        if before == ABSENT:
            continue
        drop, setting = state.heads[device.tail, at] - state.heads[device.head, at], state.settings[place, at]
        status = float(STATE_OPEN) if before < STATE_SHUT else before
        is_reversed = drop < -HEAD_TOLERANCE or flow < -FLOW_TOLERANCE
        if device.kind == CHECK_VALVE:
            status = STATE_SHUT if is_reversed else STATE_OPEN if drop > HEAD_TOLERANCE else status
        elif device.kind == PUMP and status >= STATE_OPEN and setting > 0:
            if state.stall_flows[place, at] > 0 and flow < NO_FLOW:
                status = STATE_TEMPCLOSED
            elif -drop > setting * setting * graph.models[int(state.models[place, at])].highest_head + HEAD_TOLERANCE:
                status = STATE_XHEAD
        elif device.kind == FCV and setting != MISSING:
            if is_reversed or (before == STATE_ACTIVE and drop < device.minor_loss * flow * flow):
                status = STATE_XFCV
            elif before == STATE_XFCV and flow >= setting:
                status = STATE_ACTIVE
        if status >= STATE_OPEN and (
            _tank_refuses(graph, operation, state, device.tail, flow, at)
            or _tank_refuses(graph, operation, state, device.head, -flow, at)
        ):
            status = STATE_TEMPCLOSED
        state.statuses[place, at], has_changed = status, has_changed or status != before
    return has_changed


@inlined
def _tank_refuses(graph: Graph, operation: Operation, state: LaneState, row: int, outflow: float, at: int) -> bool:
    if row < graph.hubs:
        return False
    tank, head = operation.sources[at, row - graph.hubs], state.heads[row, at]
    is_full = head >= tank.highest and not tank.overflows
    return bool(tank.area > 0 and ((is_full and outflow < 0) or (head <= tank.lowest and outflow > 0)))


@inlined
def _apply_pressure_controls(graph: Graph, operation: Operation, state: LaneState, lane: Any, at: int) -> bool:
    """Apply the controls on junctions' pressures. Returns whether any has changed its link."""
    has_changed = False
    for control in operation.pressure_controls:
        place, rise = control.device, state.heads[control.row, at] - control.level
        if state.statuses[place, at] == ABSENT:
            continue
        gap = HEAD_TOLERANCE + (-rise if control.kind == LOWLEVEL else rise)
        kind, setting = graph.devices[place].kind, state.settings[place, at]
        goes_by_status = kind == PIPE or (kind > PUMP and setting == MISSING)
        differs = kind > PIPE and setting != control.setting
        differs |= goes_by_status and state.statuses[place, at] != control.status
        if differs:
            doubt.note_threshold(lane, gap)
        if differs and gap >= 0:
            state.statuses[place, at], state.settings[place, at], has_changed = control.status, control.setting, True
    return has_changed
