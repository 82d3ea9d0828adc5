"""Simulated annealing on an augmented Lagrangian, for a design that must pass hundreds of scenarios.

So many limits bind there that hardly a move keeps them all, and a descent stalls far from the best layout. Here the
design may break limits. Each limit has a Lagrange multiplier, which rises while it is broken and decays while it is
not. Every step solves one design, and then makes many moves on its linear model by the Metropolis rule.
"""

from typing import NamedTuple

import numpy as np

from aco.arrays import Flags, Indices, Singles
from aco.compiled import compiled, inner
from aco.local_search.neighbourhood import Neighbourhood, region
from aco.local_search.trajectory import Trajectory
from aco.space import SearchSpace

# Each falls or rises geometrically from its first value to its last. Costs are in those of a mean move.
_TEMPERATURE = (0.12, 0.02)
_SMOOTHING = (24.0, 0.7)  # The margin at which a limit begins to be felt.
_LEAST_MULTIPLIER = (0.006, 0.4)
_FIRST_MULTIPLIER, _MULTIPLIER_STEP = 0.06, 0.05
_MOVES_PER_POINT, _MOST_POINTS = 0.08, 2048
# A move that takes more than this from a margin interacts with others that do.
_LARGE_EFFECT = 0.3
# A step is undone if its worst violation exceeds the model's by this many times the smoothing. Its savings are then
# tabu for some steps.
_SURPRISE, _TABU_STEPS = 3.0, 10
# Until the design is feasible, the schedule then runs on by this share of its length at each step.
_QUENCHING = 0.1
# The evaluations, and the time of as many steps, that are kept for the descent to a feasible design.
RESERVE = 30


class _Step(NamedTuple):
    margins: Singles
    effects: Singles  # By limit and move.
    stiffness: Singles  # Per limit: its penalty is this times the square of its margin's shortfall from `smoothing`.
    smoothing: float
    extra_cost: Singles  # Per move.
    thresholds: Singles  # How much each move may add to the Lagrangian.
    points: Indices


