"""The equations of one time step: linearising them, and solving them again after its pipes have changed.

The method is Newton's, from the flows that the step had. The demands and what the controls have set stay as they were.
Links fill the lanes, 32 at a time, so every array of float32 is padded to a multiple of that.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled, inlined, inner
from hydraulics.physics.lanes.headloss import EXPONENT, pump_loss
from hydraulics.physics.lanes.vectors import WIDTH, load, spread, store
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.prediction.matrix import HOLDING, Graph, difference, factorise, substitute
from hydraulics.prediction.pipe_laws import LAW_SIZE, law_near, load_laws, loading_of, put_law
from hydraulics.problem.limits.limit import LINK_WEIGHT

# As EPANET's Accuracy and Trials.
_ACCURACY, _MOST_TRIALS = 2e-3, 12
# If a pipe's law gives this many times the head across it, its flow is far too large. Then the secant of the law
# converges sooner than its tangent.
_FAR = 16.0
# Margins are clipped to this many metres, so that a design with no solution still has finite ones.
_WIDEST_MARGIN = 1e4


class StepDevices(NamedTuple):
    """The pumps and valves, as they are set in one step."""

    pumps: Indices  # Those that are switched on.
    first_segment: Indices  # Of each one's curve, and one past the last.
    segments: Floats
    highest_lifts: Floats  # Against more head than this, a pump gives no water.
    check_valves: Indices
    regulating: Indices  # The valves that hold a head or a flow at their setting.
    held_rows: Indices  # For each, the row of the node whose head it holds, or else that of the fixed heads.
    links: Indices  # All pumps and valves.
    laws: Singles  # For each of those, a pipe's law that holds a valve's minor loss or a pump's loading.


class LimitTable(NamedTuple):
    """A change in heads changes each limit's margin by slope · (ΔH[plus] − ΔH[minus])."""

    plus: Indices
    minus: Indices
    link: Indices  # Whose flow it limits. It is -1 for a limit on a head.
    of_link: Indices  # The reverse: per link, its limit or -1.
    bound: Floats  # On a head.
    slope: Floats  # That of a link's limit depends on the flow, and is set with the margin.
    margin: Floats


class Equations(NamedTuple):
    """One step's network and limits, its latest solution, and the arrays that a solve works in."""

    graph: Graph
    formula: int
    has_minor_loss: bool
    devices: StepDevices
    limits: LimitTable
    demands: Floats  # By row. A tank's is its inflow in the step as it was first solved.
    grounding: Floats  # By row, the conductance that ties a tank or a held node to its head.
    tank_rows: Indices
    tank_heads: Floats  # As they were first solved.
    fixed_across: Floats  # Per link, the part of the head across it that comes from fixed heads at its ends.
    is_open: Flags
    heads: Floats  # By row. The last is 0.
    flows: Floats
    losses: Floats
    conductance: Floats
    factors: Floats
    excess: Floats  # By row: the inflow less the outflow, which `substitute` turns into changes in head.
    laws: Singles
    loaded: Indices  # Per link, the row of the table that its law came from.
    lane_flows: Singles
    secants: Singles
    gradients: Singles


@inlined
def across(step: Equations, link: int) -> float:
    """The head at a link's start, less that at its end."""
    return float(difference(step.graph, step.heads, link) + step.fixed_across[link])


@allocation_free
def start(step: Equations, node_row: Indices, starts: Indices, ends: Indices, heads: Floats, storage: Floats) -> None:
    """Fill in new equations from their flows, the heads by node, and each tank's inflow for a foot of rise."""
    graph, fixed_row = step.graph, len(step.heads) - 1
    for node, row in enumerate(node_row):
        step.heads[row] = heads[node]
    for link, flow in enumerate(step.flows):
        step.demands[graph.start[link]] -= flow
        step.demands[graph.end[link]] += flow
        step.fixed_across[link] = heads[starts[link]] if graph.start[link] == fixed_row else 0
        step.fixed_across[link] -= heads[ends[link]] if graph.end[link] == fixed_row else 0
    for tank, row in enumerate(step.tank_rows):
        step.grounding[row] = storage[tank]
    for row in step.devices.held_rows:
        step.grounding[row] = HOLDING
    step.heads[fixed_row] = step.grounding[fixed_row] = 0


@compiled
def linearise(step: Equations, table: Singles, wanted: Indices) -> None:
    """Find the factors and the margins of a step that is solved already. `wanted` gives each link's row of `table`."""
    flows = step.flows.copy()
    _load(step, table, wanted)
    _linearise(step)
    for link in range(len(flows)):
        step.flows[link] = flows[link]
    _measure(step)


@allocation_free
def solve(step: Equations, table: Singles, wanted: Indices, margins: Singles) -> bool:
    """Fill `margins`, and say whether the flows have converged. The last trial's factors are left for predictions."""
    _load(step, table, wanted)
    converged = False
    for _ in range(_MOST_TRIALS):
        _linearise(step)
        substitute(step.graph, step.factors, step.excess)
        converged = _correct(step)
        if converged:
            break
    for link in range(len(step.losses)):
        step.losses[link] = across(step, link)
    _measure(step)
    for limit, margin in enumerate(step.limits.margin):
        margins[limit] = min(margin, _WIDEST_MARGIN) if margin > -_WIDEST_MARGIN else -_WIDEST_MARGIN
    return converged


