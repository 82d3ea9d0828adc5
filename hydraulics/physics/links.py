"""Every link that some design has, under each option."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.physics.laws import PER_AREA, feet, flows_at_losses, pipe_coefficients
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.model import Problem


class LinkTable(NamedTuple):
    """A row for each of the network's links, and then one for each duplicate. Tables have a column per option."""

    link: Indices
    point: Indices  # One past the last decision point where there is no decision.
    diameter: Floats  # 1 for a pump or a valve, so that a pipe's laws stay finite.
    roughness: Floats
    laid: Flags  # False where an option has no duplicate.


def link_table(problem: Problem) -> LinkTable:
    links, choices = problem.network.links, problem.choices
    every, width, twinned = np.arange(len(links.ids)), choices.cost.shape[1], choices.has_twin
    link = np.append(every, choices.link[twinned])
    laid = np.concatenate([np.ones((len(every), width), bool), choices.twin_diameter[twinned] > 0])

    def table(as_filed: Floats, own: Floats, twin: Floats) -> Floats:
        values = np.repeat(np.where(links.is_pipe, as_filed, 1)[:, None], width, axis=1)
        values[choices.link] = own
        return np.concatenate([values, np.where(twin > 0, twin, own)[twinned]])

    point = np.full(len(every), len(problem.costs))
    point[choices.link] = choices.point
    diameter = table(links.diameter, choices.diameter, choices.twin_diameter)
    roughness = table(links.roughness, choices.roughness, choices.twin_roughness)
    return LinkTable(link, point[link], diameter, roughness, laid)


def max_velocities(limits: Limits, table: LinkTable) -> Floats:
    """The velocity at which each option of each link reaches its first limit, in the network's units."""
    network, (link, _, diameter, roughness, _) = limits.network, table
    fastest = limits.max_velocity(link, diameter, roughness)
    if np.isfinite(limits.max_head_loss).any():
        is_own = np.arange(len(link))[:, None] < len(network.links.ids)
        laws = pipe_coefficients(network, link, diameter, roughness, is_own)
        flows = flows_at_losses(network.formula, laws, limits.max_head_loss[link] * feet(network))
        np.minimum(fastest, flows * laws[..., PER_AREA] / feet(network), out=fastest)
    return fastest