class Annealing:
    def __init__(self, space: SearchSpace) -> None:
        self._space, self._neighbourhood = space, Neighbourhood(space, every_step=True)
        self._first_neighbour = np.cumsum([0, *map(len, space.neighbours)])
        self._neighbours = np.array([point for near in space.neighbours for point in near], np.int64)

    def run(self, trajectory: Trajectory, steps: int) -> None:
        """Leave the last design as the incumbent. It cools faster if the time would not last for all the steps."""
        multipliers, tabu = _Multipliers(), np.zeros(self._space.points, np.int64)
        steps = min(steps, trajectory.task.max_evaluations - trajectory.evaluations - RESERVE)
        progress, taken, at_first = 0.0, 0, trajectory.seconds_left()
        while progress < 1 and steps > 0:
            trajectory.require_budget()
            self._step(trajectory, multipliers, tabu, progress)
            taken, left = taken + 1, trajectory.seconds_left()
            affordable = left * taken / (at_first - left) - RESERVE if left < at_first else np.inf
            progress += max(1 / steps, (1 - progress) / max(affordable, 1))
        for extra in range(1, RESERVE // 2 if taken else 0):
            if trajectory.incumbent.feasible:
                break
            trajectory.require_budget()
            self._step(trajectory, multipliers, tabu, 1 + extra * _QUENCHING)

    def _step(self, trajectory: Trajectory, multipliers: "_Multipliers", tabu: Indices, progress: float) -> None:
        """`tabu` counts the steps for which each point may not be weakened."""
        space, rng, solution = self._space, trajectory.rng, trajectory.incumbent
        temperature, smoothing, least = (
            first * (last / first) ** progress for first, last in (_TEMPERATURE, _SMOOTHING, _LEAST_MULTIPLIER)
        )
        points = np.arange(space.points)
        if space.points > _MOST_POINTS:
            points = region(space, [int(rng.integers(space.points))], _MOST_POINTS)
        present, options = solution.design[points], self._neighbourhood.drawn(solution.design, points, rng)
        limits, margins, effects, allowed = solution.solved.predict_by_limit(points, options)
        extra_cost = (space.costs[points, options] - space.costs[points, present]).ravel()
        tabu -= 1
        may_weaken = (tabu[points] < 0) & (progress <= 1)
        is_open = ((options > present) | ((options < present) & may_weaken)).ravel() & allowed
        if not is_open.any():
            return
        extra_cost = np.where(is_open, extra_cost / (np.abs(extra_cost[is_open]).mean() or 1), 1e30)
        stiffness = multipliers.updated(limits, -margins / smoothing, least) / (2 * smoothing)
        thresholds = temperature * rng.standard_exponential(len(extra_cost), np.float32)
        step = _Step(
            margins, effects, stiffness.astype(np.float32), smoothing, extra_cost.astype(np.float32),
            thresholds.astype(np.float32), points,
        )  # fmt: skip
        most = int(_MOVES_PER_POINT * len(points)) + 1
        if len(made := np.flatnonzero(_sweep(step, self._first_neighbour, self._neighbours, most))):
            design = solution.design.copy()
            design[points[made % len(points)]] = options.ravel()[made]
            trajectory.accept(design)
            foreseen = -(margins + effects[:, made].sum(axis=1)).min(initial=0)
            if trajectory.incumbent.violation > max(foreseen, solution.violation) + _SURPRISE * smoothing:
                trajectory.incumbent, tabu[design < solution.design] = solution, _TABU_STEPS

    def preload(self, trajectory: Trajectory) -> None:
        self._step(trajectory, _Multipliers(), np.zeros(self._space.points, np.int64), 0.0)


class _Multipliers:
    """By the number of each limit. Only limits at risk are predicted, so one that is not named is taken as slack."""

    def __init__(self) -> None:
        self._limits, self._values, self._of_others = np.empty(0, np.int64), np.empty(0), _FIRST_MULTIPLIER

    def updated(self, limits: Indices, violations: Singles, least: float) -> Singles:
        known, places = np.unique(np.append(self._limits, limits), return_inverse=True)
        values, worst = np.full(len(known), self._of_others), np.full(len(known), -1, np.float32)
        values[places[: len(self._limits)]], named = self._values, places[len(self._limits) :]
        np.maximum.at(worst, named, np.minimum(violations, 2))
        self._limits, self._values = known, np.clip(values * np.exp(_MULTIPLIER_STEP * worst), least, 1e6)
        self._of_others = max(self._of_others * np.exp(-_MULTIPLIER_STEP), least)
        return np.asarray(self._values[named], np.float32)


@compiled
def _sweep(step: _Step, first_neighbour: Indices, neighbours: Indices, most: int) -> Flags:
    """Which moves are made, the best first. No two are at neighbours, whose effects would be far from adding up."""
    shortfalls = np.float32(step.smoothing) - step.margins
    changes, harms = step.extra_cost.copy(), np.zeros(len(shortfalls), np.float32)
    for limit in range(len(shortfalls)):
        _add_penalties(step.effects[limit], shortfalls[limit], step.stiffness[limit], changes)
    made, is_frozen = np.zeros(len(changes), np.bool_), np.zeros(len(first_neighbour), np.bool_)
    for move in np.argsort(changes - step.thresholds):
        point = step.points[move % len(step.points)]
        if not most or is_frozen[point] or not changes[move] < step.thresholds[move]:
            continue
        if step.extra_cost[move] + _penalty(step, move, shortfalls, harms) < step.thresholds[move]:
            for limit in range(len(shortfalls)):
                shortfalls[limit] -= step.effects[limit, move]
                harms[limit] = max(harms[limit], -step.effects[limit, move] - _LARGE_EFFECT)
            made[move], is_frozen[point], most = True, True, most - 1
            is_frozen[neighbours[first_neighbour[point] : first_neighbour[point + 1]]] = True
    return made


@inner
def _add_penalties(effects: Singles, shortfall: np.float32, stiffness: np.float32, changes: Singles) -> None:
    before = max(shortfall, np.float32(0))
    for move in range(len(changes)):
        after = max(shortfall - effects[move], np.float32(0))
        changes[move] += stiffness * (after - before) * (after + before)


@inner
def _penalty(step: _Step, move: int, shortfalls: Singles, harms: Singles) -> float:
    """Two narrowed pipes that back each other up do more harm than their sum, so the lesser harm counts twice."""
    change = 0.0
    for limit in range(len(shortfalls)):
        effect = step.effects[limit, move]
        effect -= min(harms[limit], max(-effect - _LARGE_EFFECT, 0.0))
        before, after = max(shortfalls[limit], 0.0), max(shortfalls[limit] - effect, 0.0)
        change += step.stiffness[limit] * (after - before) * (after + before)
    return change