@inner
def _load(step: Equations, table: Singles, wanted: Indices) -> None:
    load_laws(table, wanted, step.loaded, step.laws)
    for device, link in enumerate(step.devices.links):
        put_law(step.devices.laws, device, step.laws, link)


@inner
def _measure(step: Equations) -> None:
    limits = step.limits
    for limit, link in enumerate(limits.link):
        if link < 0:
            limits.margin[limit] = (step.heads[limits.plus[limit]] - limits.bound[limit]) * limits.slope[limit]
        else:
            per_flow = LINK_WEIGHT * loading_of(step.laws, link)
            limits.margin[limit] = LINK_WEIGHT - per_flow * abs(step.flows[link])
            limits.slope[limit] = -np.copysign(per_flow, step.flows[link]) * step.conductance[link]


@inner
def _linearise(step: Equations) -> None:
    """Set each link's conductance and its flow at the present heads, each node's excess inflow, and the factors."""
    flows, conductance, devices = step.flows, step.conductance, step.devices
    for link in range(len(flows)):
        step.lane_flows[link] = flows[link]
    for group in range(len(step.lane_flows) // WIDTH):
        _, secant, gradient = law_near(
            step.formula, step.has_minor_loss, step.laws, group * LAW_SIZE, load(step.lane_flows, group)
        )
        store(step.secants, group, secant)
        store(step.gradients, group, gradient)
    # A negative secant marks the links that do not follow a pipe's law.
    for link in devices.regulating:
        step.secants[link] = -1
    for link in devices.pumps:
        step.secants[link] = -1
    for link in range(len(flows)):
        head, secant = across(step, link), step.secants[link]
        loss = secant * flows[link]
        step.losses[link] = loss if loss else head  # A shut pipe holds back any head.
        if not step.is_open[link]:
            conductance[link], flows[link] = 1 / CLOSED_RESISTANCE, head / CLOSED_RESISTANCE
        elif secant < 0:
            conductance[link] = 1 / CLOSED_RESISTANCE
        else:
            conductance[link] = 1 / max(secant if abs(loss) > _FAR * (abs(head) + 1) else step.gradients[link], 1e-6)
            flows[link] += conductance[link] * (head - loss)
    for pump, link in enumerate(devices.pumps):
        if step.is_open[link]:
            first, end = devices.first_segment[pump], devices.first_segment[pump + 1]
            losses, gradients = pump_loss(devices.segments, first, end, spread(flows[link]))
            store(step.secants, 0, losses)  # Only to read one lane of each. The pipes are done with these arrays.
            store(step.gradients, 0, gradients)
            conductance[link] = 1 / min(max(step.gradients[0], 1e-6), CLOSED_RESISTANCE)
            flows[link] += conductance[link] * (across(step, link) - step.secants[0])
    for row in range(len(step.excess)):
        step.excess[row] = -step.demands[row]
    for tank, row in enumerate(step.tank_rows):
        step.excess[row] -= step.grounding[row] * (step.heads[row] - step.tank_heads[tank])
    for link in range(len(flows)):
        step.excess[step.graph.start[link]] -= flows[link]
        step.excess[step.graph.end[link]] += flows[link]
    factorise(step.graph, conductance, step.grounding, step.factors)


@inner
def _correct(step: Equations) -> bool:
    """Apply the changes in head that `excess` now holds. Says whether flows and statuses have converged."""
    flows, changes, devices, graph = step.flows, step.excess, step.devices, step.graph
    moved = total = 0.0
    for row in range(len(changes)):
        step.heads[row] += changes[row]
    for link in range(len(flows)):
        flows[link] += step.conductance[link] * difference(graph, changes, link)
        moved += abs(flows[link] - step.lane_flows[link])
        total += abs(flows[link])
    for valve, link in enumerate(devices.regulating):  # It passes whatever flow keeps its node at the held head.
        row = devices.held_rows[valve]
        surplus = HOLDING * changes[row]
        flows[link] = max(flows[link] + (surplus if row == graph.start[link] else -surplus), 0.0)
    converged, restart = moved <= _ACCURACY * total, 0.01 * total / len(flows)
    for link in devices.check_valves:
        converged &= _keeps_status(step, link, 0.0, restart)
    for pump, link in enumerate(devices.pumps):
        if devices.segments[devices.first_segment[pump], EXPONENT] < 0:  # Constant power has no head at no flow.
            flows[link] = max(flows[link], step.lane_flows[link] / 4)
        converged &= _keeps_status(step, link, devices.highest_lifts[pump], restart)
    return converged


@inlined
def _keeps_status(step: Equations, link: int, highest_lift: float, restart: float) -> bool:
    """Close a one-way link whose flow has turned, or open one that can pass water. It then has the flow `restart`."""
    opens = step.flows[link] >= 0 if step.is_open[link] else across(step, link) > -highest_lift
    if opens == step.is_open[link]:
        return True
    step.is_open[link], step.flows[link] = opens, restart
    return False
