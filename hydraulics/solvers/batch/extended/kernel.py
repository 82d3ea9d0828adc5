"""The loop that keeps the lanes busy: trials in all at once, and a new step or a new task in each that is done."""

from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.energy import Tariff, efficiency_at, period_cost, price_at
from hydraulics.physics.lanes.vectors import Mask, lanes_in, larger, load, magnitude, pop_lane, precise, store, where
from hydraulics.physics.resilience import index_by_flows
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.solvers.batch.contingencies import Incidents
from hydraulics.solvers.batch.extended import (
    clock,
    contingent,
    doubt,
    judging,
    layout,
    loading,
    outlets,
    recording,
    status,
    trial,
)
from hydraulics.solvers.batch.extended.layout import ALL_LANES, Bounds, Graph, LaneState, Operation, Options, Origins
from hydraulics.solvers.batch.extended.recording import Spans
from hydraulics.solvers.solver import (
    ENERGY,
    LEAST,
    OUTCOMES,
    RESILIENCE,
    SHORTFALL,
    TIGHT_ACCURACIES,
    TIGHT_TRIALS,
    mean_shortfall,
)
from hydraulics.units import METRES_PER_FOOT

# The results are a table of outcomes, and then this row of 1 or 0.
IS_SURE = OUTCOMES
_TIGHTEST, _TIGHT_FOR_A_MOMENT = TIGHT_ACCURACIES[:2]
# A moment is solved again if its margin is under this many margins of error. Under C-Town's fires, a solve at the
# file's own accuracy can overstate a margin by seven of them.
_SLIM = 25
# Contingencies take nearly the same trials. Lanes that start together also end together, and are then loaded and judged
# at the price of one. So they wait until this many are free.
_LEAST_REFILL = 12
_mean_shortfall = inner(mean_shortfall)
_margin = inlined(limit.margin)


@allocation_free
def simulate(
    graph: Graph, plan: Elimination, options: Options, bounds: Bounds, operation: Operation, state: LaneState,
    incidents: Incidents, origins: Origins, designs: Designs, numbers: Indices, results: Floats, record: CaseStates,
    spans: Spans,
) -> int:  # fmt: skip
    """Fill the column of `results` of each task whose steps all converge. Returns the rounds of trials.

    The tasks are the designs, or, if there are `numbers`, those contingencies of one design. `record` is for those, and
    `spans` for a single design. Either may be empty. `busy`, `solved`, `starting`, `again`, `free` and `fresh` are sets
    of lanes, as the bits of an integer.
    """
    busy = solved = taken = rounds = 0
    while True:
        starting = again = 0
        if solved:
            judging.judge(graph, bounds, operation, state, solved)
            _note_resilience(bounds, state, designs, solved if len(bounds.resilience.needs) else 0)
            recording.keep_critical_steps(graph, bounds, origins, state, solved if len(record.numbers) else 0, record)
            if len(spans.margins):
                recording.keep_step(graph, bounds, origins, state, operation.duration, spans)
            _note_power(graph, bounds.tariff, state, solved if len(bounds.tariff.links) else 0)
            starting, again = _finish(operation, state, solved, bounds.tariff, results)
            clock.end_steps(graph, operation, state, starting)
        fresh = _start_again(operation, state, again)
        starting |= again
        free = ~(busy | starting) & ALL_LANES
        if len(numbers) and _count(free) < _LEAST_REFILL:
            free = 0
        while free and taken < results.shape[1]:
            at, free = pop_lane(free)
            lane, taken, fresh = state.lanes[at], taken + 1, fresh | 1 << at
            lane.task, lane.design, lane.kept_least = taken - 1, 0 if len(numbers) else taken - 1, np.inf
            _start(operation, lane, False, operation.accuracy, operation.trials)
        starting |= fresh
        if fresh:
            _load(graph, options, operation, state, incidents, designs, numbers, fresh)
        if starting:
            clock.begin_steps(graph, operation, state, designs, starting)
            _set_demands(graph, operation, state, lanes_in(starting))
        elif not busy:
            return rounds
        trial.take_trial(graph, plan, state)
        solved, failed = status.check_trial(graph, operation, state, busy | starting)
        busy, rounds = (busy | starting) & ~(solved | failed), rounds + 1


