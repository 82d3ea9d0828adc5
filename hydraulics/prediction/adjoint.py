"""The effect of every move on one quantity, by the adjoint method.

Near a solution, energy, resilience and a sum of margins times their Lagrange multipliers are each a weighted sum wᵀH
of the heads. A is symmetric, so after one solve of Aλ = w, a move changes that sum by its injection times the
difference in λ between its pipe's ends.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled
from hydraulics.physics.energy import Tariff, efficiency_at
from hydraulics.physics.laws import FRICTION
from hydraulics.physics.resilience import Resilience, uniformity
from hydraulics.prediction.matrix import difference, substitute
from hydraulics.prediction.moves import Moves
from hydraulics.prediction.newton import Equations, across
from hydraulics.prediction.pipe_laws import LOADING, loading_of
from hydraulics.problem.limits.limit import LINK_WEIGHT


class Slopes(NamedTuple):
    """The partial derivatives of a quantity."""

    by_head: Floats  # Per row.
    by_flow: Floats  # Per link.


NO_SLOPES, NO_MULTIPLIERS = Slopes(np.empty(0), np.empty(0)), np.empty(0, np.float32)


@allocation_free
def solve_adjoint(step: Equations, slopes: Slopes, multipliers: Singles) -> None:
    """Leave λ in `step.excess`, for the sum of a quantity and of the margins times their multipliers."""
    graph, limits, adjoint = step.graph, step.limits, step.excess
    adjoint[:] = 0
    for row, slope in enumerate(slopes.by_head):
        adjoint[row] = slope
    for link, slope in enumerate(slopes.by_flow):
        adjoint[graph.start[link]] += slope * step.conductance[link]
        adjoint[graph.end[link]] -= slope * step.conductance[link]
    for limit, multiplier in enumerate(multipliers):
        adjoint[limits.plus[limit]] += multiplier * limits.slope[limit]
        adjoint[limits.minus[limit]] -= multiplier * limits.slope[limit]
    substitute(graph, step.factors, adjoint)


@allocation_free
def add_changes(
    step: Equations, moves: Moves, first_pipe: Indices, slopes: Slopes, multipliers: Singles, changes: Floats
) -> None:
    """Add each move's change in that sum, by slot and point."""
    solve_adjoint(step, slopes, multipliers)
    for point in range(len(first_pipe) - 1):
        for pipe in range(first_pipe[point], first_pipe[point + 1]):
            link, resistance = moves.links[pipe], moves.resistance[pipe]
            per_injection, limit = difference(step.graph, step.excess, link), step.limits.of_link[link]
            for slot in range(len(changes)):
                injection = moves.injections[slot, pipe]
                change = per_injection * injection
                # λ takes the changed pipe to keep its old conductance. Correct that for its own flow and its own limit.
                if len(slopes.by_flow):
                    assumed = moves.present[0, pipe] + step.conductance[link] * resistance * injection
                    change += slopes.by_flow[link] * (moves.flows[slot, pipe] - assumed)
                if len(multipliers) and limit >= 0:
                    assumed = step.limits.slope[limit] * resistance * injection
                    change += multipliers[limit] * (moves.own_effects[slot, pipe] - assumed)
                changes[slot, point] += change


@allocation_free
def add_derivatives(step: Equations, slopes: Slopes, multipliers: Singles, rates: Singles, out: Floats) -> None:
    """Per link, add how fast that sum changes while the logarithms of the link's law change at its row of `rates`."""
    solve_adjoint(step, slopes, multipliers)
    for link, limit in enumerate(step.limits.of_link):
        injection = step.conductance[link] * across(step, link) * step.is_open[link]  # Per unit of log friction.
        out[link] += difference(step.graph, step.excess, link) * injection * rates[link, FRICTION]
        if limit >= 0:
            relief = abs(injection) * rates[link, FRICTION] - abs(step.flows[link]) * rates[link, LOADING]
            out[link] += multipliers[limit] * LINK_WEIGHT * loading_of(step.laws, link) * relief


