"""The descent: predict many moves from a solve, make them, and solve again."""

import numpy as np

from aco.arrays import Designs, Flags, Indices
from aco.local_search.linear_model import FORBIDDEN, LinearModel, exchange, repair_and_trim
from aco.local_search.neighbourhood import Neighbourhood, region
from aco.local_search.trajectory import Solution, Trajectory

# Exchanges are wasted on a model that many moves have made stale.
_EXCHANGE_ATTEMPTS, _FEW_MOVES = 60, 8
# Solves spent on repairing a step that broke a limit, and steps that may fail outright.
_REPAIRS, _FAILURES = 3, 2


class Descent:
    def __init__(self, trajectory: Trajectory, neighbourhood: Neighbourhood) -> None:
        self._trajectory, self._neighbourhood = trajectory, neighbourhood
        self._points = window(trajectory, neighbourhood.window)
        self._free: Flags = ~np.isin(self._points, trajectory.fixed, kind="table")
        self._tabu: list[tuple[int, int]] = []  # Moves whose predictions proved wrong.

    def run(self) -> None:
        """Step from the best design while that pays. When a step fails, repair it, or else take half as many moves.

        At worst this comes down to trying single moves on true solves, so a poor model slows it but does not stop it.
        """
        trajectory, task = self._trajectory, self._trajectory.task
        current, most_moves = trajectory.incumbent, len(self._points)
        step: list[tuple[int, int]] = []
        repairs = failures = 0
        while failures <= _FAILURES:
            trajectory.require_budget()
            best = trajectory.incumbent
            proposal, passes, cost = self._propose(current, most_moves)
            if task.parent is not None and np.array_equal(proposal, task.parent):
                return
            changed = np.flatnonzero(proposal != current.design)
            # Each step saves less than the last, so one that closes under half of the gap will not get there.
            too_far = cost - task.cost_to_beat > max(best.cost - cost, 0)
            hopeless = too_far and passes and best.feasible and trajectory.evaluations > 2
            if hopeless or (current is best and not len(changed)):
                if self._free.all():
                    return
                self._free[:] = True
            if current is best:
                if not len(changed):
                    continue
                step = list(zip(changed.tolist(), proposal[changed].tolist(), strict=True))
            if not trajectory.has_seen(proposal) and (cost < best.cost or not best.feasible):
                current = trajectory.visit(proposal)
                if current is trajectory.incumbent:
                    repairs, most_moves = 0, min(len(self._points), 2 * most_moves)
                    continue
                if repairs < _REPAIRS:
                    repairs += 1
                    continue
            current, repairs, failures = best, 0, failures + 1
            if len(step) <= 2:
                self._tabu += step
            most_moves = len(step) // 2 if len(step) > 2 else 4

    def model(self, solution: Solution) -> LinearModel:
        points, costs = self._points, self._trajectory.space.costs
        present = solution.design[points].astype(np.int64)
        options = self._neighbourhood.options(solution.design, points)
        margins, effects, allowed = solution.solved.predict(points, options)
        rows = points * costs.shape[1]
        extra_cost = (costs.take(rows + options) - costs.take(rows + present)).astype(np.float32)
        if self._trajectory.has_hidden_costs:
            extra_cost += solution.solved.hidden_costs(points, options, self._trajectory.task.price)
        open_moves = (options != present) & self._free & allowed.reshape(options.shape)
        for point, option in self._tabu:
            open_moves &= (points != point) | (options != option)
        extra_cost[~open_moves] = FORBIDDEN
        return LinearModel(margins, effects, extra_cost.ravel(), options.ravel(), present, np.zeros(len(points), bool))

    def _propose(self, solution: Solution, most_moves: int) -> tuple[Designs, bool, float]:
        """The design that the linear model advises, whether the model expects it to pass, and at what cost."""
        model, trajectory = self.model(solution), self._trajectory
        options, extra_cost = model.options.reshape(-1, len(self._points)).copy(), model.extra_cost.copy()
        passes = repair_and_trim(model, most_moves)
        if passes and model.changed.sum() <= _FEW_MOVES:
            exchange(model, most_moves, _EXCHANGE_ATTEMPTS, trajectory.rng.random(len(model.options), np.float32))
        proposal = solution.design.copy()
        proposal[self._points] = model.chosen
        if not trajectory.has_hidden_costs:
            return proposal, passes, trajectory.space.cost(proposal)
        made = (options == model.chosen) & (options != solution.design[self._points])
        return proposal, passes, solution.cost + float(extra_cost[made.ravel()].sum())


def window(trajectory: Trajectory, size: int) -> Indices:
    """The points to work on: all of them, or on a large problem those around the ant's own changes."""
    space, incumbent = trajectory.space, trajectory.incumbent
    if size == space.points:
        return np.arange(size)
    seeds = trajectory.fixed[: size // 2].tolist() or [int(trajectory.rng.integers(space.points))]
    if not incumbent.feasible:  # The bottlenecks may lie anywhere.
        losses = incumbent.solved.losses()[np.arange(space.points), incumbent.design]
        seeds += np.argsort(-losses * (incumbent.design < space.strongest))[: size // 8].tolist()
    return region(space, seeds, size)
