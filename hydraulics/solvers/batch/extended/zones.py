"""Which zones of a solved step a source reaches, and which have no head of their own. Sets of lanes are bits."""

from hydraulics.arrays import Indices
from hydraulics.compiled import inlined
from hydraulics.epanet.codes import MISSING, STATE_ACTIVE, STATE_OPEN, STATE_SHUT
from hydraulics.physics import passage
from hydraulics.physics.lanes.vectors import bits_of, equal, load
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.problem.limits.physical import EMPTY_WITHIN
from hydraulics.solvers.batch.extended.layout import (
    ABSENT,
    FCV,
    LEAST_GRADIENT,
    PRV,
    PSV,
    Bounds,
    Graph,
    LaneState,
    Operation,
)

_FORWARD, _BACKWARD, _JOINS = range(3)
# The share of a pipe's conductance by which rounding can put EPANET's pivots out.
_PIVOT_ROUNDING = 7.5e-16
_directions = inlined(passage.directions)


@inlined
def reach(graph: Graph, bounds: Bounds, operation: Operation, state: LaneState) -> int:
    """Fill `state.reached` and `state.has_head`. Returns the lanes in which a constant-power pump has stalled."""
    reached, has_head, passing, stalled = state.reached, state.has_head, state.passing, 0
    for place, zone in enumerate(bounds.zones):
        reached[place] = has_head[place] = -1 if zone.has_reservoir else 0
    for tank in operation.sources[0]:  # Their rows and lowest heads are the same in every lane.
        zone = bounds.nodes[tank.row].zone
        has_head[zone] = -1
        reached[zone] |= bits_of(load(state.heads, tank.row) > tank.lowest + EMPTY_WITHIN)
    for row in bounds.inflows:
        reached[bounds.nodes[row].zone] |= bits_of(load(state.demands, row) < 0)
    for place, device in enumerate(graph.devices):
        status, setting = load(state.statuses, place), load(state.settings, place)
        present, shut = bits_of(status > ABSENT), bits_of(equal(status, STATE_SHUT))
        regulating = bits_of(setting > MISSING) & ~bits_of(equal(setting, 0))
        forwards = backwards = holds = stalls = 0
        for lanes, as_status in ((shut, STATE_SHUT), (present & ~shut, STATE_OPEN)):
            for those, as_setting in ((regulating, 1), (~regulating, 0)):
                forward, backward = _directions(device.kind, as_status, as_setting)
                forwards, backwards = forwards | lanes & those * forward, backwards | lanes & those * backward
        if PRV <= device.kind <= FCV:
            holds = bits_of(equal(status, STATE_ACTIVE))
        if device.can_stall:
            stall_flow = load(state.stall_flows, place)
            stalls = bits_of((setting > 0) & (stall_flow > 0) & (load(state.flows, place) < stall_flow))
        joins, stalled = bits_of(status > STATE_SHUT) & ~(holds | stalls), stalled | stalls
        # No water passes through a tank.
        passing[place, _FORWARD] = forwards if device.head < graph.hubs else 0
        passing[place, _BACKWARD], passing[place, _JOINS] = backwards if device.tail < graph.hubs else 0, joins
        if PRV <= device.kind <= PSV:
            has_head[device.head_zone if device.kind == PRV else device.tail_zone] |= holds
    _flood(graph, passing, reached, _FORWARD, _BACKWARD)
    _flood(graph, passing, has_head, _JOINS, _JOINS)
    return stalled


@inlined
def _flood(graph: Graph, passing: Indices, zones: Indices, forward: int, backward: int) -> None:
    """Spread each zone's lanes to its neighbours, through the devices that pass them, until nothing changes."""
    has_spread = True
    while has_spread:
        has_spread = False
        for place, device in enumerate(graph.devices):
            onward = zones[device.tail_zone] & passing[place, forward] & ~zones[device.head_zone]
            back = zones[device.head_zone] & passing[place, backward] & ~zones[device.tail_zone]
            zones[device.head_zone] |= onward
            zones[device.tail_zone] |= back
            has_spread |= onward | back != 0


@inlined
def withstands_rounding(graph: Graph, bounds: Bounds, state: LaneState, place: int, at: int) -> bool:
    """Whether a zone behind closed links keeps its limits at any head that EPANET's rounding could give it.

    EPANET gives a closed link a tiny conductance. Only that fixes the zone's head, and it is no larger than the
    rounding of the conductances of the zone's own pipes. `noise` is the ratio of the two.
    """
    zone, seepage = bounds.zones[place], 0.0
    for number, device in enumerate(graph.devices):
        if (device.tail_zone == place) != (device.head_zone == place):
            if state.passing[number, _JOINS] >> at & 1:
                return False
            other_has_head = state.has_head[device.tail_zone + device.head_zone - place] >> at & 1
            seepage += (1 if other_has_head else 0.5) / CLOSED_RESISTANCE
    conductance = zone.branches / LEAST_GRADIENT
    for chain in graph.chains:
        for edge in range(chain.first, chain.end if chain.zone == place else 0):
            conductance += 1 / state.gradients[edge, at]
    noise, head = conductance * _PIVOT_ROUNDING / seepage, state.heads[zone.row, at]
    spread = abs(head) * noise
    return bool(
        noise < 0.6 and zone.min_head < head - spread / (1 + noise) and head + spread / (1 - noise) < zone.max_head
    )
