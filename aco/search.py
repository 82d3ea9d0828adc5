"""One run: ask, evaluate and tell, until the budget is spent."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from aco.algorithms import Algorithm
from aco.archive import Archive
from aco.arrays import Designs, Indices
from aco.cache import Cache
from aco.guidance.errand import Errand, Outcome
from aco.space import Scores, SearchSpace
from aco.trails import concentration

Stop = Literal["evaluations", "seconds", "target", "interrupted"]
# A target is typed to the cent.
_TARGET_TOLERANCE = 0.005


@dataclass(frozen=True)
class Budget:
    """A run stops at the first of these that it reaches. `target` is a feasible cost."""

    evaluations: int | None = 50_000
    seconds: float | None = None
    target: float | None = None


class Workforce(Protocol):
    """Whoever solves designs, in this process or in many. Results must not depend on which."""

    def evaluate(self, designs: Designs) -> Scores: ...

    def improve(self, errands: Sequence[Errand], seconds: float) -> list[Outcome]: ...


@runtime_checkable
class Improving(Protocol):
    """An algorithm whose ants are improved by a local search. It is told the improved designs."""

    def errands(self, designs: Designs, evaluations: float) -> list[Errand]:
        """What the ants just asked for should do, in at most this many evaluations between them."""


class CurvePoint(NamedTuple):
    """The state after an iteration. Costs are those of feasible designs, and NaN where there is none."""

    iteration: int
    evaluations: int
    solves: int
    best_cost: float
    iteration_best: float
    feasible_share: float
    least_violation: float
    concentration: float


class Search:
    def __init__(self, algorithm: Algorithm, space: SearchSpace, workforce: Workforce, budget: Budget) -> None:
        self.algorithm = algorithm
        self.archive = Archive(space.points)
        self.curve: list[CurvePoint] = []
        self.evaluations = 0
        self.seconds = 0.0
        self._space, self._workforce, self._budget = space, workforce, budget
        self._improving = algorithm if isinstance(algorithm, Improving) else None
        self._cache = Cache(space.points)
        self._local_solves = 0

    @property
    def solves(self) -> int:
        return self._cache.solves + self._local_solves

    @property
    def share_spent(self) -> float:
        budget = self._budget
        return min(
            1.0, max(self.evaluations / (budget.evaluations or np.inf), self.seconds / (budget.seconds or np.inf))
        )

    def run(self, start: Designs | None = None, proceed: Callable[["Search"], bool] | None = None) -> Stop:
        """Search until the budget is spent, or until `proceed`, which is called after each iteration, says no."""
        began = time.perf_counter()
        if start is not None:
            self._evaluate_one(start)
        stop = self._spent() if self.curve else None
        while stop is None:
            self._iterate()
            self.seconds = time.perf_counter() - began
            stop = self._spent()
            if proceed is not None and not proceed(self) and stop is None:
                stop = "interrupted"
        if self.archive.least_violation > 0 and self._evaluations_left() > 0:
            self._evaluate_one(self._space.strongest)
        self.seconds = time.perf_counter() - began
        return stop

    def _evaluations_left(self) -> float:
        return np.inf if self._budget.evaluations is None else self._budget.evaluations - self.evaluations

    def _evaluations_to_spend(self) -> float:
        """While nothing is feasible, the last evaluation is saved for the strongest design."""
        return self._evaluations_left() - (self.archive.least_violation > 0 and self._budget.evaluations != 1)

    def _evaluations_in_time(self) -> float:
        """At the pace so far. On a large network one whole iteration can take seconds."""
        if self._budget.seconds is None or not self.seconds:
            return np.inf
        return float(np.ceil(self.evaluations * (self._budget.seconds - self.seconds) / self.seconds))

    def _spent(self) -> Stop | None:
        budget = self._budget
        if budget.target is not None and self.archive.best_cost <= budget.target + _TARGET_TOLERANCE:
            return "target"
        if self._evaluations_to_spend() <= 0:
            return "evaluations"
        return "seconds" if budget.seconds is not None and self.seconds >= budget.seconds else None

    def _iterate(self) -> None:
        designs, allowance = self.algorithm.ask(), self._evaluations_to_spend()
        if self._improving is None:  # A local search watches the clock itself.
            allowance = min(allowance, self._evaluations_in_time())
        if len(designs) > allowance:
            designs = designs[: int(allowance)]
        if self._improving is None:
            self.algorithm.tell(designs, self._evaluate(designs))
        else:
            self.algorithm.tell(*self._improve(self._improving.errands(designs, allowance)))

    def _evaluate_one(self, design: Designs) -> None:
        """Score a design by the same means as the algorithm's own, without telling the algorithm."""
        if self._improving is None:
            self._evaluate(design[None])
        else:
            self._improve([Errand(design)])

    def _improve(self, errands: Sequence[Errand]) -> tuple[Designs, Scores]:
        outcomes = self._workforce.improve(errands, (self._budget.seconds or np.inf) - self.seconds)
        improved = np.array([outcome.design for outcome in outcomes])
        scores = Scores(*np.array([outcome.scores for outcome in outcomes]).T.copy())
        # Ants count in turn, as if one had run after the other.
        spent = np.array([outcome.evaluations for outcome in outcomes])
        found_at = self.evaluations + spent.cumsum() - spent + [outcome.found_at for outcome in outcomes]
        self.evaluations += int(spent.sum())
        self._local_solves += int(spent.sum())
        self._record(improved, scores, found_at)
        return improved, scores

    def _evaluate(self, designs: Designs) -> Scores:
        scores = self._cache.evaluate(designs, self._workforce.evaluate)
        self.evaluations += len(designs)
        self._record(designs, scores, np.arange(self.evaluations - len(designs) + 1, self.evaluations + 1))
        return scores

    def _record(self, designs: Designs, scores: Scores, found_at: Indices) -> None:
        archive = self.archive
        iteration_best, feasible_share = archive.add(designs, scores, found_at)
        self.curve.append(
            CurvePoint(
                len(self.curve) + 1, self.evaluations, self.solves,
                archive.best_cost if archive.best_cost < np.inf else np.nan, iteration_best, feasible_share,
                archive.least_violation, concentration(self.algorithm.chances),
            )
        )  # fmt: skip
