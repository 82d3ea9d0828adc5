"""Which zones of a solved step a source reaches, and which have no head of their own. Sets of lanes are bits."""

from hydraulics.arrays import Indices
from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import MISSING, STATE_ACTIVE, STATE_OPEN
from hydraulics.physics import passage
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.problem.limits.physical import EMPTY_WITHIN
from hydraulics.solvers.batch.extended.layout import ABSENT, FCV, PRV, PSV, Bounds, Graph, Operation, Scratch, State
from hydraulics.solvers.batch.extended.outlets import LEAST_GRADIENT

_FORWARD, _BACKWARD, _JOINS = range(3)
# The share of a pipe's conductance by which rounding can put EPANET's pivots out.
_PIVOT_ROUNDING = 7.5e-16
_directions = inlined(passage.directions)


@inner
def reach(graph: Graph, bounds: Bounds, operation: Operation, state: State, scratch: Scratch, solved: int) -> int:
    """Fill `scratch.reached` and `scratch.grounded`. Returns the lanes in which a constant-power pump has stalled."""
    reached, grounded, passing, stalled = scratch.reached, scratch.grounded, scratch.passing, 0
    for place, zone in enumerate(bounds.zones):
        reached[place] = grounded[place] = -1 if zone.has_reservoir else 0
    for tank in operation.sources:
        zone = bounds.nodes[tank.row].zone
        grounded[zone] = -1
        for at in range(WIDTH):
            reached[zone] |= (state.heads[tank.row, at] > tank.lowest + EMPTY_WITHIN) << at
    for row in bounds.inflows:
        for at in range(WIDTH):
            reached[bounds.nodes[row].zone] |= (state.demands[row, at] < 0) << at
    for place, device in enumerate(graph.devices):
        forwards = backwards = joins = holds = 0
        for at in range(WIDTH if device.tail_zone != device.head_zone else 0):
            status, setting = state.statuses[place, at], state.settings[place, at]
            if solved >> at & 1 and status != ABSENT:
                forward, backward = _directions(device.kind, status, 0.0 if setting == MISSING else setting)
                forwards, backwards = forwards | forward << at, backwards | backward << at
                is_held = status == STATE_ACTIVE and PRV <= device.kind <= FCV
                is_stalled = device.stall_flow > 0 < setting and state.flows[place, at] < device.stall_flow
                joins |= (status >= STATE_OPEN and not (is_held or is_stalled)) << at
                holds, stalled = holds | is_held << at, stalled | is_stalled << at
        # No water passes through a tank.
        passing[place, _FORWARD] = forwards if device.head < graph.hubs else 0
        passing[place, _BACKWARD], passing[place, _JOINS] = backwards if device.tail < graph.hubs else 0, joins
        if PRV <= device.kind <= PSV:
            grounded[device.head_zone if device.kind == PRV else device.tail_zone] |= holds
    _flood(graph, passing, reached, _FORWARD, _BACKWARD)
    _flood(graph, passing, grounded, _JOINS, _JOINS)
    return stalled


@inlined
def _flood(graph: Graph, passing: Indices, zones: Indices, forward: int, backward: int) -> None:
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
def withstands_rounding(graph: Graph, bounds: Bounds, state: State, scratch: Scratch, place: int, at: int) -> bool:
    """Whether a zone behind closed links keeps its limits at any head that EPANET's rounding could give it.

    Only the seepage of those links fixes that head, and it is as small as the rounding in the zone's own pipes.
    """
    zone, seepage = bounds.zones[place], 0.0
    for number, device in enumerate(graph.devices):
        if (device.tail_zone == place) != (device.head_zone == place):
            if scratch.passing[number, _JOINS] >> at & 1:
                return False
            is_grounded = scratch.grounded[device.tail_zone + device.head_zone - place] >> at & 1
            seepage += (1 if is_grounded else 0.5) / CLOSED_RESISTANCE
    conductance = zone.branches / LEAST_GRADIENT
    for chain in graph.chains:
        for edge in range(chain.first, chain.end if chain.zone == place else 0):
            conductance += 1 / state.gradients[edge, at]
    noise, head = conductance * _PIVOT_ROUNDING / seepage, state.heads[zone.row, at]
    spread = abs(head) * noise
    return bool(
        noise < 0.6 and zone.min_head < head - spread / (1 + noise) and head + spread / (1 - noise) < zone.max_head
    )
