"""The pipes that are worth a look in a town that exists, and what some moves of each would do."""

from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices, Singles
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory

# The spread of the random factors on the pipes' ranks, so that a pipe that is passed over has another chance later.
_NOISE = 0.5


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
    def of(trajectory: Trajectory, design: Designs, solved: SolvedDesign, points: Indices) -> "Upgrades":
        costs, options = trajectory.space.costs, trajectory.neighbourhood.upgrades(design, points, trajectory.rng)
        margins, effects, allowed = solved.predict(points, options)
        capital, energy = (
            costs[points, options] - costs[points, design[points]],
            _energy(trajectory, solved, points, options),
        )
        is_open = allowed.reshape(options.shape) & (options != design[points])
        return Upgrades(points, options, capital, energy, is_open, margins, effects)

    def at(self, moves: Indices) -> tuple[Indices, Indices]:
        """The points and the options of some moves."""
        return self.points[moves % len(self.points)], self.options.ravel()[moves]


def points_that_matter(trajectory: Trajectory, design: Designs, solved: SolvedDesign, most: int) -> Indices:
    """Those that are upgraded, and `most` others whose extreme options do most for what their next one costs."""
    space, near, points = trajectory.space, trajectory.neighbourhood, np.flatnonzero(trajectory.space.is_predicted)
    is_upgraded = design[points] != near.cheapest[points]
    if len(others := points[~is_upgraded]) <= most:
        return points
    worth = []
    for some in np.array_split(others, -(-len(others) // near.window)):
        trajectory.require_budget()
        extremes = np.array([space.strongest[some], np.zeros(len(some))], np.int64)
        margins, effects, _ = solved.predict(some, extremes)
        effects = effects.reshape(len(margins), *extremes.shape) / (np.abs(margins)[:, None, None] + 1)
        effects[margins >= 0, 1] = 0  # A narrower pipe always gives some junction upstream a little more head.
        relief = effects.max(axis=(0, 1), initial=0).clip(max=1)
        worth.append(relief + np.abs(_energy(trajectory, solved, some, extremes[:1])[0]) / near.typical_upgrade)
    prices = space.costs[others, near.stronger(design, others, 1)] - space.costs[others, design[others]]
    ranks = np.concatenate(worth) / (prices + 1e-9) * trajectory.rng.lognormal(0, _NOISE, len(others))
    return np.union1d(points[is_upgraded], others[np.argsort(-ranks, kind="stable")[:most]])


def _energy(trajectory: Trajectory, solved: SolvedDesign, points: Indices, options: Indices) -> Floats:
    return solved.hidden_costs(points, options, 0.0) if trajectory.space.running_cost else np.zeros(options.shape)
