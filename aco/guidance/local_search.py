"""Improving one design: predict many moves from a solve, make them, and solve again."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices
from aco.guidance.errand import Errand, Outcome
from aco.guidance.moves import Ladder, region
from aco.guidance.physics import Observation, Physics
from aco.guidance.planner import BARRED, Model, exchange, repair_and_trim
from aco.space import SearchSpace

_RESIZINGS = 10
# The spread of the random factors on each point's costs, which lead scouts to different layouts.
_COST_NOISE = 0.3
# Exchanges are fine work, and wasted on a model that many moves have made stale.
_EXCHANGE_ATTEMPTS, _FEW_MOVES = 60, 8
# Solves spent on mending a step that broke a limit, and steps that may fail outright.
_DETOURS, _SETBACKS = 3, 2
# Rounds of following the loads, and the factor by which a point's strain must shift to be resized.
_FOLLOWINGS, _STRAIN_SHIFT = 3, 1.5


class Visit(NamedTuple):
    design: Designs
    observation: Observation
    evaluation: int

    @property
    def cost(self) -> float:
        return self.observation.scores[0]

    @property
    def feasible(self) -> bool:
        return self.observation.scores[1] == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible designs come first, by cost, and the others follow by their total violation."""
        return self.observation.scores[2], self.cost


class _SpentError(Exception):
    """The errand has no evaluations or no time left."""


class LocalSearch:
    def __init__(self, space: SearchSpace, physics: Physics) -> None:
        self.space, self.physics, self.ladder = space, physics, Ladder(space)

    def improve(self, errand: Errand, out_of_time: Callable[[], bool] = lambda: False) -> Outcome:
        """The best design on the way from the errand's."""
        walk = _Walk(self, errand, out_of_time)
        with contextlib.suppress(_SpentError):
            if errand.resize and errand.home is None:
                walk.resize()
            elif errand.resize and errand.home is not None:
                walk.follow_load(errand.home)
            walk.descend()
        return Outcome(walk.best.design, walk.best.observation.scores, walk.evaluations, walk.best.evaluation)

    def warm_up(self) -> None:
        """Load or compile every loop that `improve` uses."""
        walk = _Walk(
            self,
            Errand(self.space.strongest),
            lambda: False,
        )
        walk.best.observation.strain()
        model = walk.model(walk.best, np.arange(1), np.ones(1, bool))
        repair_and_trim(model, 1)
        exchange(model, 1, 0, model.extra_cost)


def _implied_prices(space: SearchSpace, design: Designs, strain: Floats) -> Floats:
    """For each point, a price of strain at which its option is the best buy."""
    rows = np.arange(space.points)

    def break_even(weaker: Indices, stronger: Indices) -> Floats:
        extra_cost = space.costs[rows, stronger] - space.costs[rows, weaker]
        relief = strain[rows, weaker] - strain[rows, stronger]
        return np.asarray(
            np.divide(extra_cost, relief, out=np.full(space.points, np.nan), where=(relief > 0) & (extra_cost > 0))
        )

    present = design.astype(np.int64)
    least = break_even(np.maximum(present - 1, 0), present)
    most = break_even(present, np.minimum(present + 1, space.strongest))
    prices = np.sqrt(least * most)
    usual = np.nanmedian(prices) if np.isfinite(prices).any() else 0.0
    at_an_end = np.fmax(np.fmin(usual, most / 2), least * 2)
    return np.asarray(np.where(np.isfinite(prices), prices, at_an_end))


