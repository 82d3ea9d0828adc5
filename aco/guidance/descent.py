"""The fine work of an ant's walk: predict many moves from a solve, make them, and solve again."""

import numpy as np

from aco.arrays import Designs, Flags, Indices
from aco.guidance.moves import Ladder, region
from aco.guidance.planner import BARRED, Model, exchange, repair_and_trim
from aco.guidance.walk import Visit, Walk

# Exchanges are wasted on a model that many moves have made stale.
_EXCHANGE_ATTEMPTS, _FEW_MOVES = 60, 8
# Solves spent on mending a step that broke a limit, and steps that may fail outright.
_DETOURS, _SETBACKS = 3, 2


class Descent:
    def __init__(self, walk: Walk, ladder: Ladder) -> None:
        self._walk, self._ladder = walk, ladder
        self._points = _window(walk, ladder.window)
        self._free: Flags = ~np.isin(self._points, walk.held, kind="table")
        self._barred: list[tuple[int, int]] = []  # Moves whose predictions proved wrong.

    def run(self) -> None:
        """Step from the best design while that pays. When a step fails, mend it, or else take half as many moves.

        At worst this comes down to trying single moves on true solves, so a poor model slows it but does not stop it.
        """
        walk, errand = self._walk, self._walk.errand
        current, most_moves = walk.base, len(self._points)
        step: list[tuple[int, int]] = []
        detours = setbacks = 0
        while setbacks <= _SETBACKS:
            walk.require_budget()
            best = walk.base
            proposal, passes = self._propose(current, most_moves)
            if errand.home is not None and np.array_equal(proposal, errand.home):
                return
            changed, cost = np.flatnonzero(proposal != current.design), walk.space.cost(proposal)
            # Each step saves less than the last, so one that closes under half of the gap will not get there.
            hopeless = (
                passes and best.feasible and walk.evaluations > 2 and cost - errand.bar > max(best.cost - cost, 0)
            )
            if hopeless or (current is best and not len(changed)):
                if self._free.all():
                    return
                self._free[:] = True
            if current is best:
                if not len(changed):
                    continue
                step = list(zip(changed.tolist(), proposal[changed].tolist(), strict=True))
            if not walk.has_seen(proposal) and (cost < best.cost or not best.feasible):
                current = walk.visit(proposal)
                if current is walk.base:
                    detours, most_moves = 0, min(len(self._points), 2 * most_moves)
                    continue
                if detours < _DETOURS:
                    detours += 1
                    continue
            current, detours, setbacks = best, 0, setbacks + 1
            if len(step) <= 2:
                self._barred += step
            most_moves = len(step) // 2 if len(step) > 2 else 4

    def model(self, visit: Visit) -> Model:
        points, costs = self._points, self._walk.space.costs
        present = visit.design[points].astype(np.int64)
        options = self._ladder.options(visit.design, points)
        margins, effects, allowed = visit.observation.predict(points, options)
        rows = points * costs.shape[1]
        extra_cost = (costs.take(rows + options) - costs.take(rows + present)).astype(np.float32)
        open_moves = (options != present) & self._free & allowed.reshape(options.shape)
        for point, option in self._barred:
            open_moves &= (points != point) | (options != option)
        extra_cost[~open_moves] = BARRED
        return Model(margins, effects, extra_cost.ravel(), options.ravel(), present, np.zeros(len(points), bool))

    def _propose(self, visit: Visit, most_moves: int) -> tuple[Designs, bool]:
        """The design that the linear model advises, and whether the model expects it to pass."""
        model = self.model(visit)
        passes = repair_and_trim(model, most_moves)
        if passes and model.changed.sum() <= _FEW_MOVES:
            exchange(model, most_moves, _EXCHANGE_ATTEMPTS, self._walk.rng.random(len(model.options), np.float32))
        proposal = visit.design.copy()
        proposal[self._points] = model.chosen
        return proposal, passes


def _window(walk: Walk, size: int) -> Indices:
    """The points to work on: all of them, or on a large problem those around the ant's own changes."""
    space, base = walk.space, walk.base
    if size == space.points:
        return np.arange(size)
    seeds = walk.held[: size // 2].tolist() or [int(walk.rng.integers(space.points))]
    if not base.feasible:  # The bottlenecks may lie anywhere.
        strain = base.observation.strain()[np.arange(space.points), base.design]
        seeds += np.argsort(-strain * (base.design < space.strongest))[: size // 8].tolist()
    return region(space, seeds, size)
