"""Pareto local search: solve the neighbours that are predicted to join the front, and go on from those that do."""

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.front import Front
from aco.local_search.move_sets import Moves, MoveSets
from aco.local_search.neighbourhood import shifted_district
from aco.local_search.operator import PerAnt
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, CountOrZero
from aco.scores import Scores
from aco.space import SearchSpace


class Pareto(MoveSets):
    stage = 70

    evaluations: PerAnt[int] = 32
    solved: Count = 31  # Around each design. With that design's own solve, they are one batch of the solver's 32.
    # Points of one size next to each other can be worth more than any prediction of single moves shows. So this many
    # of those designs shift a whole district, and are solved with no prediction.
    districts: CountOrZero = 12

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return space.has_front and space.pipes > 0

    def allowance(self, space: SearchSpace) -> int:
        return self.evaluations

    def run(self, trajectory: Trajectory) -> None:
        assert trajectory.front is not None, "A task with `exploration` needs `front`."
        end, pending = trajectory.evaluations + self.evaluations, list[Designs]()
        design, solved = trajectory.incumbent.design, trajectory.incumbent.solved
        points = trajectory.window()
        while True:
            neighbours = self._neighbours(trajectory, trajectory.front, points, design, solved)
            if len(unseen := trajectory.take_unseen(neighbours, self.solved)):
                trajectory.require_budget()
                before = len(trajectory.joined)
                trajectory.scores(unseen)
                pending += [each for each, _ in trajectory.joined[before:]]
            if not pending or trajectory.evaluations >= end:
                return
            trajectory.require_budget()
            solved = trajectory.solve(design := pending.pop(trajectory.rng.integers(len(pending))))

    def _neighbours(
        self, trajectory: Trajectory, front: Front, points: Indices, design: Designs, solved: SolvedDesign
    ) -> list[Designs]:
        space, rng, scores = trajectory.space, trajectory.rng, Scores.from_table(solved.scores)
        options = trajectory.neighbourhood.options(design, points)
        margins, effects, allowed = solved.predict(points, options)
        extra_cost = space.costs[points, options] - space.costs[points, design[points]]
        changes = np.array([extra_cost.ravel(), solved.hidden_costs(points, options, 1.0).ravel()])
        tried = np.flatnonzero((options != design[points]).ravel() & allowed)
        # The moves that add least to the weighted cost stay nearest to the front.
        tried = tried[np.argsort(changes[0, tried] + trajectory.weight * changes[1, tried], kind="stable")]
        moves = Moves(points[tried % len(points)], options.ravel()[tried], changes[:, tried], effects.T[tried], margins)

        def gain(changes: Floats) -> Floats:
            return front.gains(scores.cost + changes[0], scores.other_objectives[0] + changes[1])

        promising = self.promising(design, moves, gain, 2 * self.solved, rng)  # Some will have been seen.
        return [*(shifted_district(space, design, rng) for _ in range(self.districts)), *promising]
