"""Resizing the points whose load a perturbation has changed."""

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.local_search.operator import Operator
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, Positive
from aco.space import SearchSpace


class LoadSizing(Operator):
    """Each such point takes the option with the least cost + multiplier · loss, at the multiplier of the parent."""

    stage = 31

    rounds: Count = 3  # New sizes shift the loads again, but less each time.
    shift: Positive = 1.5  # A point whose loss has changed by a smaller factor is left to the descent.

    def run(self, trajectory: Trajectory) -> None:
        space, parent, rows = trajectory.space, trajectory.task.parent, np.arange(trajectory.space.points)
        if parent is None or trajectory.is_relaxed:
            return
        trajectory.require_budget()
        before = trajectory.solve(parent).losses()
        multipliers = _implied_multipliers(space, parent, before)[:, None]
        costs = np.where(space.offered, space.costs, np.inf)
        for _ in range(self.rounds):
            trajectory.require_budget()
            losses = trajectory.incumbent.solved.losses()
            now, then = losses[rows, parent], before[rows, parent]
            shifted = np.maximum(now, then) > self.shift * np.minimum(now, then)
            design = np.where(shifted, (costs + multipliers * losses).argmin(axis=1), parent).astype(np.int16)
            design[trajectory.fixed] = trajectory.task.design[trajectory.fixed]
            if trajectory.has_seen(design := np.where(space.is_predicted, design, trajectory.incumbent.design)):
                return
            trajectory.accept(design)


def _implied_multipliers(space: SearchSpace, design: Designs, losses: Floats) -> Floats:
    """For each point, a multiplier of its loss at which its option is the cheapest."""
    rows = np.arange(space.points)

    def break_even(weaker: Indices, stronger: Indices) -> Floats:
        extra_cost = space.costs[rows, stronger] - space.costs[rows, weaker]
        relief = losses[rows, weaker] - losses[rows, stronger]
        is_trade = (relief > 0) & (extra_cost > 0)
        return np.asarray(np.divide(extra_cost, relief, out=np.full(space.points, np.nan), where=is_trade))

    present = design.astype(np.int64)
    least = break_even(np.maximum(present - 1, 0), present)
    most = break_even(present, np.minimum(present + 1, space.strongest))
    between = np.sqrt(least * most)
    usual = np.nanmedian(between) if np.isfinite(between).any() else 0.0
    at_an_end = np.fmax(np.fmin(usual, most / 2), least * 2)
    return np.asarray(np.where(np.isfinite(between), between, at_an_end))
