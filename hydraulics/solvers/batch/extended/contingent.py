"""Putting a fire or an outage into one lane."""

from hydraulics.compiled import inlined, inner
from hydraulics.solvers.batch.contingencies import Incidents, fire_and_outage
from hydraulics.solvers.batch.extended.layout import Graph, LaneState
from hydraulics.solvers.batch.extended.loading import take_out


@inner
def befall(graph: Graph, incidents: Incidents, state: LaneState, number: int, at: int) -> None:
    """Put a contingency into a lane that has just been given its design."""
    lane, (fire, outage) = state.lanes[at], fire_and_outage(incidents, number)
    if outage >= 0:
        _put_out_of_service(graph, incidents, state, outage, at)
    lane.fire_row = incidents.fire_row[fire] if fire >= 0 else -1
    if fire >= 0 and state.dry[lane.fire_row] >> at & 1:
        lane.fire_row = -1
    elif fire >= 0:
        lane.fire_flow = incidents.fire_flow[fire]
        lane.fire_min_head, lane.fire_max_head = incidents.fire_min_head[fire], incidents.fire_max_head[fire]


@inlined
def _put_out_of_service(graph: Graph, incidents: Incidents, state: LaneState, outage: int, at: int) -> None:
    """As in EPANET's scenario, every link of a junction that runs dry is closed too."""
    bit, has_dry = 1 << at, False
    for row in range(len(state.exempt)):
        state.exempt[row] &= ~bit
        state.dry[row] &= ~bit
    take_out(graph, state, incidents.outage_edge[outage], at)
    for place in range(incidents.first_exempt[outage], incidents.first_exempt[outage + 1]):
        state.exempt[incidents.exempt_row[place]] |= bit
        if incidents.is_dry[place]:
            state.dry[incidents.exempt_row[place]] |= bit
            has_dry = True
    for place in range(len(graph.devices) if has_dry else 0):
        if (state.dry[graph.devices[place].tail] | state.dry[graph.devices[place].head]) & bit:
            take_out(graph, state, place, at)