class _Walk:
    def __init__(self, search: LocalSearch, errand: Errand, out_of_time: Callable[[], bool]) -> None:
        self._space, self._physics, self._ladder = search.space, search.physics, search.ladder
        self._errand, self._out_of_time = errand, out_of_time
        self._rng = np.random.default_rng(errand.seed)
        self._held = np.array(errand.held, np.int64)
        self._barred: list[tuple[int, int]] = []  # Moves whose predictions proved wrong.
        self._seen = {errand.design.tobytes()}
        self.evaluations = 1
        self.best = Visit(errand.design, self._physics.observe(errand.design), 1)

    def _require_budget(self) -> None:
        if self.evaluations >= self._errand.allowance or self._out_of_time():
            raise _SpentError

    def _visit(self, design: Designs) -> Visit:
        self._seen.add(design.tobytes())
        self.evaluations += 1
        visit = Visit(design, self._physics.observe(design), self.evaluations)
        if visit.rank < self.best.rank:
            self.best = visit
        return visit

    def resize(self) -> None:
        """Give each point the option with the least cost + price · strain, at the price that just passes."""
        space, visit = self._space, self.best
        costs = np.where(space.offered, space.costs, np.inf) * self._rng.lognormal(0, _COST_NOISE, (space.points, 1))
        price, step, was_feasible = 0.0, 4.0, None
        for _ in range(_RESIZINGS):
            self._require_budget()
            strain = visit.observation.strain()
            if not (typical := strain[np.arange(space.points), space.option_counts // 2].sum()):
                return
            if price == 0:
                price = space.typical_cost / typical / 10
            else:
                step = step if was_feasible in (None, visit.feasible) else math.sqrt(step)
                price, was_feasible = price / step if visit.feasible else price * step, visit.feasible
            design = (costs + price * strain).argmin(axis=1).astype(np.int16)
            if design.tobytes() not in self._seen:
                visit = self._visit(design)

    def follow_load(self, home: Designs) -> None:
        """Resize the points whose load has changed since home, each at the price of strain that it had there.

        A load that takes another way needs many points to change at once, by more than a linear model foresees.
        """
        space, visit, rows = self._space, self.best, np.arange(self._space.points)
        self._require_budget()
        self.evaluations += 1
        before = self._physics.observe(home).strain()
        prices = _implied_prices(space, home, before)
        costs = np.where(space.offered, space.costs, np.inf)
        for _ in range(_FOLLOWINGS):
            self._require_budget()
            strain = visit.observation.strain()
            now, then = strain[rows, home], before[rows, home]
            shifted = np.maximum(now, then) > _STRAIN_SHIFT * np.minimum(now, then)
            design = np.where(shifted, (costs + prices[:, None] * strain).argmin(axis=1), home).astype(np.int16)
            design[self._held] = self._errand.design[self._held]
            if design.tobytes() in self._seen:
                return
            visit = self.best = self._visit(design)

    def descend(self) -> None:
        """Step from the best design while that pays. When a step fails, mend it, or else take half as many moves.

        At worst this comes down to trying single moves on true solves, so a poor model slows it but does not stop it.
        """
        errand, points = self._errand, self._window()
        free = ~np.isin(points, self._held, kind="table")
        current, most_moves = self.best, len(points)
        step: list[tuple[int, int]] = []
        detours = setbacks = 0
        while setbacks <= _SETBACKS:
            self._require_budget()
            best = self.best
            proposal, passes = self._propose(current, points, free, most_moves)
            if errand.home is not None and np.array_equal(proposal, errand.home):
                return
            changed, cost = np.flatnonzero(proposal != current.design), self._space.cost(proposal)
            # Each step saves less than the last, so one that closes under half of the gap will not get there.
            hopeless = (
                passes and best.feasible and self.evaluations > 2 and cost - errand.bar > max(best.cost - cost, 0)
            )
            if hopeless or (current is best and not len(changed)):
                if free.all():
                    return
                free[:] = True
            if current is best:
                if not len(changed):
                    continue
                step = list(zip(changed.tolist(), proposal[changed].tolist(), strict=True))
            if proposal.tobytes() not in self._seen and (cost < best.cost or not best.feasible):
                current = self._visit(proposal)
                if current is self.best:
                    detours, most_moves = 0, min(len(points), 2 * most_moves)
                    continue
                if detours < _DETOURS:
                    detours += 1
                    continue
            current, detours, setbacks = best, 0, setbacks + 1
            if len(step) <= 2:
                self._barred += step
            most_moves = len(step) // 2 if len(step) > 2 else 4

    def _window(self) -> Indices:
        """The points to work on: all of them, or on a large problem those around the ant's own changes."""
        space, size = self._space, self._ladder.window
        if size == space.points:
            return np.arange(size)
        seeds = self._held[: size // 2].tolist() or [int(self._rng.integers(space.points))]
        if not self.best.feasible:  # The bottlenecks may lie anywhere.
            strain = self.best.observation.strain()[np.arange(space.points), self.best.design]
            seeds += np.argsort(-strain * (self.best.design < space.strongest))[: size // 8].tolist()
        return region(space, seeds, size)

    def model(self, visit: Visit, points: Indices, free: Flags) -> Model:
        present = visit.design[points].astype(np.int64)
        options = self._ladder.options(visit.design, points)
        margins, effects, allowed = visit.observation.predict(points, options)
        costs, rows = self._space.costs, points * self._space.costs.shape[1]
        extra_cost = (costs.take(rows + options) - costs.take(rows + present)).astype(np.float32)
        open_moves = (options != present) & free & allowed.reshape(options.shape)
        for point, option in self._barred:
            open_moves &= (points != point) | (options != option)
        extra_cost[~open_moves] = BARRED
        return Model(margins, effects, extra_cost.ravel(), options.ravel(), present, np.zeros(len(points), bool))

    def _propose(self, visit: Visit, points: Indices, free: Flags, most_moves: int) -> tuple[Designs, bool]:
        """The design that the linear model advises, and whether the model expects it to pass."""
        model = self.model(visit, points, free)
        passes = repair_and_trim(model, most_moves)
        if passes and model.changed.sum() <= _FEW_MOVES:
            exchange(model, most_moves, _EXCHANGE_ATTEMPTS, self._rng.random(len(model.options), np.float32))
        proposal = visit.design.copy()
        proposal[points] = model.chosen
        return proposal, passes
