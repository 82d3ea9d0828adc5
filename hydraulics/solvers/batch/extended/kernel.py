"""The loop that keeps the lanes busy: trials in all at once, and a new step or a new design in each that is done."""

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.vectors import WIDTH, Mask, lanes_in, larger, load, magnitude, precise, store, where
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.solvers.batch.extended import clock, doubt, judging, layout, status, tanks, trial
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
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
from hydraulics.units import METRES_PER_FOOT

# The rows of the results. The last two hold 1 or 0.
LEAST, SHORTFALL, IS_SURE, RAN_DRY, RESULTS = range(5)
_margin = inlined(limit.margin)


@allocation_free
def simulate_designs(
    graph: Graph, plan: Elimination, options: Options, bounds: Bounds, operation: Operation, state: State,
    scratch: Scratch, settings: Settings, designs: Designs, results: Floats,
) -> int:  # fmt: skip
    """Fill the column of `results` of each design whose steps all converge. Returns the rounds of trials."""
    moving = solved = taken = rounds = 0
    while True:
        # Judging costs as much for one lane as for all, so those that are solved wait for some of the others.
        if _count(moving) <= _count(solved) or not moving:
            if solved:
                judging.judge(graph, bounds, operation, settings, state, scratch, solved)
                solved = _finish(operation, settings, state, scratch, solved, results)
                clock.end_steps(graph, operation, settings, state, scratch, solved)
            for at in range(WIDTH):
                if taken < len(designs) and not (moving | solved) >> at & 1:
                    _start(graph, options, operation, settings, state, scratch, designs, taken, at)
                    solved, taken = solved | 1 << at, taken + 1
            if not moving | solved:
                return rounds
            clock.begin_steps(graph, operation, settings, state, scratch, solved)
            _set_demands(graph, operation, state, lanes_in(solved))
            moving, solved = moving | solved, 0
        trial.take_trial(graph, plan, state, lanes_in(moving))
        converged, failed = status.settle(graph, operation, settings, state, scratch, moving)
        moving, solved, rounds = moving & ~(converged | failed), solved | converged, rounds + 1


@inlined
def _count(lanes: int) -> int:
    count = 0
    while lanes:
        lanes, count = lanes & lanes - 1, count + 1
    return count


@inner
def _start(
    graph: Graph, options: Options, operation: Operation, settings: Settings, state: State, scratch: Scratch,
    designs: Designs, design: int, at: int,
) -> None:  # fmt: skip
    """Put a design into a lane, and leave nothing of the one before."""
    lane = scratch.lanes[at]
    lane.design, lane.time, lane.report_time, lane.least, lane.shortfall = design, 0, settings.report_step, np.inf, 0
    lane.is_blurred = lane.is_fragile = lane.is_violated = lane.ran_dry = lane.is_tied = False
    lane.needs_confirming, lane.exposure = settings.always_confirms, 0
    for place, edge in enumerate(graph.edges):
        option = designs[design, edge.point] if edge.point >= 0 else 0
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


@inlined
def _finish(
    operation: Operation, settings: Settings, state: State, scratch: Scratch, solved: int, results: Floats
) -> int:
    """Write the results of the lanes that have reached the end. Returns the others."""
    for at in range(WIDTH):
        lane = scratch.lanes[at]
        if not solved >> at & 1 or lane.time < settings.duration:
            continue
        solved &= ~(1 << at)
        for place, tank in enumerate(operation.sources):
            if tank.area > 0 and settings.duration:
                margin = _margin(state.heads[tank.row, at] - tank.head, tank.least_gain, METRES_PER_FOOT)
                if state.created[place, at]:
                    margin = min(margin, _margin(state.created[place, at] / tank.area, 0.0, -METRES_PER_FOOT))
                lane.least, lane.shortfall = min(lane.least, margin), lane.shortfall + max(0.0, -margin)
                doubt.note_margin(lane, settings, margin)
        results[LEAST, lane.design] = max(lane.least, -UNSOLVED / 2)
        results[SHORTFALL, lane.design] = min(lane.shortfall, UNSOLVED / 2)
        results[IS_SURE, lane.design], results[RAN_DRY, lane.design] = doubt.is_sure(lane, settings), lane.ran_dry
    return solved
