"""A load case as the batch solver sees it: edges, demands and fixed heads, read from EPANET at time zero."""

import contextlib
from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.patching.files import network_file
from hydraulics.physics.laws import PumpLaw, cfs, feet, pipe_coefficients, pump_law
from hydraulics.problem.model import Case, Problem


@dataclass(frozen=True, eq=False)
class Edges:
    """The network's links, and then a duplicate for each pipe that may get one. Tables have a column per option."""

    link: Indices
    start: Indices
    end: Indices
    point: Indices  # One past the last decision point where there is no decision.
    coefficients: Floats
    laid: Flags  # False where an edge is absent or closed for good.
    forward: Flags
    backward: Flags
    pumps: dict[int, PumpLaw]
    demand: Floats  # Per junction.
    fixed_heads: Floats

    @property
    def plain(self) -> Flags:
        """The pipes that are open both ways in every design."""
        return np.asarray(self.forward & self.backward & self.laid.all(axis=1))


def read_edges(problem: Problem, case: Case) -> Edges:
    network, choices = problem.network, problem.choices
    links, nodes = network.links, network.nodes
    # Patterns and controls set the demands, heads, speeds and statuses before any design matters.
    with Project(network_file(problem, None, case).content) as project:
        project.call("setoption", codes.TRIALS, 1.0)
        with contextlib.suppress(EpanetError):
            next(project.steps())
        heads, demand = project.node_values(codes.HEAD), project.node_values(codes.FULLDEMAND)
        speeds, states = project.link_values(codes.SETTING), project.link_values(codes.PUMP_STATE)
    has_valve = links.kind == codes.LinkType.CVPIPE
    shut = (states == codes.STATE_SHUT) & ~has_valve
    shut[list(case.closed)] = True
    shut |= (links.kind == codes.LinkType.PUMP) & (speeds == 0)

    every, width = np.arange(len(links.ids)), choices.cost.shape[1]
    diameter, roughness = (np.repeat(values[:, None], width, axis=1) for values in (links.diameter, links.roughness))
    diameter[choices.link], roughness[choices.link] = choices.diameter, choices.roughness
    diameter[~links.is_pipe] = roughness[~links.is_pipe] = 1
    point = np.full(len(every), len(choices.option_counts))
    point[choices.link] = choices.point

    doubled = choices.link[choices.has_twin]
    twin_laid = choices.twin_diameter[choices.has_twin] > 0
    twin_diameter = np.where(twin_laid, choices.twin_diameter[choices.has_twin], diameter[doubled])
    twin_roughness = np.where(twin_laid, choices.twin_roughness[choices.has_twin], roughness[doubled])
    link = np.concatenate([every, doubled])
    start, end = links.start[link], links.end[link]
    is_tank = nodes.is_tank & (nodes.tank_diameter > 0)
    full = is_tank & ~nodes.overflows & (nodes.start_head >= nodes.highest_head - 1e-9)
    empty = is_tank & (nodes.start_head <= nodes.lowest_head + 1e-9)
    forward = ~(full[end] | empty[start])
    backward = ~(full[start] | empty[end]) & (links.kind[link] == codes.LinkType.PIPE)
    laid = np.concatenate([np.repeat(~shut[:, None], width, axis=1), twin_laid]) & (forward | backward)[:, None]
    coefficients = np.concatenate([
        pipe_coefficients(network, every, diameter, roughness),
        pipe_coefficients(network, doubled, twin_diameter, twin_roughness, minor=False),
    ])  # fmt: skip
    pumps = {pump.link: pump_law(network, pump, speeds[pump.link] or 1.0) for pump in network.pumps}
    junctions = nodes.junction_count
    return Edges(
        link, start, end, point[link], coefficients, laid, forward, backward, pumps,
        demand[:junctions] * cfs(network), heads[junctions:] * feet(network),
    )  # fmt: skip
