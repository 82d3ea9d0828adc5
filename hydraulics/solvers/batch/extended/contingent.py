"""A fire or an outage in one lane: what it changes, the limits at the fire, and the record of its critical step."""

import numpy as np

from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT
from hydraulics.physics.lanes.vectors import WIDTH, pop_lane
from hydraulics.physics.solution import CaseStates
from hydraulics.solvers.batch.contingencies import Incidents, fire_and_outage
from hydraulics.solvers.batch.extended.layout import Bounds, Graph, LaneState, Origins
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


@inner
def keep_critical_steps(
    graph: Graph, bounds: Bounds, origins: Origins, state: LaneState, solved: int, record: CaseStates
) -> None:
    """Record the step of each solved lane, if it has the least margin of its scenario so far."""
    while solved:
        at, solved = pop_lane(solved)
        lane = state.lanes[at]
        if lane.step_least > lane.kept_least:
            continue
        lane.kept_least, (group, column) = lane.step_least, divmod(lane.task, WIDTH)
        heads, flows, states = record.heads[group], record.flows[group], record.states[group]
        for node, row in enumerate(origins.node_row):
            has_limits = (state.reached[bounds.nodes[row].zone] & ~state.exempt[row]) >> at & 1
            heads[node, column] = state.heads[row, at] if has_limits or node >= origins.junctions else np.nan
        for link in range(len(flows)):
            flow, status = 0.0, float(STATE_SHUT)
            for edge in origins.edge_row[link], origins.twin_row[link]:
                own = state.statuses[edge, at] if 0 <= edge < len(graph.devices) else float(STATE_OPEN)
                if edge >= 0 and own >= STATE_OPEN:
                    flow, status = flow + state.flows[edge, at] * origins.sign[edge], max(status, own)
            flows[link, column], states[link, column] = flow, status
