"""Solving one time step again after its pipes have changed, by Newton's method from the flows that it had.

The demands and what the controls have set stay as they were. Links fill the lanes, 32 at a time, so
every array of float32 is padded to whole rows of them.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.physics.lanes.headloss import EXPONENT, pump_loss
from hydraulics.physics.lanes.vectors import WIDTH, load, spread, store
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.prediction.lane_laws import LOADING, ROWS, law_near
from hydraulics.prediction.response import HOLDING, Graph, factorise_into, substitute
from hydraulics.problem.limits.limit import LINK_WEIGHT

_ACCURACY, _MOST_TRIALS = 2e-3, 12
# A pipe that loses this many times the head across it is far from its flow, and its secant gets there sooner.
_FAR = 16.0
_WIDEST_MARGIN = 1e4


class Devices(NamedTuple):
    pumps: Indices
    first_segment: Indices  # Per pump, and one past the last.
    segments: Floats
    one_way: Indices  # Check valves and running pumps,
    opening: Floats  # and the head across each above which it passes water.
    regulating: Indices  # Valves that hold a head or a flow,
    held: Indices  # and the row of the node whose head each holds, or that of the fixed heads.


class Rows(NamedTuple):
    """The limits. One on a head has the margin (head − bound) · weight."""

    plus: Indices
    minus: Indices
    bound: Floats
    weight: Floats  # For a link's limit, `solve` sets it to the change in margin per unit of head across the link.
    link: Indices  # -1 for a limit on a head.
    speed: Floats  # A pump's, and else 1.


class State(NamedTuple):
    graph: Graph
    formula: int
    has_minor_loss: bool
    devices: Devices
    rows: Rows
    demands: Floats  # By node row.
    grounding: Floats
    tanks: Indices  # Their rows,
    tank_heads: Floats  # and their heads at the inflows in `demands`.
    fixed_across: Floats  # Per link, the part of the head across it that fixed heads make.
    is_open: Flags
    heads: Floats  # By node row. The last is 0.
    flows: Floats
    conductance: Floats
    factors: Floats
    excess: Floats
    lane_flows: Singles
    secants: Singles
    gradients: Singles


@allocation_free
def load_laws(table: Singles, wanted: Indices, loaded: Indices, laws: Singles) -> None:
    """Give each link the law in its `wanted` row of the table."""
    for link in range(len(wanted)):
        if wanted[link] != loaded[link]:
            loaded[link] = wanted[link]
            for column in range(ROWS):
                laws[link // WIDTH * ROWS + column, link % WIDTH] = table[wanted[link], column]


@inlined
def loading_of(laws: Singles, link: int) -> float:
    return float(laws[link // WIDTH * ROWS + LOADING, link % WIDTH])


@inlined
def across(state: State, link: int) -> float:
    return float(state.heads[state.graph.start[link]] - state.heads[state.graph.end[link]] + state.fixed_across[link])


@allocation_free
def solve(state: State, laws: Singles, margins: Singles) -> bool:
    """Fill `margins`, and say whether the flows have settled. The last trial's factors are left for the prediction."""
    settled = False
    for _ in range(_MOST_TRIALS):
        _linearise(state, laws)
        factorise_into(state.graph, state.conductance, state.grounding, state.factors)
        substitute(state.graph, state.factors, state.excess)
        settled = _correct(state)
        if settled:
            break
    rows = state.rows
    for row in range(len(margins)):
        link = rows.link[row]
        if link < 0:
            margin = (state.heads[rows.plus[row]] - rows.bound[row]) * rows.weight[row]
        else:
            per_flow = LINK_WEIGHT * loading_of(laws, link) / rows.speed[row]
            margin = LINK_WEIGHT - per_flow * abs(state.flows[link])
            rows.weight[row] = -np.copysign(per_flow, state.flows[link]) * state.conductance[link]
        margins[row] = min(margin, _WIDEST_MARGIN) if margin > -_WIDEST_MARGIN else -_WIDEST_MARGIN
    return settled


@inner
def _linearise(state: State, laws: Singles) -> None:
    """Set each link's conductance and its flow at the present heads, and each node's excess inflow."""
    flows, conductance, devices = state.flows, state.conductance, state.devices
    for link in range(len(flows)):
        state.lane_flows[link] = flows[link]
    for group in range(len(state.lane_flows) // WIDTH):
        _, secant, gradient = law_near(
            state.formula, state.has_minor_loss, laws, group * ROWS, load(state.lane_flows, group)
        )
        store(state.secants, group, secant)
        store(state.gradients, group, gradient)
    for link in devices.regulating:
        state.secants[link] = -1
    for link in devices.pumps:
        state.secants[link] = -1
    for link in range(len(flows)):
        head, secant = across(state, link), state.secants[link]
        if not state.is_open[link]:
            conductance[link], flows[link] = 1 / CLOSED_RESISTANCE, head / CLOSED_RESISTANCE
        elif secant < 0:
            conductance[link] = 1 / CLOSED_RESISTANCE
        else:
            loss = secant * flows[link]
            conductance[link] = 1 / max(secant if abs(loss) > _FAR * (abs(head) + 1) else state.gradients[link], 1e-6)
            flows[link] += conductance[link] * (head - loss)
    for pump, link in enumerate(devices.pumps):
        if state.is_open[link]:
            first, end = devices.first_segment[pump], devices.first_segment[pump + 1]
            losses, gradients = pump_loss(devices.segments, first, end, spread(flows[link]))
            store(state.secants, 0, losses)
            store(state.gradients, 0, gradients)
            conductance[link] = 1 / min(max(state.gradients[0], 1e-6), CLOSED_RESISTANCE)
            flows[link] += conductance[link] * (across(state, link) - state.secants[0])
    for node in range(len(state.excess)):
        state.excess[node] = -state.demands[node]
    for tank, row in enumerate(state.tanks):
        state.excess[row] -= state.grounding[row] * (state.heads[row] - state.tank_heads[tank])
    for link in range(len(flows)):
        state.excess[state.graph.start[link]] -= flows[link]
        state.excess[state.graph.end[link]] += flows[link]


@inner
def _correct(state: State) -> bool:
    """Apply the changes in head that `excess` now holds. Says whether flows and statuses have settled."""
    flows, changes, devices, graph = state.flows, state.excess, state.devices, state.graph
    moved = total = 0.0
    for node in range(len(changes)):
        state.heads[node] += changes[node]
    for link in range(len(flows)):
        flows[link] += state.conductance[link] * (changes[graph.start[link]] - changes[graph.end[link]])
        moved += abs(flows[link] - state.lane_flows[link])
        total += abs(flows[link])
    for link, held in zip(devices.regulating, devices.held):  # noqa: B905 (Numba's has no `strict`)
        surplus = HOLDING * changes[held]
        flows[link] = max(flows[link] + (surplus if held == graph.start[link] else -surplus), 0.0)
    for pump, link in enumerate(devices.pumps):
        if devices.segments[devices.first_segment[pump], EXPONENT] < 0:  # Constant power has no head at no flow.
            flows[link] = max(flows[link], state.lane_flows[link] / 4)
    settled = moved <= _ACCURACY * total
    for place, link in enumerate(devices.one_way):
        opens = flows[link] >= 0 if state.is_open[link] else across(state, link) > devices.opening[place]
        if opens != state.is_open[link]:
            state.is_open[link], flows[link], settled = opens, 0.01 * total / len(flows), False
    return settled
