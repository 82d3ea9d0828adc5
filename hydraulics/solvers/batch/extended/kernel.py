"""The loop that keeps the lanes busy: trials in all at once, and a new step or a new design in each that is done."""

from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import MISSING, STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.energy import Tariff, efficiency_at, period_cost, price_at
from hydraulics.physics.lanes.vectors import Mask, lanes_in, larger, load, magnitude, pop_lane, precise, store, where
from hydraulics.physics.resilience import index_by_flows
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.solvers.batch.extended import clock, doubt, judging, layout, rules, status, tanks, trial
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
    ALL_LANES,
    LAWS,
    NO_FLOW,
    PUMP,
    Bounds,
    Graph,
    LaneState,
    Operation,
    Options,
)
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
_TIGHTEST = TIGHT_ACCURACIES[0]
_mean_shortfall = inner(mean_shortfall)
_margin = inlined(limit.margin)


@allocation_free
def simulate_designs(
    graph: Graph, plan: Elimination, options: Options, bounds: Bounds, operation: Operation, state: LaneState,
    designs: Designs, results: Floats,
) -> int:  # fmt: skip
    """Fill the column of `results` of each design whose steps all converge. Returns the rounds of trials.

    `busy`, `solved`, `starting`, `again` and `free` are sets of lanes, as the bits of an integer.
    """
    busy = solved = taken = rounds = 0
    while True:
        starting = again = 0
        if solved:
            judging.judge(graph, bounds, operation, state, solved)
            _note_resilience(bounds, state, designs, solved if len(bounds.resilience.needs) else 0)
            _note_power(graph, bounds.tariff, state, solved if len(bounds.tariff.links) else 0)
            starting, again = _finish(operation, state, solved, bounds.tariff, results)
            clock.end_steps(graph, operation, state, starting)
        free = ~(busy | starting) & ALL_LANES if taken < len(designs) else again
        while free:
            at, free = pop_lane(free)
            lane = state.lanes[at]
            if again >> at & 1:
                lane.is_tight, lane.accuracy, lane.trials = True, _TIGHTEST, max(operation.trials, TIGHT_TRIALS)
            elif taken < len(designs):
                lane.is_tight, lane.accuracy, lane.trials = False, operation.accuracy, operation.trials
                lane.design, taken = taken, taken + 1
            else:
                continue
            _start_clock(operation, lane)
            _load_links(graph, options, state, designs[lane.design], at)
            _load_operation(graph, options, operation, state, designs[lane.design], at)
            starting |= 1 << at
        if starting:
            clock.begin_steps(graph, operation, state, designs, starting)
            _set_demands(graph, operation, state, lanes_in(starting))
        elif not busy:
            return rounds
        trial.take_trial(graph, plan, state)
        solved, failed = status.check_trial(graph, operation, state, busy | starting)
        busy, rounds = (busy | starting) & ~(solved | failed), rounds + 1


@inlined
def _start_clock(operation: Operation, lane: Any) -> None:
    """Leave nothing of the lane's last design in its clock, its sums and its doubts."""
    lane.time, lane.report_time, lane.least, lane.shortfall = 0, operation.report_step, np.inf, 0
    lane.may_drift = lane.may_diverge = lane.surely_fails = lane.ran_dry = lane.pump_may_stall = False
    lane.band, lane.needs_confirming, lane.rounding_volume = operation.band, operation.always_confirms, 0
    lane.period, lane.resilience = -1, np.inf
    lane.peak = lane.energy_cost = lane.shortfall_integral = lane.steps = lane.shortened_step = 0


@inlined
def _option_at(design: Designs, point: int) -> int:
    return int(design[point]) if point >= 0 else 0


@inner
def _load_links(graph: Graph, options: Options, state: LaneState, design: Designs, at: int) -> None:
    """Put a design's pipes, pumps and valves into a lane, with the flows that EPANET starts from."""
    for place, edge in enumerate(graph.edges):
        option = _option_at(design, edge.point)
        state.flows[place, at] = options.start_flow[place, option]
        for law in options.used_laws:
            state.laws[place * LAWS + law, at] = options.laws[place, option, law]
        if place < len(graph.devices):
            state.statuses[place, at] = options.start_status[place, option]
            state.settings[place, at] = options.start_setting[place, option]
    for place in graph.pumps:
        model = graph.devices[place].first_model + _option_at(design, graph.edges[place].point)
        state.models[place, at], state.stall_flows[place, at] = model, graph.models[model].stall_flow
    for row in range(len(options.omissions)):
        point, option, place = options.omissions[row, 0], options.omissions[row, 1], options.omissions[row, 2]
        if design[point] == option:
            state.statuses[place, at] = ABSENT
            state.settings[place, at] = 0 if graph.devices[place].kind == PUMP else MISSING
    for place in range(len(graph.devices)):
        if state.statuses[place, at] <= STATE_SHUT:
            state.flows[place, at] = NO_FLOW
    for hub in range(graph.hubs):
        state.heads[hub, at] = 0
    for place in range(len(graph.outlets)):
        state.outflows[place, at] = 1


@inner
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


@inner
def _set_demands(graph: Graph, operation: Operation, state: LaneState, starting: Mask) -> None:
    """Find each lane's demands from its factors, and the flows in the branches. Only starting lanes change."""
    for row in range(len(state.total_demands)):
        store(state.total_demands, row, 0)
    for demand in operation.demands:
        flow = load(state.factors, demand.pattern) * demand.base
        store(state.total_demands, demand.row, load(state.total_demands, demand.row) + flow)
    for hub in range(graph.hubs):
        store(state.demands, hub, load(state.total_demands, hub))
    for place, outlet in enumerate(graph.outlets):
        if outlet.is_demand:
            full = larger(load(state.demands, outlet.row), 0)
            store(state.outflows, place, where(starting, full, load(state.outflows, place)))
            store(state.total_demands, outlet.row, load(state.total_demands, outlet.row) - full)
    total, changes = precise(0), precise(0)
    for place in range(len(graph.edges) - 1, graph.first_branch - 1, -1):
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
        for place in graph.pumps:
            device, flow, speed = graph.devices[place], abs(state.flows[place, at]), state.settings[place, at]
            model = int(state.models[place, at])
            if state.statuses[place, at] > STATE_SHUT and speed > 0:
                lift = abs(state.heads[device.head, at] - state.heads[device.tail, at])
                power = lift * flow * tariff.per_lifted_flow / efficiency_at(tariff, model, flow, speed)
                lane.power += power
                lane.cost_rate += power * price_at(tariff, model, lane.time)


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
                doubt.note_margin(lane, margin)
        if not lane.is_tight or lane.least < results[LEAST, lane.design]:
            results[LEAST, lane.design] = max(lane.least, -UNSOLVED / 2)
            results[SHORTFALL, lane.design] = min(lane.shortfall, UNSOLVED / 2)
        results[RESILIENCE, lane.design] = lane.resilience
        if not lane.is_tight:
            cost = period_cost(tariff, lane.energy_cost, lane.peak, lane.time, operation.duration)
            results[ENERGY, lane.design] = cost
        is_sure = doubt.is_sure(lane)
        # Whether a tank that runs dry goes on supplying turns on rounding, so the certificate's solve must pass too.
        is_pending = is_sure and lane.least > 0 and lane.ran_dry and not lane.is_tight
        results[IS_SURE, lane.design], again = is_sure and not is_pending, again | is_pending << at
    return solved, again
