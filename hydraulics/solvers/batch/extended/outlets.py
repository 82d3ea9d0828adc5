"""Emitters and pressure-driven demands in a trial. Each is a link from its junction to the ground."""

from hydraulics.compiled import inlined, inner
from hydraulics.physics.lanes.powers import power
from hydraulics.physics.lanes.vectors import (
    Lanes,
    fma,
    larger,
    load,
    magnitude,
    precise,
    smaller,
    square_root,
    store,
    where,
)
from hydraulics.solvers.batch.extended import layout
from hydraulics.solvers.batch.extended.layout import Graph, LaneState

LEAST_GRADIENT = 1e-7
_LEAST_SHARE = 1e-12
_BARRIER_SLOPE, _BARRIER_ROUNDING = 1e9, 1e-6
# The share of its full demand by which a junction's may change in one trial.
_LARGEST_CHANGE = 0.4


@inlined
def _barrier(beyond: Lanes) -> tuple[Lanes, Lanes]:
    """EPANET keeps a flow within a bound by a steep, smooth head loss. Returns that loss and its gradient."""
    ramp = beyond * _BARRIER_SLOPE
    rounded = square_root(fma(ramp, ramp, _BARRIER_ROUNDING))
    return (ramp + rounded) * 0.5, (1 + ramp / rounded) * (_BARRIER_SLOPE / 2)


@inner
def linearise(graph: Graph, state: LaneState, first_ground: int) -> None:
    for place in range(len(graph.outlets)):
        outlet, flow = graph.outlets[place], load(state.outflows, place)
        full = load(state.demands, outlet.row) if outlet.is_demand else precise(1)
        share = larger(magnitude(flow) / full, _LEAST_SHARE)
        secant = power(share, outlet.exponent - 1) / full * outlet.resistance
        loss, gradient = secant * flow, larger(secant * outlet.exponent, LEAST_GRADIENT)
        if outlet.is_one_way:
            barrier, slope = _barrier(0 - flow)
            loss, gradient = loss - barrier, gradient + slope
        if outlet.is_demand:
            barrier, slope = _barrier(flow - full)
            loss, gradient = loss + barrier, gradient + slope
        conductance = where(full > 0, 1 / gradient, 0)
        flow_change = where(full > 0, conductance * (load(state.heads, outlet.row) - outlet.ground - loss), 0)
        store(state.conductances, len(graph.chains) + place, conductance)
        store(state.flow_changes, len(graph.chains) + place, flow_change)
        store(state.matrix, first_ground + outlet.row, load(state.matrix, first_ground + outlet.row) + conductance)
        store(state.excess, outlet.row, load(state.excess, outlet.row) - flow - flow_change)


@inner
def correct(graph: Graph, state: LaneState) -> None:
    """Also find the most by which any demand differs from what its pressure gives."""
    total, changes, unmet = load(state.sums, layout.FLOW), load(state.sums, layout.CHANGE), precise(0)
    for place in range(len(graph.outlets)):
        outlet, row, before = graph.outlets[place], len(graph.chains) + place, load(state.outflows, place)
        change = fma(load(state.conductances, row), load(state.excess, outlet.row), load(state.flow_changes, row))
        change = change * load(state.sums, layout.RELAXATION)
        if outlet.is_demand:
            full = larger(load(state.demands, outlet.row), 0)
            change = smaller(larger(change, full * -_LARGEST_CHANGE), full * _LARGEST_CHANGE)
            pressure = (load(state.heads, outlet.row) - outlet.ground) / outlet.resistance
            share = where(pressure > _LEAST_SHARE, power(smaller(pressure, 1), 1 / outlet.exponent), 0)
            unmet = larger(magnitude(full * where(pressure < 1, share, 1) - before - change), unmet)
        store(state.outflows, place, before + change)
        total, changes = total + magnitude(before + change), changes + magnitude(change)
    store(state.sums, layout.FLOW, total)
    store(state.sums, layout.CHANGE, changes)
    store(state.sums, layout.UNMET, unmet)
