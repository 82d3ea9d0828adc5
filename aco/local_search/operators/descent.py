"""The descent: predict many moves from a solve, make them, and solve again."""

import numpy as np

from aco.arrays import Designs, Flags
from aco.local_search.linear_model import FORBIDDEN, LinearModel, exchange, repair_and_trim
from aco.local_search.operator import Operator, PerAnt
from aco.local_search.trajectory import Solution, Trajectory
from aco.parameters import Count, CountOrZero


class Descent(Operator):
    stage, for_every_ant = 60, True

    follows_annealing: PerAnt[bool] = False
    rounds_after_annealing: Count = 4  # That leaves small violations everywhere, and one round may see only a part.
    exchanges: CountOrZero = 60  # The ejection chains that a step tries. They take most of the step's time.
    exchange_after: CountOrZero = 8  # After more moves than this the model is stale, and exchanges are wasted on it.
    repairs: CountOrZero = 3  # The solves spent on a step that broke a limit, before it counts as a failure.
    failures: CountOrZero = 2  # After more, the solves are better spent on another ant.

    def run(self, trajectory: Trajectory) -> None:
        for _ in range(self.rounds_after_annealing if self.follows_annealing else 1):
            _Round(trajectory, self).run()

    def preload(self, trajectory: Trajectory) -> None:
        model = _Round(trajectory, self).model(trajectory.incumbent)
        repair_and_trim(model, 1)
        exchange(model, 1, 0, model.extra_cost)


class _Round:
    def __init__(self, trajectory: Trajectory, keys: Descent) -> None:
        self._trajectory, self._keys, self._points = trajectory, keys, trajectory.window()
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
        while failures <= self._keys.failures:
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
                self._free[:] = True  # The rest has settled around the fixed points, which may now move too.
            if current is best:
                if not len(changed):
                    continue
                step = list(zip(changed.tolist(), proposal[changed].tolist(), strict=True))
            if not trajectory.has_seen(proposal) and (cost < best.cost or not best.feasible):
                current = trajectory.visit(proposal)
                if current is trajectory.incumbent:
                    repairs, most_moves = 0, min(len(self._points), 2 * most_moves)
                    continue
                if repairs < self._keys.repairs:
                    repairs += 1
                    continue
            current, repairs, failures = best, 0, failures + 1
            if len(step) <= 2:
                self._tabu += step
            most_moves = len(step) // 2 if len(step) > 2 else 4

    def model(self, solution: Solution) -> LinearModel:
        points, costs = self._points, self._trajectory.space.costs
        present = solution.design[points].astype(np.int64)
        options = self._trajectory.neighbourhood.options(solution.design, points)
        margins, effects, allowed = solution.solved.predict(points, options)
        rows = points * costs.shape[1]
        extra_cost = (costs.take(rows + options) - costs.take(rows + present)).astype(np.float32)
        if self._trajectory.has_hidden_costs:
            extra_cost += solution.solved.hidden_costs(points, options, self._trajectory.weight)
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
        if passes and model.changed.sum() <= self._keys.exchange_after:
            exchange(model, most_moves, self._keys.exchanges, trajectory.rng.random(len(model.options), np.float32))
        proposal = solution.design.copy()
        proposal[self._points] = model.chosen
        if not (trajectory.has_hidden_costs or trajectory.space.black_box):
            return proposal, passes, trajectory.space.cost(proposal)
        made = (options == model.chosen) & (options != solution.design[self._points])
        return proposal, passes, solution.cost + float(extra_cost[made.ravel()].sum())
