"""Simulated annealing on an augmented Lagrangian, for a design that must pass hundreds of scenarios.

So many limits bind there that hardly a move keeps them all, and a descent stalls far from the best layout. Here the
design may break limits. Each limit has a Lagrange multiplier, which rises while it is broken and decays while it is
not. Every step solves one design, and then makes many moves on its linear model by the Metropolis rule.
"""

import numpy as np

from aco.arrays import Indices, Singles
from aco.local_search import cooling
from aco.local_search.cooling import FIRST_MULTIPLIER, MULTIPLIER_STEP, RESERVE
from aco.local_search.linear_model import FORBIDDEN
from aco.local_search.metropolis import sweep
from aco.local_search.neighbourhood import Neighbourhood, region
from aco.local_search.trajectory import Trajectory

_MOST_POINTS = 2048
# The savings of a step that was undone are tabu for this many.
_TABU_STEPS = 10
# Until the design is feasible, the schedule runs on by this share of its length at each step.
_QUENCHING = 0.1


def anneal(trajectory: Trajectory, neighbourhood: Neighbourhood) -> None:
    """Leave the last design as the incumbent."""
    walk, before = _Walk(trajectory, neighbourhood), trajectory.evaluations
    for progress in trajectory.schedule(trajectory.task.annealing, reserve=RESERVE):
        walk.step(progress)
    for extra in range(1, RESERVE // 2 if trajectory.evaluations > before else 0):
        if trajectory.incumbent.feasible:
            break
        walk.step(1 + extra * _QUENCHING)


def preload(trajectory: Trajectory, neighbourhood: Neighbourhood) -> None:
    _Walk(trajectory, neighbourhood).step(0.0)


class _Walk:
    def __init__(self, trajectory: Trajectory, neighbourhood: Neighbourhood) -> None:
        self._trajectory, self._neighbourhood, self._multipliers = trajectory, neighbourhood, _Multipliers()
        self._tabu = np.zeros(trajectory.space.points, np.int64)  # The steps for which a point may not be weakened.

    def step(self, progress: float) -> None:
        trajectory, near, tabu = self._trajectory, self._neighbourhood, self._tabu
        trajectory.require_budget()
        space, rng, solution = trajectory.space, trajectory.rng, trajectory.incumbent
        temperature, smoothing, least = cooling.heat_at(progress, trajectory.task.temperature)
        points = np.arange(space.points)
        if space.points > _MOST_POINTS:
            points = region(space, [int(rng.integers(space.points))], _MOST_POINTS)
        present, options = solution.design[points], near.drawn(solution.design, points, rng)
        limits, margins, effects, allowed = solution.solved.predict_by_limit(points, options)
        extra_cost = (space.costs[points, options] - space.costs[points, present]).ravel()
        tabu -= 1
        may_weaken = (tabu[points] < 0) & (progress <= 1)
        is_open = ((options > present) | ((options < present) & may_weaken)).ravel() & allowed
        if not is_open.any():
            return
        mean_move = np.abs(extra_cost[is_open]).mean() or 1
        scaled = np.where(is_open, extra_cost / mean_move, FORBIDDEN).astype(np.float32)
        if trajectory.has_hidden_costs:
            hidden = solution.solved.hidden_costs(points, options, trajectory.task.price)
            scaled = cooling.with_hidden_costs(scaled, hidden / mean_move)
        stiffness = self._multipliers.updated(limits, -margins / smoothing, least) / np.float32(2 * smoothing)
        thresholds = np.float32(temperature) * rng.standard_exponential(len(extra_cost), np.float32)
        made, _, shortfalls = sweep(
            np.float32(smoothing) - margins, effects, stiffness, scaled, thresholds,
            np.tile(points, len(options)), near.first_neighbour, near.neighbours, cooling.most_moves(len(points)),
        )  # fmt: skip
        if len(made):
            design = solution.design.copy()
            design[points[made % len(points)]] = options.ravel()[made]
            trajectory.accept(design)
            foreseen = shortfalls.max(initial=smoothing) - smoothing
            if trajectory.incumbent.violation > max(foreseen, solution.violation) + cooling.SURPRISE * smoothing:
                trajectory.incumbent, tabu[design < solution.design] = solution, _TABU_STEPS


class _Multipliers:
    """By the number of each limit. Only limits at risk are predicted, so one that is not named is taken as slack."""

    def __init__(self) -> None:
        self._limits, self._values, self._of_others = np.empty(0, np.int64), np.empty(0), FIRST_MULTIPLIER

    def updated(self, limits: Indices, violations: Singles, least: float) -> Singles:
        known, places = np.unique(np.append(self._limits, limits), return_inverse=True)
        values, worst = np.full(len(known), self._of_others), np.full(len(known), -1, np.float32)
        values[places[: len(self._limits)]], named = self._values, places[len(self._limits) :]
        np.maximum.at(worst, named, np.minimum(violations, 2))
        self._limits, self._values = known, np.clip(values * np.exp(MULTIPLIER_STEP * worst), least, 1e6)
        self._of_others = max(self._of_others * np.exp(-MULTIPLIER_STEP), least)
        return np.asarray(self._values[named], np.float32)
