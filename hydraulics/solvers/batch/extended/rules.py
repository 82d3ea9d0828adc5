"""Rule-based controls in one lane."""

from typing import Any

from hydraulics.compiled import inlined
from hydraulics.epanet import codes
from hydraulics.epanet.codes import MISSING, STATE_ACTIVE, STATE_OPEN, STATE_SHUT
from hydraulics.solvers.batch.extended import doubt
from hydraulics.solvers.batch.extended.layout import ABSENT, FCV, NO_FLOW, PUMP, Graph, LaneState, Operation
from hydraulics.units import DAY

# Values and settings that are this near count as equal.
_TOLERANCE = 1e-3


@inlined
def apply_rules(graph: Graph, operation: Operation, state: LaneState, at: int, since: int, now: int) -> bool:
    """Returns whether any rule has changed a link. Of those for one link, the first of the highest priority acts."""
    chosen = state.chosen
    for number, rule in enumerate(operation.rules):
        if operation.is_dropped[at, number]:
            continue
        holds = True
        for place in range(rule.first_premise, rule.end_premise):
            premise = operation.premises[place]
            if premise.is_alternative and holds:
                continue
            if not (premise.is_alternative or holds):
                break
            if _reads_left_out_tank(operation, premise, at):
                holds = False
            elif codes.R_TIME <= premise.variable <= codes.R_CLOCKTIME:
                holds = _time_holds(premise, operation, since, now)
            else:
                holds = _holds(graph, operation, state, state.lanes[at], premise, at)
        first, end = (rule.first_then, rule.first_else) if holds else (rule.first_else, rule.end_else)
        for place in range(first, end):
            device = operation.actions[at, place].device
            if chosen[device, 0] < 0 or rule.priority > operation.rules[chosen[device, 0]].priority:
                chosen[device, 0], chosen[device, 1] = number, place
    has_changed = False
    for place, action in enumerate(operation.actions[at]):
        if chosen[action.device, 0] >= 0 and chosen[action.device, 1] == place:
            chosen[action.device, 0] = -1
            has_changed |= state.statuses[action.device, at] != ABSENT and _act(graph, state, action, at)
    return has_changed


@inlined
def _reads_left_out_tank(operation: Operation, premise: Any, at: int) -> bool:
    return bool(premise.source >= 0 and operation.sources[at, premise.source].is_left_out)


@inlined
def drop_rules_on_left_out_tanks(operation: Operation, at: int) -> None:
    """A premise on such a tank goes. So does its rule, ELSE and all, if OR joins that premise to none that stays."""
    for number, rule in enumerate(operation.rules):
        is_dropped = is_run_empty = False
        for place in range(rule.first_premise, rule.end_premise):
            premise = operation.premises[place]
            if not premise.is_alternative:
                is_dropped, is_run_empty = is_dropped or is_run_empty, True
            is_run_empty &= _reads_left_out_tank(operation, premise, at)
        operation.is_dropped[at, number] = is_dropped or is_run_empty


@inlined
def _time_holds(premise: Any, operation: Operation, since: int, now: int) -> bool:
    first, time, relation = since + 1, int(premise.value), premise.relation
    if premise.variable == codes.R_CLOCKTIME:
        first, now = (first + operation.start_clock) % DAY, (now + operation.start_clock) % DAY
    if relation <= codes.R_NE:
        has_come = (time >= first or time <= now) if now < first else first <= time <= now
        return bool(has_come == (relation == codes.R_EQ))
    if relation == codes.R_LE or relation == codes.R_GT:
        return bool((now <= time) == (relation == codes.R_LE))
    return bool((now < time) == (relation == codes.R_LT))