@compiled
def energy_savings(step: Equations, tariff: Tariff, costs: Floats, flow_values: Floats, speeds: Floats) -> Slopes:
    """The slopes of what is saved on an `EnergyShare`. A pump's cost goes with flow times lift over efficiency."""
    by_head, by_flow = np.zeros(len(step.heads)), flow_values.copy()
    for pump, link in enumerate(tariff.links):
        if costs[pump]:
            flow, speed, per_lift = step.flows[link], speeds[link], costs[pump] / max(-across(step, link), 1.0)
            by_head[step.graph.start[link]] += per_lift
            by_head[step.graph.end[link]] -= per_lift
            rise = efficiency_at(tariff, pump, 1.05 * flow, speed) / efficiency_at(tariff, pump, 0.95 * flow, speed)
            by_flow[link] += costs[pump] * (np.log(rise) / 0.1 - 1) / max(flow, 1e-9)
    return Slopes(by_head, by_flow)


class LinearIndex(NamedTuple):
    """An index of resilience: the power that reaches the junctions beyond their need, over the most that could."""

    value: float  # It is infinite in a step that has no index, and the slopes are then 0.
    available: float  # The denominator.
    slopes: Slopes
    by_uniformity: Floats  # Per row, the derivative by the uniformity of the diameters that meet there.


@compiled
def linear_index(step: Equations, tables: Resilience, design: Designs) -> LinearIndex:
    graph, flows, rows = step.graph, step.flows, len(tables.needs) - 1
    # `by_head` and `by_flow` are first the slopes of the denominator. The numerator is `spare`.
    by_head, by_flow = np.zeros(rows + 1), step.fixed_across.copy()
    spare_by_head, spare_by_uniformity = np.zeros(rows + 1), np.zeros(rows + 1)
    for link in step.devices.pumps:
        by_flow[link] -= across(step, link)
        by_head[graph.start[link]] -= flows[link]
        by_head[graph.end[link]] += flows[link]
    demands, available, spare = step.demands.copy(), (by_flow * flows).sum(), 0.0
    for tank, row in enumerate(step.tank_rows):
        demands[row] += step.grounding[row] * (step.heads[row] - step.tank_heads[tank])
    for row in range(rows):
        demand, head, need = demands[row], step.heads[row], tables.needs[row]
        by_head[row] -= step.grounding[row] * head
        if demand > 0 and not np.isnan(need):
            spare_by_head[row] = uniformity(tables, design, row) * demand
            spare_by_uniformity[row] = demand * (head - need)
            available, spare = available - demand * need, spare + spare_by_head[row] * (head - need)
        else:
            available, by_head[row] = available - demand * head, by_head[row] - demand
    scale = 1 / available if available > 0 and spare else 0.0
    index = spare * scale
    slopes = Slopes((spare_by_head - index * by_head) * scale, by_flow * (-index * scale))
    return LinearIndex(index if scale else np.inf, available, slopes, spare_by_uniformity * scale)


@compiled
def add_index_changes(
    step: Equations, moves: Moves, first_pipe: Indices, tables: Resilience, design: Designs, options: Indices,
    changes: Floats,
) -> float:  # fmt: skip
    """Add each move's change in the index, by slot and point. Returns the index. `design` is left as it was."""
    index, counted_for = linear_index(step, tables, design), np.full(len(tables.needs), -1)
    add_changes(step, moves, first_pipe, index.slopes, np.empty(0, np.float32), changes)
    # A move also changes the uniformity at the ends of its pipes. Todini's index does not count that.
    for point in range(len(first_pipe) - 1 if len(tables.joined) else 0):
        present = design[point]
        for pipe in range(first_pipe[point], first_pipe[point + 1]):
            for row in (step.graph.start[moves.links[pipe]], step.graph.end[moves.links[pipe]]):
                if index.by_uniformity[row] and counted_for[row] != point:
                    counted_for[row], before = point, uniformity(tables, design, row)
                    for slot in range(len(options)):
                        design[point] = options[slot, point]
                        changes[slot, point] += index.by_uniformity[row] * (uniformity(tables, design, row) - before)
                    design[point] = present
    return index.value
