"""Trying single changes on true simulations, and then the best of each zone together.

No prediction covers a pump or a tank, and none foresees just when a level will switch a pump. But the batch solver
scores a dozen changes in the time of one.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.local_search.operator import Operator, PerAnt
from aco.local_search.simulator import BindingModel
from aco.local_search.trajectory import Trajectory
from aco.local_search.upgrades import Upgrades, with_each
from aco.local_search.zones import cost_to_mend
from aco.parameters import Count, NonNegative, Share
from aco.scores import Scores
from aco.space import SearchSpace

# In metres. The least violation takes a whole move to mend.
_FIXED_VIOLATION = 0.2
# A move whose error in energy is under this share of its price does what the prediction says, and needs no trial.
_LEAST_DOUBT = 0.05


class Screening(Operator):
    stage = 15

    hardware_share: PerAnt[float] = 0.25  # The most of the single changes that are of hardware.
    rounds: Count = 3  # A station's second pump may pay only once its first has been changed.
    failing_rounds: Count = 9  # While no design has passed.
    singles: Count = 48  # Three batches of the solver,
    combinations: Count = 16  # and one.
    points: Count = 128  # The most pipes that are looked at, besides those that are upgraded already.
    doubt: NonNegative = 2.0  # The mean error of a prediction of energy, as a multiple of itself.
    caution: Share = 0.3  # How much a predicted violation counts against trying a change.
    leading_share: Share = 0.8  # The combinations that have the best change of any one zone.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return space.has_existing_pipes and (space.has_periods or len(space.hardware) > 0)

    def allowance(self, space: SearchSpace) -> int:
        return max(self.rounds, self.failing_rounds) * (self.singles + self.combinations + 1)

    def run(self, trajectory: Trajectory) -> None:
        """Go on from the design that seems best, even where its pipes must then be mended."""
        for number in range(max(self.rounds, self.failing_rounds)):
            if number >= self.rounds and trajectory.cost_to_beat < np.inf:
                return
            trajectory.require_budget()
            if not (model := trajectory.binding_model(None)):
                return
            points, options = self._changes(trajectory)
            singles = with_each(trajectory.incumbent.design, points, options)
            gains = _gains(trajectory, model, singles)
            if not len(gaining := np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]):
                return
            combined = self._combined(trajectory, points[gaining], options[gaining])
            together = _gains(trajectory, model, combined)
            trajectory.require_budget()
            trajectory.accept(
                combined[together.argmax()] if together.max(initial=0) > gains.max() else singles[gaining[0]]
            )

    def _changes(self, trajectory: Trajectory) -> tuple[Indices, Indices]:
        """Points and their options: hardware by chance, and the pipes' moves that might pay if the prediction errs."""
        space, rng, current = trajectory.space, trajectory.rng, trajectory.incumbent
        is_change = space.offered & (np.arange(space.costs.shape[1]) != current.design[:, None])
        rows, options = np.nonzero(is_change[space.hardware])
        tried = rng.permutation(len(rows))[: int(self.hardware_share * self.singles)]

        upgrades = Upgrades.of_incumbent(trajectory, self.points, narrows=trajectory.cost_to_beat == np.inf)
        violations = (-upgrades.margins[:, None] - upgrades.effects).clip(min=0).sum(axis=0)
        violations = (violations + upgrades.margins.clip(max=0).sum()).clip(min=0)
        errors = self.doubt * np.abs(upgrades.energy) * rng.standard_exponential(upgrades.energy.shape)
        hopes = (upgrades.capital + upgrades.energy - errors).ravel()
        hopes += self.caution * cost_to_mend(trajectory, violations, 1) * violations.clip(min=1)
        cheapest = trajectory.neighbourhood.cheapest[upgrades.points]
        opens_a_throttle = (current.design[upgrades.points] < cheapest) & (upgrades.options == cheapest)
        hopes[opens_a_throttle.ravel()] = -np.inf
        moves = np.flatnonzero(upgrades.is_open & (errors > _LEAST_DOUBT * upgrades.capital))
        pipes, sizes = upgrades.at(moves[np.argsort(hopes[moves], kind="stable")[: self.singles - len(tried)]])
        return np.append(space.hardware[rows[tried]], pipes), np.append(options[tried], sizes)

    def _combined(self, trajectory: Trajectory, points: Indices, options: Indices) -> Designs:
        """The changes are in the order of their gains. The first design has the best of each zone."""
        zones, is_leading = trajectory.space.zones, np.zeros(len(points), bool)
        is_leading[0 if zones is None else np.unique(zones[points], return_index=True)[1]] = True
        chances = np.where(is_leading, self.leading_share, 1 / np.arange(1, len(points) + 1))
        is_taken = trajectory.rng.random((4 * self.combinations, len(points))) < chances
        is_taken[0] = is_leading
        designs = np.tile(trajectory.incumbent.design, (len(is_taken), 1))
        for place in reversed(range(len(points))):
            designs[is_taken[:, place], points[place]] = options[place]
        return trajectory.take_unseen(designs[is_taken.sum(axis=1) > 1], self.combinations)


def _gains(trajectory: Trajectory, model: BindingModel, designs: Designs) -> Floats:
    """Over the incumbent, in the cost and that of mending the violations."""

    def merits(table: Floats) -> Floats:
        scores = Scores.from_table(table)
        violations = scores.total_violation + _FIXED_VIOLATION * (scores.violation > 0)
        return np.asarray(scores.cost + cost_to_mend(trajectory, violations))

    if not len(designs):
        return np.empty(0)
    return merits(trajectory.incumbent.scores) - merits(trajectory.estimate(model, designs))
