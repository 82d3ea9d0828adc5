"""Sizing each point for its own load, which gives a scout a rough design where the relaxation gives it none."""

import math

import numpy as np

from aco.local_search.operator import Operator
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, NonNegative, Positive


class GreedySizing(Operator):
    """Each point takes the option with the least cost + multiplier · loss. It seeks the multiplier that just passes."""

    stage = 30

    rounds: Count = 10  # Each is one solve. The descent mends what a rough multiplier leaves.
    noise: NonNegative = 0.3  # The spread of random factors on each point's costs, which lead to different layouts.
    first_factor: Positive = 4.0  # The multiplier moves by this, and by its root after each time that it overshoots.

    def run(self, trajectory: Trajectory) -> None:
        if trajectory.is_relaxed:
            return
        space, solution = trajectory.space, trajectory.incumbent
        costs = np.where(space.offered, space.costs, np.inf) * trajectory.rng.lognormal(
            0, self.noise, (space.points, 1)
        )
        is_free = space.is_predicted & ~np.isin(np.arange(space.points), trajectory.fixed)
        solutions = {solution.design.tobytes(): solution}
        multiplier, factor, was_feasible = 0.0, self.first_factor, None
        for _ in range(self.rounds):
            trajectory.require_budget()
            losses = solution.solved.losses()
            if not (typical := losses[np.arange(space.points), space.option_counts // 2].sum()):
                return
            if multiplier == 0:  # At first, losses count for a tenth of the cost.
                multiplier = space.typical_cost / typical / 10
            else:
                factor = factor if was_feasible in (None, solution.feasible) else math.sqrt(factor)
                multiplier = multiplier / factor if solution.feasible else multiplier * factor
                was_feasible = solution.feasible
            sized = (costs + multiplier * losses).argmin(axis=1).astype(np.int16)
            key = (design := np.where(is_free, sized, solution.design)).tobytes()
            solution = solutions[key] = solutions.get(key) or trajectory.visit(design)

    def preload(self, trajectory: Trajectory) -> None:
        trajectory.incumbent.solved.losses()
