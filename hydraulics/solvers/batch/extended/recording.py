"""Keeping solved steps for the prediction: the worst of each contingency, or of each span of a period."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.compiled import inlined, inner
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT
from hydraulics.physics.lanes.vectors import WIDTH, pop_lane
from hydraulics.physics.solution import CaseStates
from hydraulics.solvers.batch.extended.layout import ABSENT, Bounds, Graph, LaneState, Origins


class Spans(NamedTuple):
    """The tables of a `Period`, in the kernel's units. A span in which no step begins keeps an infinite margin."""

    heads: Floats
    flows: Floats
    states: Floats
    settings: Floats
    reached: Flags
    times: Floats
    margins: Floats
    pump_costs: Floats

    @staticmethod
    def empty(count: int, nodes: int, links: int, pumps: int) -> "Spans":
        heads, reached = np.empty((count, nodes)), np.empty((count, nodes), bool)
        flows, states, settings = np.empty((3, count, links))
        return Spans(heads, flows, states, settings, reached, np.empty(count), np.full(count, np.inf), np.zeros(pumps))


@inlined
def _flow_and_status(graph: Graph, origins: Origins, state: LaneState, link: int, at: int) -> tuple[float, float]:
    """Of a link and its duplicate together."""
    edge, twin = origins.edge_row[link], origins.twin_row[link]
    if edge >= len(graph.devices):
        return state.flows[edge, at] * origins.sign[edge], float(STATE_OPEN)
    status = float(STATE_SHUT) if state.statuses[edge, at] == ABSENT else state.statuses[edge, at]
    flow = state.flows[edge, at] if status >= STATE_OPEN else 0.0
    if twin >= 0 and state.statuses[twin, at] >= STATE_OPEN:
        return flow + state.flows[twin, at], float(STATE_OPEN)
    return flow, status


@inner
def keep_critical_steps(
    graph: Graph, bounds: Bounds, origins: Origins, state: LaneState, solved: int, record: CaseStates
) -> None:
    """Record the step of each solved lane, if it has the least margin of its contingency so far."""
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
            flows[link, column], states[link, column] = _flow_and_status(graph, origins, state, link, at)


@inner
def keep_step(graph: Graph, bounds: Bounds, origins: Origins, state: LaneState, duration: int, spans: Spans) -> None:
    """Record the step of the first lane, if it is the worst of its span. Call it before the step's power is noted."""
    lane = state.lanes[0]
    for pump in range(0 if lane.is_tight or lane.time == 0 else len(spans.pump_costs)):
        spans.pump_costs[pump] += state.cost_rates[pump, 0] * lane.last_step
    span = lane.time * (len(spans.margins) - 1) // duration  # The end has a span of its own.
    if span >= len(spans.margins) or lane.step_least > spans.margins[span]:
        return
    spans.margins[span], spans.times[span] = lane.step_least, lane.time
    for node, row in enumerate(origins.node_row):
        spans.heads[span, node] = state.heads[row, 0]
        spans.reached[span, node] = state.reached[bounds.nodes[row].zone] & 1 or node >= origins.junctions
    for link in range(spans.flows.shape[1]):
        spans.flows[span, link], spans.states[span, link] = _flow_and_status(graph, origins, state, link, 0)
        edge = origins.edge_row[link]
        spans.settings[span, link] = state.settings[edge, 0] if edge < len(graph.devices) else 1
