"""A problem's index of resilience in compiled code, for the solvers and the prediction."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices, Singles
from hydraulics.compiled import inner
from hydraulics.network.model import PLACEHOLDER_DIAMETER
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario

# Of the diameters of a link and its duplicate.
SUM, LARGEST, COUNT = range(3)


class Resilience(NamedTuple):
    """By node row. All are empty in a problem with no index."""

    needs: Floats  # The head that a junction needs while it draws water. NaN for a tank or a reservoir.
    first_joined: Indices  # And one past the last.
    joined: Indices  # The links at each row in turn. Todini's index has none, so that every uniformity is 1.
    point: Indices  # Per link.
    diameters: Floats  # By link and option.


class Wiring(NamedTuple):
    """The edges whose flows a batch solver holds, between node rows."""

    tail: Indices
    head: Indices
    is_pump: Flags
    other_inflows: Floats  # Per row, through the edges that are not among these.
    demands: Floats  # To work in.


def resilience_tables(
    problem: Problem, scenario: Scenario, node_row: Indices | None = None, scale: float = 1.0, datum: float = 0.0
) -> Resilience:
    """For heads that are `scale` times the network's, less `datum`."""
    network, choices, none = problem.network, problem.choices, np.empty(0, np.int64)
    if problem.index is None:
        return Resilience(np.empty(0), none, none, none, np.empty((0, 0, 0)))
    nodes, links, junctions = network.nodes, network.links, network.nodes.junction_count
    node_row = np.arange(len(nodes.ids)) if node_row is None else node_row
    needs = np.full(node_row.max() + 1, np.nan)
    pressures = np.maximum(scenario.limits.service_pressure, 0)
    needs[node_row[:junctions]] = (nodes.elevation[:junctions] + pressures) * scale - datum
    pairs = np.zeros((2, len(links.ids), problem.costs.shape[1]))
    pairs[0] = links.diameter[:, None]
    width, point = choices.cost.shape[1], np.zeros(len(links.ids), np.int64)
    pairs[:, choices.link, :width], point[choices.link] = (choices.diameter, choices.twin_diameter), choices.point
    pairs[pairs < PLACEHOLDER_DIAMETER] = 0
    ends = node_row[np.append(links.start, links.end) if problem.index == "network_resilience" else none]
    first_joined = np.append(0, np.bincount(ends, minlength=len(needs)).cumsum())
    diameters = np.stack([pairs.sum(axis=0), pairs.max(axis=0), (pairs > 0).sum(axis=0)], axis=-1)
    return Resilience(needs, first_joined, np.argsort(ends, kind="stable") % len(links.ids), point, diameters)


@inner
def uniformity(tables: Resilience, design: Designs, row: int) -> float:
    total = largest = count = 0.0
    for place in range(tables.first_joined[row], tables.first_joined[row + 1]):
        link = tables.joined[place]
        option = design[tables.point[link]]
        total, count = total + tables.diameters[link, option, SUM], count + tables.diameters[link, option, COUNT]
        largest = max(largest, tables.diameters[link, option, LARGEST])
    return total / (count * largest) if count else 1.0


@inner
def index_at(tables: Resilience, design: Designs, heads: Floats | Singles, demands: Floats, pumped: float) -> float:
    """Of one solved step, in which a source's demand is negative. Infinite where the step has no index."""
    spare, available, drawn, moved = 0.0, pumped, 0.0, 0.0
    for row in range(len(tables.needs)):
        demand, need = demands[row], tables.needs[row]
        moved += abs(demand)
        if demand > 0 and not np.isnan(need):
            spare += uniformity(tables, design, row) * demand * (heads[row] - need)
            available, drawn = available - demand * need, drawn + demand
        else:
            available -= demand * heads[row]
    # Demands that are found from flows hold some rounding.
    return spare / available if available > 0 and drawn > 1e-6 * moved + 1e-9 else np.inf


@inner
def index_by_flows(
    tables: Resilience, wiring: Wiring, design: Designs, heads: Floats | Singles, flows: Floats | Singles
) -> float:
    demands, pumped = wiring.demands, 0.0
    for row in range(len(demands)):
        demands[row] = wiring.other_inflows[row]
    for edge in range(len(wiring.tail)):
        tail, head = wiring.tail[edge], wiring.head[edge]
        demands[tail] -= flows[edge]
        demands[head] += flows[edge]
        if wiring.is_pump[edge]:
            pumped += flows[edge] * (heads[head] - heads[tail])
    return index_at(tables, design, heads, demands, pumped)
