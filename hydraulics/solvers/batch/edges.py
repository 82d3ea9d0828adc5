"""A scenario as the batch solver sees it: edges, demands and fixed heads, read from EPANET at time zero."""

from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.network.graph import Ways
from hydraulics.patching.start import first_moment
from hydraulics.physics.laws import PER_AREA, PumpLaw, feet, pipe_coefficients, pump_law
from hydraulics.physics.links import link_table, max_velocities
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Edges:
    """The network's links, and then a duplicate for each pipe that may get one. Tables have a column per option."""

    link: Indices
    start: Indices
    end: Indices
    point: Indices  # One past the last decision point where there is no decision.
    coefficients: Floats
    loading: Floats  # The share of its limit that each unit of flow uses.
    laid: Flags  # False where an edge is absent or closed for good.
    forward: Flags
    backward: Flags
    pumps: dict[int, PumpLaw]
    demand: Floats  # Per junction.
    fixed_heads: Floats
    always_reached: Flags  # Per junction: whether a source reaches it in every design,
    ever_reached: Flags  # and in any.
    switched_on: Flags  # Unlike `laid`, this is true of a pump that a full tank holds shut.

    @property
    def plain(self) -> Flags:
        """The pipes that are open both ways in every design."""
        return np.asarray(self.forward & self.backward & self.laid.all(axis=1))


def read_edges(problem: Problem, scenario: Scenario) -> Edges:
    network, links, nodes = problem.network, problem.network.links, problem.network.nodes
    heads, demand, speeds, shut = first_moment(network, scenario)
    start_heads, table = scenario.start_heads(network), link_table(problem)
    link, point, diameter, roughness, laid = table
    start, end, is_own = links.start[link], links.end[link], np.arange(len(link)) < len(links.ids)
    is_tank = nodes.is_tank & (nodes.tank_diameter > 0)
    full = is_tank & ~nodes.overflows & (start_heads >= nodes.highest_head - 1e-9)
    empty = is_tank & (start_heads <= nodes.lowest_head + 1e-9)
    forward = ~(full[end] | empty[start])
    backward = ~(full[start] | empty[end]) & (links.kind[link] == codes.LinkType.PIPE)
    laid &= (~(shut[link] & is_own) & (forward | backward))[:, None]
    coefficients = pipe_coefficients(network, link, diameter, roughness, is_own[:, None])
    per_limit = 1 / (max_velocities(scenario.limits, table) * feet(network))
    pumps = {pump.link: pump_law(network, pump, speeds[pump.link] or 1.0) for pump in network.pumps}
    junctions = nodes.junction_count
    full_speed = 1 / (scenario.limits.max_pump_flow[link] * network.units.cfs)
    of_pumps = full_speed / np.where(speeds > 0, speeds, 1)[link]
    loading = np.maximum(coefficients[..., PER_AREA] * per_limit, of_pumps[:, None]) * laid
    is_source = np.append(demand < 0, ~empty[junctions:])
    always, ever = (
        Ways(start, end, forward & present, backward & present, is_source, junctions).reached()
        for present in (laid.all(axis=1), laid.any(axis=1))
    )
    return Edges(
        link, start, end, point, coefficients, loading, laid, forward, backward, pumps,
        demand * network.units.cfs, heads[junctions:] * feet(network), always, ever, ~shut[link],
    )  # fmt: skip
