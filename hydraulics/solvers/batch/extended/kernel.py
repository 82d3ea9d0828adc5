"""The loop that keeps the lanes busy: trials in all at once, and a new step or a new design in each that is done."""

from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.energy import Tariff, efficiency_at, price_at
from hydraulics.physics.lanes.vectors import (
    Mask,
    lanes_in,
    larger,
    load,
    magnitude,
    pop_lane,
    precise,
    store,
    where,
)
from hydraulics.physics.resilience import index_by_flows
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.solvers.batch.extended import clock, doubt, judging, layout, status, tanks, trial
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
    ALL_LANES,
    LAWS,
    NO_FLOW,
    Bounds,
    Graph,
    Operation,
    Options,
    Scratch,
    Settings,
    State,
)
from hydraulics.solvers.solver import (
    ENERGY,
    LEAST,
    OUTCOMES,
    RESILIENCE,
    SHORTFALL,
    TIGHT_ACCURACIES,
    TIGHT_TRIALS,
    graded,
)
from hydraulics.units import METRES_PER_FOOT

# The results are a table of outcomes, and then this row of 1 or 0.
IS_SURE = OUTCOMES
_TIGHTEST = TIGHT_ACCURACIES[0]
_graded = inner(graded)
_margin = inlined(limit.margin)


@allocation_free
def simulate_designs(
    graph: Graph, plan: Elimination, options: Options, bounds: Bounds, operation: Operation, state: State,
    scratch: Scratch, settings: Settings, designs: Designs, results: Floats,
) -> int:  # fmt: skip
    """Fill the column of `results` of each design whose steps all converge. Returns the rounds of trials."""
    busy = solved = taken = rounds = 0
    while True:
        starting = again = 0
        if solved:
            judging.judge(graph, bounds, operation, settings, state, scratch, solved)
            _note_resilience(bounds, state, scratch, designs, solved if len(bounds.resilience.needs) else 0)
            _note_power(graph, bounds.tariff, state, scratch, solved if len(bounds.tariff.links) else 0)
            starting, again = _finish(operation, settings, state, scratch, solved, bounds.tariff, results)
            clock.end_steps(graph, operation, settings, state, scratch, starting)
        free = ~(busy | starting) & ALL_LANES if taken < len(designs) else again
        while free:
            at, free = pop_lane(free)
            lane = scratch.lanes[at]
            if again >> at & 1:
                lane.is_tight, lane.accuracy, lane.trials = True, _TIGHTEST, max(settings.trials, TIGHT_TRIALS)
            elif taken < len(designs):
                lane.is_tight, lane.accuracy, lane.trials = False, settings.accuracy, settings.trials
                lane.design, taken = taken, taken + 1
            else:
                continue
            _start(graph, options, operation, settings, state, lane, designs[lane.design], at)
            starting |= 1 << at
        if starting:
            clock.begin_steps(graph, operation, settings, state, scratch, designs, starting)
            _set_demands(graph, operation, state, lanes_in(starting))
        elif not busy:
            return rounds
        trial.take_trial(graph, plan, state)
        solved, failed = status.settle(graph, operation, settings, state, scratch, busy | starting)
        busy, rounds = (busy | starting) & ~(solved | failed), rounds + 1


@inner
def _start(
    graph: Graph, options: Options, operation: Operation, settings: Settings, state: State, lane: Any,
    design: Designs, at: int,
) -> None:  # fmt: skip
    """Put a design into a lane, and leave nothing of the one before."""
    lane.time, lane.report_time, lane.least, lane.shortfall = 0, settings.report_step, np.inf, 0
    lane.is_blurred = lane.is_fragile = lane.is_violated = lane.ran_dry = lane.is_tied = False
    lane.needs_confirming, lane.exposure, lane.period, lane.resilience = settings.always_confirms, 0, -1, np.inf
    lane.peak = lane.energy_cost = lane.integral = lane.steps = lane.shortened_step = 0
    for place, edge in enumerate(graph.edges):
        option = design[edge.point] if edge.point >= 0 else 0
        state.flows[place, at] = options.start_flow[place, option]
        for law in options.used_laws:
            state.laws[place * LAWS + law, at] = options.laws[place, option, law]
        if place < len(graph.devices):
            device = graph.devices[place]
            state.statuses[place, at] = device.status if options.laid[place, option] else ABSENT
            state.settings[place, at] = device.setting
            if state.statuses[place, at] <= STATE_SHUT:
                state.flows[place, at] = NO_FLOW
    for hub in range(graph.hubs):
        state.heads[hub, at] = 0
    for place in range(len(graph.outlets)):
        state.outflows[place, at] = 1
    for place, source in enumerate(operation.sources):
        state.heads[source.row, at], state.balance[source.row, at] = source.head, 0
        state.volumes[place, at], state.created[place, at] = tanks.volume_at(operation, source, source.head), 0


