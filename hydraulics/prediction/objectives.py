"""What moves do to the objectives that depend on the water, in a step whose moves `priced` has just valued.

Near a solved state, each objective is a weighted sum of heads and flows. So one solve of Aλ = w predicts it for
every move.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled, inner
from hydraulics.physics.energy import Tariff, efficiency_at
from hydraulics.physics.resilience import Resilience, uniformity
from hydraulics.prediction import response
from hydraulics.prediction.newton import State, across
from hydraulics.prediction.priced import Pipes, Work


class IndexSlopes(NamedTuple):
    value: float  # Infinite in a step that has none, whose slopes are all 0.
    available: float  # The power that the index is a share of.
    by_inflow: Floats  # λ, per node row.
    by_flow: Floats  # Per link, at the same heads.
    by_uniformity: Floats  # Per node row.


@compiled
def index_slopes(state: State, tables: Resilience, design: Designs) -> IndexSlopes:
    graph, flows, rows = state.graph, state.flows, len(tables.needs) - 1
    # First the slopes of the power that is available, and of that which arrives beyond need.
    by_head, by_flow = np.zeros(rows + 1), state.fixed_across.copy()
    spare_by_head, spare_by_uniformity = np.zeros(rows + 1), np.zeros(rows + 1)
    for link in state.devices.pumps:
        by_flow[link] -= across(state, link)
        by_head[graph.start[link]] -= flows[link]
        by_head[graph.end[link]] += flows[link]
    demands, available, spare = state.demands.copy(), (by_flow * flows).sum(), 0.0
    for tank, row in enumerate(state.tanks):
        demands[row] += state.grounding[row] * (state.heads[row] - state.tank_heads[tank])
    for row in range(rows):
        demand, head, need = demands[row], state.heads[row], tables.needs[row]
        by_head[row] -= state.grounding[row] * head
        if demand > 0 and not np.isnan(need):
            spare_by_head[row] = uniformity(tables, design, row) * demand
            spare_by_uniformity[row] = demand * (head - need)
            available, spare = available - demand * need, spare + spare_by_head[row] * (head - need)
        else:
            available, by_head[row] = available - demand * head, by_head[row] - demand
    scale = 1 / available if available > 0 and spare else 0.0
    index = spare * scale
    by_head, by_flow = (spare_by_head - index * by_head) * scale, by_flow * (-index * scale)
    _solve_adjoint(state, by_head, by_flow)
    return IndexSlopes(index if scale else np.inf, available, by_head, by_flow, spare_by_uniformity * scale)


@compiled
def index_changes(
    state: State, work: Work, pipes: Pipes, tables: Resilience, design: Designs, options: Indices, changes: Floats
) -> float:
    """Add each move's change in the index, by slot and point. Returns the index."""
    slopes, counted_for = index_slopes(state, tables, design), np.full(len(tables.needs), -1)
    _add_linear(state, work, pipes, slopes.by_inflow, slopes.by_flow, changes)
    _add_uniformities(state, pipes, tables, design, options, slopes.by_uniformity, counted_for, changes)
    return slopes.value


@compiled
def energy_slopes(state: State, tariff: Tariff, costs: Floats, speeds: Floats, out: Floats) -> None:
    """Fill the rows of `out` with the slopes of these costs of the pumps, by each link's lift and by its flow.

    Tanks and controls keep the volume that is pumped about the same, so a cost goes with lift over efficiency.
    """
    for pump, link in enumerate(tariff.links):
        if costs[pump]:
            flow, speed = state.flows[link], speeds[link]
            rise = efficiency_at(tariff, pump, 1.05 * flow, speed) / efficiency_at(tariff, pump, 0.95 * flow, speed)
            out[0, link] = costs[pump] / max(-across(state, link), 1.0)
            out[1, link] = -costs[pump] * np.log(rise) / max(0.1 * flow, 1e-9)


@inner
def _energy_adjoint(state: State, slopes: Floats, adjoint: Floats) -> None:
    for link in state.devices.pumps:
        adjoint[state.graph.start[link]] -= slopes[0, link]
        adjoint[state.graph.end[link]] += slopes[0, link]
    _solve_adjoint(state, adjoint, slopes[1])


@compiled
def add_energy_changes(state: State, work: Work, pipes: Pipes, slopes: Floats, changes: Floats) -> None:
    """By slot and point."""
    adjoint = np.zeros(len(state.heads))
    _energy_adjoint(state, slopes, adjoint)
    _add_linear(state, work, pipes, adjoint, slopes[1], changes)


@compiled
def add_energy_savings(state: State, slopes: Floats, by_loss: Floats) -> None:
    """Per link, as the logarithm of its loss falls."""
    graph, adjoint = state.graph, np.zeros(len(state.heads))
    _energy_adjoint(state, slopes, adjoint)
    for link in range(len(by_loss)):
        push = state.conductance[link] * across(state, link) * state.is_open[link]
        by_loss[link] += (adjoint[graph.start[link]] - adjoint[graph.end[link]]) * push


@inner
def _solve_adjoint(state: State, by_head: Floats, by_flow: Floats) -> None:
    """Turn `by_head` into λ, for the sum of the heads and the flows with these weights."""
    for link in range(len(by_flow)):
        by_head[state.graph.start[link]] += by_flow[link] * state.conductance[link]
        by_head[state.graph.end[link]] -= by_flow[link] * state.conductance[link]
    response.substitute(state.graph, state.factors, by_head)


@inner
def _add_linear(state: State, work: Work, pipes: Pipes, adjoint: Floats, by_flow: Floats, changes: Floats) -> None:
    graph = state.graph
    for slot in range(len(changes)):
        for point in range(len(pipes.first) - 1):
            for link in pipes.links[pipes.first[point] : pipes.first[point + 1]]:
                amount = work.amounts[slot, link]
                changes[slot, point] += (adjoint[graph.start[link]] - adjoint[graph.end[link]]) * amount
                if by_flow[link] and state.is_open[link]:  # The pipe that changes does not follow its old conductance.
                    followed = state.flows[link] + work.conductance[link] * work.resistance[link] * amount
                    changes[slot, point] += by_flow[link] * (work.flows[slot, link] - followed)


@inner
def _add_uniformities(
    state: State, pipes: Pipes, tables: Resilience, design: Designs, options: Indices, weights: Floats,
    counted_for: Indices, changes: Floats,
) -> None:  # fmt: skip
    """A move changes the uniformity only at the ends of its pipes. `design` is left as it was."""
    for point in range(len(pipes.first) - 1 if len(tables.joined) else 0):
        present = design[point]
        for link in pipes.links[pipes.first[point] : pipes.first[point + 1]]:
            for row in (state.graph.start[link], state.graph.end[link]):
                if weights[row] and counted_for[row] != point:
                    counted_for[row], before = point, uniformity(tables, design, row)
                    for slot in range(len(options)):
                        design[point] = options[slot, point]
                        changes[slot, point] += weights[row] * (uniformity(tables, design, row) - before)
                    design[point] = present