@inlined
def _load(
    graph: Graph, options: Options, operation: Operation, state: LaneState, incidents: Incidents, designs: Designs,
    numbers: Indices, fresh: int,
) -> None:  # fmt: skip
    """Put its task into each of these lanes."""
    if len(numbers):
        loading.load_design(graph, options, operation, state, designs[0], fresh)
    left = fresh
    while left:
        at, left = pop_lane(left)
        if len(numbers):
            contingent.befall(graph, incidents, state, numbers[state.lanes[at].task], at)
        else:
            loading.load_design(graph, options, operation, state, designs[state.lanes[at].design], 1 << at)
    outlets.start(graph, state, lanes_in(fresh))


@inlined
def _count(lanes: int) -> int:
    count = 0
    while lanes:
        count, lanes = count + 1, lanes & lanes - 1
    return count


@inlined
def _start_again(operation: Operation, state: LaneState, again: int) -> int:
    """Start a tighter solve. A moment goes on from its flows. Returns the lanes that need their design afresh."""
    left = again
    while left:
        at, left = pop_lane(left)
        if operation.duration:
            _start(operation, state.lanes[at], True, _TIGHTEST, max(operation.trials, TIGHT_TRIALS))
        else:
            _start(operation, state.lanes[at], True, _TIGHT_FOR_A_MOMENT, operation.trials)
    return again if operation.duration else 0


@inlined
def _start(operation: Operation, lane: Any, is_tight: bool, accuracy: float, trials: int) -> None:
    """Leave nothing of the lane's last solve in its clock, its sums and its doubts."""
    lane.is_tight, lane.accuracy, lane.trials = is_tight, accuracy, trials
    lane.time, lane.report_time, lane.least, lane.shortfall = 0, operation.report_step, np.inf, 0
    lane.period, lane.resilience, lane.ran_dry = -1, np.inf, False
    lane.peak = lane.energy_cost = lane.shortfall_integral = lane.steps = lane.shortened_step = 0
    doubt.clear(lane, operation)


@inner
def _set_demands(graph: Graph, operation: Operation, state: LaneState, starting: Mask) -> None:
    """Find each lane's demands from its factors, and the flows in the branches. Only starting lanes change."""
    for row in range(len(state.total_demands)):
        store(state.total_demands, row, 0)
    for demand in operation.demands:
        flow = load(state.factors, demand.pattern) * demand.base
        store(state.total_demands, demand.row, load(state.total_demands, demand.row) + flow)
    for row, lanes in enumerate(state.dry):
        if lanes:
            store(state.total_demands, row, where(lanes_in(lanes), 0, load(state.total_demands, row)))
    for at, lane in enumerate(state.lanes):
        if lane.fire_row >= 0:
            state.total_demands[lane.fire_row, at] += lane.fire_flow
    for hub in range(graph.hubs):
        store(state.demands, hub, load(state.total_demands, hub))
    for place, outlet in enumerate(graph.outlets):
        if outlet.kind == layout.DEMAND:
            full = larger(load(state.demands, outlet.row), 0)
            store(state.outlet_sizes, place, full)
            store(state.outflows, place, where(starting, full, load(state.outflows, place)))
            store(state.total_demands, outlet.row, load(state.total_demands, outlet.row) - full)
    total, changes = precise(0), precise(0)
    for place in range(graph.first_twin - 1, graph.first_branch - 1, -1):
        edge = graph.edges[place]
        flow = load(state.total_demands, edge.head)
        total, changes = total + magnitude(flow), changes + magnitude(flow - load(state.flows, place))
        store(state.flows, place, flow)
        store(state.total_demands, edge.tail, load(state.total_demands, edge.tail) + flow)
    store(state.sums, layout.BRANCH_FLOW, total)
    store(state.sums, layout.BRANCH_CHANGE, changes)