@inlined
def _holds(graph: Graph, operation: Operation, state: LaneState, lane: Any, premise: Any, at: int) -> bool:
    relation = premise.relation
    if premise.status > 0:
        status = state.statuses[premise.element, at]
        found = codes.R_IS_ACTIVE if status == STATE_ACTIVE else codes.R_IS_OPEN
        is_same = premise.status == (codes.R_IS_CLOSED if status <= STATE_SHUT else found)
        return bool(relation == (codes.R_EQ if is_same else codes.R_NE))
    quantity = _quantity(graph, operation, state, premise, at)
    if quantity == MISSING:
        return False
    excess = (quantity - premise.offset) * premise.scale - premise.value
    # EPANET's tolerance widens a strict comparison, and narrows the others.
    if relation <= codes.R_NE:
        gap = (_TOLERANCE - abs(excess)) * (1 if relation == codes.R_EQ else -1)
    elif relation == codes.R_LT or relation == codes.R_LE:
        gap = (_TOLERANCE if relation == codes.R_LT else -_TOLERANCE) - excess
    else:
        gap = (_TOLERANCE if relation == codes.R_GT else -_TOLERANCE) + excess
    if premise.variable != codes.R_SETTING:
        # A second of a time to fill or drain is as near as a thousandth of a foot.
        doubt.note_threshold(lane, gap / (1000 if premise.variable >= codes.R_FILLTIME else premise.scale))
    return bool(gap >= 0)


@inlined
def _quantity(graph: Graph, operation: Operation, state: LaneState, premise: Any, at: int) -> Any:
    """What a premise reads, or MISSING if its element has no such thing."""
    variable, element = premise.variable, premise.element
    if element < 0:
        total = state.lanes[at].fire_flow if state.lanes[at].fire_row >= 0 else 0.0
        for demand in operation.demands:
            total += (
                0.0 if state.dry[demand.row] >> at & 1 else max(0.0, demand.base * state.factors[demand.pattern, at])
            )
        return total
    if variable == codes.R_DEMAND:
        if element >= graph.hubs:
            return state.balance[element, at]
        total = min(0.0, state.demands[element, at]) if graph.is_pressure_driven else state.demands[element, at]
        for place, outlet in enumerate(graph.outlets):
            total += state.outflows[place, at] if outlet.row == element else 0.0
        return total
    if variable <= codes.R_PRESSURE:
        return state.heads[element, at]
    if variable == codes.R_FLOW:
        return abs(state.flows[element, at])
    if variable == codes.R_SETTING:
        return state.settings[element, at]
    if variable >= codes.R_FILLTIME and element >= graph.hubs:
        place, inflow, fills = element - graph.hubs, state.balance[element, at], variable == codes.R_FILLTIME
        tank = operation.sources[at, place]
        if tank.area > 0 and (inflow if fills else -inflow) > NO_FLOW:
            return ((tank.most_volume if fills else tank.least_volume) - state.volumes[place, at]) / inflow
    return MISSING


@inlined
def _act(graph: Graph, state: LaneState, action: Any, at: int) -> bool:
    place = action.device
    device, status = graph.devices[place], state.statuses[place, at]
    if action.status == (codes.R_IS_OPEN if status <= STATE_SHUT else codes.R_IS_CLOSED):
        if device.kind >= PUMP:
            state.settings[place, at] = (1.0 if status <= STATE_SHUT else 0.0) if device.kind == PUMP else MISSING
        if status == STATE_SHUT:
            restart_pump(state, place, at)
        state.statuses[place, at] = STATE_OPEN if status <= STATE_SHUT else STATE_SHUT
        return True
    if action.setting != MISSING and abs(action.setting - state.settings[place, at]) > _TOLERANCE:
        change_setting(graph, state, place, action.setting, at)
        return True
    return False


@inlined
def restart_pump(state: LaneState, place: int, at: int) -> None:
    """At constant power, a pump could never leave a flow of nothing."""
    if state.stall_flows[place, at] > 0:
        state.flows[place, at] = 1


@inlined
def change_setting(graph: Graph, state: LaneState, place: int, setting: float, at: int) -> None:
    """As a rule or a speed pattern does it."""
    kind, is_closed = graph.devices[place].kind, state.statuses[place, at] <= STATE_SHUT
    if kind == FCV:
        state.statuses[place, at] = STATE_ACTIVE
    elif is_closed and (setting > 0 if kind == PUMP else state.settings[place, at] == MISSING):
        restart_pump(state, place, at)
        state.statuses[place, at] = STATE_OPEN
    elif kind == PUMP and setting == 0 and not is_closed:
        state.statuses[place, at] = STATE_SHUT
    state.settings[place, at] = setting
