"""Every link that some design has, under each option."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.network.model import Network
from hydraulics.physics.laws import PER_AREA, feet, flows_at_losses, pipe_coefficients
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.model import Problem


@dataclass(frozen=True, eq=False)
class LinkTable:
    """A row for each of the network's links, and then one for each duplicate. Tables have a column per option."""

    network: Network
    link: Indices
    point: Indices  # One past the last decision point where there is no decision.
    diameter: Floats  # 1 for a pump or a valve, so that a pipe's laws stay finite.
    roughness: Floats
    laid: Flags  # False where an option has no duplicate.

    @property
    def start(self) -> Indices:
        return self.network.links.start[self.link]

    @property
    def end(self) -> Indices:
        return self.network.links.end[self.link]

    @cached_property
    def coefficients(self) -> Floats:
        """Those of `physics.laws`. A duplicate has no minor loss."""
        is_original = np.arange(len(self.link))[:, None] < len(self.network.links.ids)
        return pipe_coefficients(self.network, self.link, self.diameter, self.roughness, is_original)

    def max_velocities(self, limits: Limits) -> Floats:
        """The velocity at which each option of each link reaches its first limit, in the network's units."""
        fastest, scale = limits.max_velocity(self.link, self.diameter, self.roughness), feet(self.network)
        if np.isfinite(limits.max_head_loss).any():
            flows = flows_at_losses(self.network.formula, self.coefficients, limits.max_head_loss[self.link] * scale)
            np.minimum(fastest, flows * self.coefficients[..., PER_AREA] / scale, out=fastest)
        return fastest

    def loading(self, limits: Limits) -> Floats:
        """The share of that velocity which each cubic foot a second gives."""
        return np.asarray(self.coefficients[..., PER_AREA] / (self.max_velocities(limits) * feet(self.network)))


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
    return LinkTable(problem.network, link, point[link], diameter, roughness, laid)