@inner
def _note_resilience(bounds: Bounds, state: LaneState, designs: Designs, solved: int) -> None:
    while solved:
        at, solved = pop_lane(solved)
        lane, heads, flows = state.lanes[at], state.heads[:, at], state.flows[:, at]
        index = index_by_flows(bounds.resilience, bounds.wiring, designs[lane.design], heads, flows)
        lane.resilience = min(lane.resilience, index)


@inner
def _note_power(graph: Graph, tariff: Tariff, state: LaneState, solved: int) -> None:
    while solved:
        at, solved = pop_lane(solved)
        lane = state.lanes[at]
        lane.power = lane.cost_rate = 0
        for pump, place in enumerate(graph.pumps):
            device, flow, speed = graph.devices[place], abs(state.flows[place, at]), state.settings[place, at]
            model, state.cost_rates[pump, at] = int(state.models[place, at]), 0
            if state.statuses[place, at] > STATE_SHUT and speed > 0:
                lift = abs(state.heads[device.head, at] - state.heads[device.tail, at])
                power = lift * flow * tariff.per_lifted_flow / efficiency_at(tariff, model, flow, speed)
                lane.power += power
                state.cost_rates[pump, at] = power * price_at(tariff, model, lane.time)
                lane.cost_rate += state.cost_rates[pump, at]


@inlined
def _finish(operation: Operation, state: LaneState, solved: int, tariff: Tariff, results: Floats) -> tuple[int, int]:
    """Write the results of the lanes that have reached the end. Returns the others, and those to solve again."""
    again, left = 0, solved
    while left:
        at, left = pop_lane(left)
        lane = state.lanes[at]
        if lane.time < operation.duration and not 0 < operation.step_limit <= lane.steps:
            continue
        solved &= ~(1 << at)
        if lane.may_diverge and not operation.duration:  # A moment then has no result that could serve as an estimate.
            continue
        if operation.step_limit:
            lane.shortfall = _mean_shortfall(lane.shortfall, lane.shortfall_integral, lane.time, operation.duration)
            if lane.time < operation.duration:
                lane.least, lane.surely_fails = min(lane.least, -lane.shortfall), True
        for place, tank in enumerate(operation.sources[at]):
            if tank.area > 0 and operation.duration:
                margin = _margin(state.heads[tank.row, at] - tank.head, tank.least_gain, METRES_PER_FOOT)
                if state.created[place, at]:
                    margin = min(margin, _margin(state.created[place, at] / tank.area, 0.0, -METRES_PER_FOOT))
                lane.least, lane.shortfall = min(lane.least, margin), lane.shortfall + max(0.0, -margin)
                state.tank_margins[place, at] = margin
                doubt.note_margin(lane, margin)
        if not lane.is_tight or lane.least < results[LEAST, lane.task]:
            results[LEAST, lane.task] = max(lane.least, -UNSOLVED / 2)
            results[SHORTFALL, lane.task] = min(lane.shortfall, UNSOLVED / 2)
        results[RESILIENCE, lane.task] = lane.resilience
        if not lane.is_tight:
            results[ENERGY, lane.task] = period_cost(tariff, lane.energy_cost, lane.peak, lane.time, operation.duration)
        is_sure = doubt.is_sure(lane)
        # The certificate's tighter solve must pass too. It may not where the margin is slim, or where a tank runs dry,
        # since rounding decides whether that goes on supplying.
        is_slim = lane.least < _SLIM * operation.margin_of_error and lane.accuracy > _TIGHT_FOR_A_MOMENT
        may_not = lane.ran_dry if operation.duration else is_slim
        is_pending = is_sure and lane.least > 0 and may_not and not lane.is_tight
        results[IS_SURE, lane.task], again = is_sure and not is_pending, again | is_pending << at
    return solved, again