@inner
def _set_demands(graph: Graph, operation: Operation, state: State, starting: Mask) -> None:
    """Find each lane's demands from its factors, and the flows in the branches. They change only where it starts."""
    for row in range(len(state.drawn)):
        store(state.drawn, row, 0)
    for demand in operation.demands:
        store(
            state.drawn, demand.row, load(state.drawn, demand.row) + load(state.factors, demand.pattern) * demand.base
        )
    for hub in range(graph.hubs):
        store(state.demands, hub, load(state.drawn, hub))
    for place, outlet in enumerate(graph.outlets):
        if outlet.is_demand:
            full = larger(load(state.demands, outlet.row), 0)
            store(state.outflows, place, where(starting, full, load(state.outflows, place)))
            store(state.drawn, outlet.row, load(state.drawn, outlet.row) - full)
    total, changes = precise(0), precise(0)
    for place in range(len(graph.edges) - 1, graph.first_branch - 1, -1):
        edge = graph.edges[place]
        flow = load(state.drawn, edge.head)
        total, changes = total + magnitude(flow), changes + magnitude(flow - load(state.flows, place))
        store(state.flows, place, flow)
        store(state.drawn, edge.tail, load(state.drawn, edge.tail) + flow)
    store(state.sums, layout.BRANCH_FLOW, total)
    store(state.sums, layout.BRANCH_CHANGE, changes)


@inner
def _note_resilience(bounds: Bounds, state: State, scratch: Scratch, designs: Designs, solved: int) -> None:
    while solved:
        at, solved = pop_lane(solved)
        lane, heads, flows = scratch.lanes[at], state.heads[:, at], state.flows[:, at]
        index = index_by_flows(bounds.resilience, bounds.wiring, designs[lane.design], heads, flows)
        lane.resilience = min(lane.resilience, index)


@inner
def _note_power(graph: Graph, tariff: Tariff, state: State, scratch: Scratch, solved: int) -> None:
    while solved:
        at, solved = pop_lane(solved)
        lane = scratch.lanes[at]
        lane.power = lane.cost_rate = 0
        for pump, place in enumerate(tariff.links):
            device, flow, speed = graph.devices[place], abs(state.flows[place, at]), state.settings[place, at]
            if state.statuses[place, at] > STATE_SHUT and speed > 0:
                lift = abs(state.heads[device.head, at] - state.heads[device.tail, at])
                power = lift * flow * tariff.per_lifted_flow / efficiency_at(tariff, pump, flow, speed)
                lane.power += power
                lane.cost_rate += power * price_at(tariff, pump, lane.time)


@inlined
def _finish(
    operation: Operation, settings: Settings, state: State, scratch: Scratch, solved: int, tariff: Tariff,
    results: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Write the results of the lanes that have reached the end. Returns the others, and those to solve again."""
    again, left = 0, solved
    while left:
        at, left = pop_lane(left)
        lane = scratch.lanes[at]
        if lane.time < settings.duration and not 0 < settings.patient_steps <= lane.steps:
            continue
        solved &= ~(1 << at)
        if settings.patient_steps:
            lane.shortfall = _graded(lane.shortfall, lane.integral, lane.time, settings.duration)
            lane.energy_cost *= max(settings.duration / lane.time, 1)
            if lane.time < settings.duration:
                lane.least, lane.is_violated = min(lane.least, -lane.shortfall), True
        for place, tank in enumerate(operation.sources):
            if tank.area > 0 and settings.duration:
                margin = _margin(state.heads[tank.row, at] - tank.head, tank.least_gain, METRES_PER_FOOT)
                if state.created[place, at]:
                    margin = min(margin, _margin(state.created[place, at] / tank.area, 0.0, -METRES_PER_FOOT))
                lane.least, lane.shortfall = min(lane.least, margin), lane.shortfall + max(0.0, -margin)
                doubt.note_margin(lane, settings, margin)
        if not lane.is_tight or lane.least < results[LEAST, lane.design]:
            results[LEAST, lane.design] = max(lane.least, -UNSOLVED / 2)
            results[SHORTFALL, lane.design] = min(lane.shortfall, UNSOLVED / 2)
        results[RESILIENCE, lane.design] = lane.resilience
        if not lane.is_tight:
            results[ENERGY, lane.design] = lane.energy_cost + lane.peak * tariff.demand_charge
        is_sure = doubt.is_sure(lane, settings)
        # Whether a tank that runs dry goes on supplying turns on rounding, so the certificate's solve must pass too.
        is_pending = is_sure and lane.least > 0 and lane.ran_dry and not lane.is_tight
        results[IS_SURE, lane.design], again = is_sure and not is_pending, again | is_pending << at
    return solved, again
