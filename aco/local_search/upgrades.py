"""The pipes that are worth a look in a town that exists, and what some moves of each would do.

With `narrows`, a pipe may also be replaced by a narrower one. Few designs need that, and such a throttle changes the
flows so much that the prediction cannot tell what it costs. So only some ants try it.
"""

from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices, Singles
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory

# The spread of the random factors on the pipes' ranks, so that a pipe that is passed over has another chance later.
_NOISE = 0.5

Changes = tuple[tuple[int, int], ...]  # Points, each with an option.


class Upgrades(NamedTuple):
    """The tables are by slot and point, and `effects` is by limit and flat place in those."""

    points: Indices
    options: Indices
    capital: Floats
    energy: Floats
    is_open: Flags
    margins: Singles
    effects: Singles

    @staticmethod
    def of(trajectory: Trajectory, design: Designs, solved: SolvedDesign, points: Indices, narrows: bool) -> "Upgrades":
        costs = trajectory.space.costs
        options = trajectory.neighbourhood.upgrades(design, points, trajectory.rng, narrows=narrows)
        margins, effects, allowed = solved.predict(points, options)
        capital = costs[points, options] - costs[points, design[points]]
        is_open = allowed.reshape(options.shape) & (options != design[points])
        return Upgrades(
            points, options, capital, _energy(trajectory, solved, points, options), is_open, margins, effects
        )

    @staticmethod
    def of_incumbent(trajectory: Trajectory, most: int, narrows: bool) -> "Upgrades":
        design, solved = trajectory.incumbent.design, trajectory.incumbent.solved
        return Upgrades.of(
            trajectory, design, solved, points_that_matter(trajectory, design, solved, most, narrows), narrows
        )

    def at(self, moves: Indices) -> tuple[Indices, Indices]:
        """The points and the options of some moves."""
        return self.points[moves % len(self.points)], self.options.ravel()[moves]


def points_that_matter(
    trajectory: Trajectory, design: Designs, solved: SolvedDesign, most: int, narrows: bool
) -> Indices:
    """Those that are changed, and `most` others whose extreme options do most for what their next one costs."""
    space, near, points = trajectory.space, trajectory.neighbourhood, np.flatnonzero(trajectory.space.is_predicted)
    is_changed = design[points] != near.cheapest[points]
    if len(others := points[~is_changed]) <= most:
        return points
    worth = []
    for some in np.array_split(others, -(-len(others) // near.window)):
        trajectory.require_budget()
        extremes = np.array([space.strongest[some], np.zeros(len(some))], np.int64)[: 1 + narrows]
        margins, effects, _ = solved.predict(some, extremes)
        effects = effects.reshape(len(margins), *extremes.shape) / (np.abs(margins)[:, None, None] + 1)
        relief = effects.max(axis=(0, 1), initial=0).clip(max=1)
        worth.append(relief + np.abs(_energy(trajectory, solved, some, extremes[:1])[0]) / near.typical_upgrade)
    prices = space.costs[others, near.stronger(design, others, 1)] - space.costs[others, design[others]]
    ranks = np.concatenate(worth) / (prices + 1e-9) * trajectory.rng.lognormal(0, _NOISE, len(others))
    return np.union1d(points[is_changed], others[np.argsort(-ranks, kind="stable")[:most]])


def wider_mains(trajectory: Trajectory, zone: int) -> Changes:
    """Much stronger options for the few pipes of a zone that lose most power for their price.

    A pump that never stops gains nothing from one wider pipe, and yet may save much once all its main is wide.
    """
    space, rng, design = trajectory.space, trajectory.rng, trajectory.incumbent.design
    points = np.flatnonzero(space.is_predicted & (True if space.zones is None else space.zones == zone))
    options, losses = (
        trajectory.neighbourhood.stronger(design, points, int(rng.integers(2, 7))),
        trajectory.incumbent.solved.losses(),
    )
    saved, prices = (
        losses[points, design[points]] - losses[points, options],
        space.costs[points, options] - space.costs[points, design[points]],
    )
    best = np.argsort(-saved / (np.abs(prices) + 1e-9), kind="stable")[: 1 + rng.geometric(0.4)]
    return tuple(zip(points[best].tolist(), options[best].tolist(), strict=True))


def with_each(design: Designs, points: Indices, options: Indices) -> Designs:
    """A copy of the design for each point, with that point's option changed."""
    designs = np.tile(design, (len(points), 1))
    designs[np.arange(len(points)), points] = options
    return designs


def _energy(trajectory: Trajectory, solved: SolvedDesign, points: Indices, options: Indices) -> Floats:
    return solved.hidden_costs(points, options, 0.0) if trajectory.space.running_cost else np.zeros(options.shape)
