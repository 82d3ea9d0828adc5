"""Emitters, leaks and pressure-driven demands in a trial. Each is a link from its junction to the ground."""

from hydraulics.compiled import inlined, inner
from hydraulics.physics.lanes.powers import power
from hydraulics.physics.lanes.vectors import (
    Lanes,
    Mask,
    any_lane,
    fma,
    larger,
    load,
    magnitude,
    precise,
    smaller,
    square_root,
    store,
    update,
    where,
)
from hydraulics.solvers.batch.extended import layout
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
    DEMAND,
    EMITTER,
    EXPANDING_LEAK,
    FIXED_LEAK,
    LAWS,
    LEAKS,
    LEAST_GRADIENT,
    Graph,
    LaneState,
)

_LEAST_SHARE = 1e-12
_BARRIER_SLOPE, _BARRIER_ROUNDING = 1e9, 1e-6
# The share of its full demand by which a junction's may change in one trial.
_LARGEST_CHANGE = 0.4
_FIRST_LEAK = 0.001  # EPANET's first guess at the flow. That for an emitter is 1.


@inner
def start(graph: Graph, state: LaneState, fresh: Mask) -> None:
    """Find the sizes of the leaks, and start the `fresh` lanes. A pipe that is new or out of service does not leak."""
    for place, outlet in enumerate(graph.outlets):
        if outlet.kind != DEMAND:
            store(state.outlet_sizes, place, 1 if outlet.kind == EMITTER else 0)
    for crack in graph.cracks:
        size = load(state.laws, crack.edge * LAWS + LEAKS) * crack.size
        if crack.edge < len(graph.devices):
            size = where(load(state.statuses, crack.edge) > ABSENT, size, 0)
        store(state.outlet_sizes, crack.outlet, load(state.outlet_sizes, crack.outlet) + size)
    for place, outlet in enumerate(graph.outlets):
        flow = where(load(state.outlet_sizes, place) > 0, precise(1 if outlet.kind == EMITTER else _FIRST_LEAK), 0)
        update(state.outflows, place, fresh, flow)


@inlined
def _barrier(beyond: Lanes) -> tuple[Lanes, Lanes]:
    """EPANET keeps a flow within a bound by a steep, smooth head loss. Returns that loss and its gradient."""
    ramp = beyond * _BARRIER_SLOPE
    rounded = square_root(fma(ramp, ramp, _BARRIER_ROUNDING))
    return (ramp + rounded) * 0.5, (1 + ramp / rounded) * (_BARRIER_SLOPE / 2)


@inner
def linearise(graph: Graph, state: LaneState, first_ground: int) -> None:
    for place in range(len(graph.outlets)):
        outlet, flow, size = graph.outlets[place], load(state.outflows, place), load(state.outlet_sizes, place)
        conductance = flow_change = precise(0)
        if any_lane(size > 0):
            share = larger(magnitude(flow) / size, _LEAST_SHARE)
            secant = (share if outlet.exponent == 2 else power(share, outlet.exponent - 1)) / size * outlet.resistance
            loss, gradient = secant * flow, larger(secant * outlet.exponent, LEAST_GRADIENT)
            if outlet.is_one_way:
                barrier, slope = _barrier(0 - flow)
                loss, gradient = loss - barrier, gradient + slope
            if outlet.kind == DEMAND:
                barrier, slope = _barrier(flow - size)
                loss, gradient = loss + barrier, gradient + slope
            conductance = where(size > 0, 1 / gradient, 0)
            flow_change = where(size > 0, conductance * (load(state.heads, outlet.row) - outlet.ground - loss), 0)
        store(state.conductances, len(graph.chains) + place, conductance)
        store(state.flow_changes, len(graph.chains) + place, flow_change)
        store(state.matrix, first_ground + outlet.row, load(state.matrix, first_ground + outlet.row) + conductance)
        store(state.excess, outlet.row, load(state.excess, outlet.row) - flow - flow_change)


@inner
def correct(graph: Graph, state: LaneState) -> None:
    """Also find the most by which any demand or leak differs from what its pressure gives."""
    total, changes, unmet = load(state.sums, layout.FLOW), load(state.sums, layout.CHANGE), precise(0)
    last_change = precise(0)
    for place in range(len(graph.outlets)):
        outlet, row, size = graph.outlets[place], len(graph.chains) + place, load(state.outlet_sizes, place)
        change = fma(load(state.conductances, row), load(state.excess, outlet.row), load(state.flow_changes, row))
        change, pressure = change * load(state.sums, layout.RELAXATION), load(state.heads, outlet.row) - outlet.ground
        if outlet.kind == DEMAND:
            change = smaller(larger(change, size * -_LARGEST_CHANGE), size * _LARGEST_CHANGE)
        flow = load(state.outflows, place) + change
        store(state.outflows, place, flow)
        if outlet.kind == DEMAND:
            pressure = pressure / outlet.resistance
            share = where(pressure > _LEAST_SHARE, power(smaller(pressure, 1), 1 / outlet.exponent), 0)
            unmet = larger(magnitude(size * where(pressure < 1, share, 1) - flow), unmet)
        elif outlet.kind == EXPANDING_LEAK:  # EPANET counts a junction's two leaks as one flow.
            flow, change, pressure = flow + load(state.outflows, place - 1), change + last_change, larger(pressure, 0)
            due = fma(size, pressure, load(state.outlet_sizes, place - 1)) * square_root(pressure)
            unmet = larger(magnitude(due - flow), unmet)
        if outlet.kind != FIXED_LEAK:
            total, changes = total + magnitude(flow), changes + magnitude(change)
        last_change = change
    store(state.sums, layout.FLOW, total)
    store(state.sums, layout.CHANGE, changes)
    store(state.sums, layout.UNMET, unmet)
