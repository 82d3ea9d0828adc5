"""Each lane's clock: what patterns and simple controls set at the start of a step, and how long the step lasts."""

from typing import Any

from hydraulics.arrays import Designs
from hydraulics.compiled import inlined
from hydraulics.epanet.codes import HILEVEL, LOWLEVEL, MISSING, STATE_OPEN, STATE_SHUT, TIMEOFDAY, TIMER
from hydraulics.physics.interlocks import UNCHANGED, new_status
from hydraulics.physics.lanes.vectors import pop_lane
from hydraulics.problem.limits import physical
from hydraulics.problem.limits.physical import EMPTY_WITHIN
from hydraulics.solvers.batch.extended import doubt, layout, rules, tanks
from hydraulics.solvers.batch.extended.layout import ABSENT, NO_FLOW, PIPE, Graph, LaneState, Operation
from hydraulics.units import DAY, METRES_PER_FOOT

_volume_tolerance = inlined(physical.volume_tolerance)


@inlined
def begin_steps(graph: Graph, operation: Operation, state: LaneState, designs: Designs, starting: int) -> None:
    while starting:
        at, starting = pop_lane(starting)
        lane = state.lanes[at]
        lane.trial, lane.next_check, state.sums[layout.RELAXATION, at] = 1, operation.check_every, 1
        period = (lane.time + operation.pattern_start) // operation.pattern_step
        for pattern in range(len(state.factors) if period != lane.period else 0):
            first, end = operation.first_factor[pattern], operation.first_factor[pattern + 1]
            factor = first + period % (end - first)
            point = operation.factor_points[factor]
            state.factors[pattern, at] = operation.factors[factor, designs[lane.design, point] if point >= 0 else 0]
        lane.period = period
        for source in operation.sources[at]:
            if source.pattern:
                state.heads[source.row, at] = source.head * state.factors[source.pattern, at]
        for place in operation.patterned:
            if state.statuses[place, at] != ABSENT:
                rules.change_setting(graph, state, place, state.factors[graph.devices[place].speed_pattern, at], at)
        for row, place in enumerate(operation.interlocks.links):
            has_pump = state.statuses[operation.interlocks.pumps[row], at] != ABSENT
            status = new_status(operation.interlocks, row, designs[lane.design], lane.time, has_pump)
            if status != UNCHANGED and state.statuses[place, at] != ABSENT:
                state.statuses[place, at], state.settings[place, at] = STATE_OPEN if status else STATE_SHUT, MISSING
        for control in operation.controls:
            is_due = _is_due(graph, operation, state, control, lane.time, at)
            if is_due and _is_kept(graph, operation, state, control, at):
                _apply(graph, state, control, at)


@inlined
def _is_kept(graph: Graph, operation: Operation, state: LaneState, control: Any, at: int) -> bool:
    """A control goes if the design leaves out its link, or the tank that it watches."""
    lacks_tank = control.row >= 0 and operation.sources[at, control.row - graph.hubs].is_left_out
    return bool(state.statuses[control.device, at] != ABSENT and not lacks_tank)


@inlined
def _is_due(graph: Graph, operation: Operation, state: LaneState, control: Any, time: int, at: int) -> Any:
    if control.row < 0:
        return control.level == (time if control.kind == TIMER else (time + operation.start_clock) % DAY)
    tank, head = operation.sources[at, control.row - graph.hubs], state.heads[control.row, at]
    above = tanks.volume_at(operation, tank, head) - tanks.volume_at(operation, tank, control.level)
    # A level counts as reached if the tank's last flow would reach it within a second.
    return (above if control.kind == LOWLEVEL else -above) <= abs(state.balance[tank.row, at])


@inlined
def _apply(graph: Graph, state: LaneState, control: Any, at: int) -> None:
    place = control.device
    status = STATE_SHUT if state.statuses[place, at] <= STATE_SHUT else STATE_OPEN
    if status == STATE_SHUT and control.status == STATE_OPEN:
        rules.restart_pump(state, place, at)
    if status != control.status or _changes_setting(graph, state, control, at):
        state.statuses[place, at], state.settings[place, at] = control.status, control.setting


@inlined
def _changes_setting(graph: Graph, state: LaneState, control: Any, at: int) -> Any:
    return graph.devices[control.device].kind > PIPE and state.settings[control.device, at] != control.setting


@inlined
def end_steps(graph: Graph, operation: Operation, state: LaneState, solved: int) -> None:
    """Move each of these lanes on to its next event.

    With a `closing_step`, a lane estimates what steps of that length would give. It stops each long step that much
    early, and so solves the state just before the event too. The flows there then correct the long step.
    """
    while solved:
        at, solved = pop_lane(solved)
        lane = state.lanes[at]
        if lane.shortened_step:
            _correct_last_step(operation, state, lane, at)
        began, step = lane.time, _step_length(graph, operation, state, at)
        lane.shortened_step = step - operation.closing_step if 0 < 2 * operation.closing_step < step else 0
        lane.earlier_cost_rate, end = lane.cost_rate, began + (lane.shortened_step or step)
        while lane.time < end:
            since = lane.time
            next_test = since - since % operation.rule_step + operation.rule_step if len(operation.rules) else end
            lane.time = min(end, next_test)
            tanks.fill(operation, state, at, lane.time - since)
            if rules.apply_rules(graph, operation, state, at, since, lane.time):
                lane.shortened_step = 0  # The next flows follow from the rule, and say nothing of this step.
                break
        lane.steps, lane.last_step = lane.steps + 1, lane.time - began
        lane.energy_cost += lane.cost_rate * lane.last_step
        lane.shortfall_integral += lane.step_shortfall * lane.last_step
        lane.peak = max(lane.peak, lane.power)
        lane.rounding_volume += lane.rounding_flow * lane.last_step
        if lane.time >= lane.report_time:
            lane.report_time += operation.report_step
        _note_created_water(operation, state, lane, at, lane.last_step)


@inlined
def _correct_last_step(operation: Operation, state: LaneState, lane: Any, at: int) -> None:
    """The flows and the power drifted in the last step, as the tanks moved. This is the trapezoidal rule for that."""
    seconds = (lane.shortened_step - operation.closing_step) / 2
    lane.energy_cost += (lane.cost_rate - lane.earlier_cost_rate) * seconds
    for place, tank in enumerate(operation.sources[at]):
        drift = state.balance[tank.row, at] - state.earlier_inflows[place, at]
        tanks.adjust(operation, state, place, drift * seconds, at)


@inlined
def _sooner(step: int, seconds: int) -> int:
    return seconds if 0 < seconds < step else step


@inlined
def _step_length(graph: Graph, operation: Operation, state: LaneState, at: int) -> int:
    lane, count = state.lanes[at], 0
    # EPANET takes the next period's start without the pattern's offset.
    step = _sooner(operation.step, (lane.period + 1) * operation.pattern_step - lane.time)
    step = _sooner(step, lane.report_time - lane.time)
    for place, tank in enumerate(operation.sources[at]):
        inflow, head, volume = state.balance[tank.row, at], state.heads[tank.row, at], state.volumes[place, at]
        if tank.area > 0 and inflow > NO_FLOW and head < tank.highest and volume < tank.most_volume:
            count = _add_event(state, count, tank, tank.most_volume - volume, inflow, False)
        elif tank.area > 0 and inflow < -NO_FLOW and head > tank.lowest:
            count = _add_event(state, count, tank, tank.least_volume - volume, inflow, True)
    for control in operation.controls:
        changes_link = state.statuses[control.device, at] != control.status or _changes_setting(
            graph, state, control, at
        )
        if not (changes_link and _is_kept(graph, operation, state, control, at)):
            continue
        if control.row < 0:
            wait = int(control.level) - lane.time
            step = _sooner(step, (wait - operation.start_clock) % DAY if control.kind == TIMEOFDAY else wait)
            continue
        place, sign = control.row - graph.hubs, 1 if control.kind == HILEVEL else -1
        tank, inflow = operation.sources[at, place], state.balance[control.row, at]
        if tank.area > 0 and inflow * sign > NO_FLOW and (control.level - state.heads[tank.row, at]) * sign > 0:
            volume = tanks.volume_at(operation, tank, control.level) - state.volumes[place, at]
            count = _add_event(state, count, tank, volume, inflow, False)
    return _first_event(state, count, lane, step)


@inlined
def _add_event(state: LaneState, count: int, tank: Any, volume: float, inflow: float, empties_tank: bool) -> int:
    """List the event at which a tank has gained this volume."""
    for place in range(count):
        if state.events[place].seconds == volume / inflow:  # Several controls often share one level.
            return count
    event = state.events[count]
    event.seconds, event.area, event.flow, event.empties_tank = volume / inflow, tank.area, abs(inflow), empties_tank
    return count + 1


@inlined
def _first_event(state: LaneState, count: int, lane: Any, step: int) -> int:
    """The seconds until the first of the listed events, or `step` if that is sooner."""
    first, runner_up = -1, step
    for place in range(count):
        seconds = int(min(state.events[place].seconds, runner_up) + 0.5)
        if 0 < seconds < step:
            first, step, runner_up = place, seconds, step
        else:
            runner_up = _sooner(runner_up, seconds)
    for place in range(count):
        doubt.note_event(lane, state.events[place], runner_up if place == first else step)
    return step


@inlined
def _note_created_water(operation: Operation, state: LaneState, lane: Any, at: int, seconds: int) -> None:
    """Add what each tank has given in this step without holding it."""
    for place, tank in enumerate(operation.sources[at]):
        outflow, surplus = -state.balance[tank.row, at], state.created_in_step[place, at]
        state.created_in_step[place, at], state.earlier_inflows[place, at] = 0, -outflow
        if tank.area > 0 and outflow > 0:
            lane.ran_dry |= state.heads[tank.row, at] <= tank.lowest + EMPTY_WITHIN
            if surplus > _volume_tolerance(outflow, seconds, 1.0):
                state.created[place, at] += surplus
                doubt.note_margin(lane, -state.created[place, at] / tank.area * METRES_PER_FOOT)
