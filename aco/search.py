"""The one loop of every algorithm: ask, evaluate or improve, and tell, until the budget or the designs run out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, cast

import numpy as np

from aco.algorithm import Algorithm, WithLocalSearch
from aco.archive import Archive
from aco.arrays import Designs, Floats, Indices
from aco.cache import MOST_ENTRIES, Cache
from aco.clock import Clock
from aco.compiled import preload
from aco.enumeration import enumerated
from aco.front import Front, hypervolume
from aco.local_search.operator import Operator
from aco.local_search.operators import built_in_operators
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace
from aco.trails import concentration

Stop = Literal["evaluations", "seconds", "target", "exhausted", "interrupted"]
# A target is typed to the cent.
_TARGET_TOLERANCE = 0.005
# A larger cache is left out of a saved state. That changes no result, only the count of solves.
_MOST_SAVED_SCORES = 1 << 18
# The designs of one iteration, when a search goes through all that there are.
_ENUMERATED_AT_ONCE = 128
# So few designs are solved in a moment, and no local search need try its luck first.
_FEW_DESIGNS = 1024


@dataclass(frozen=True)
class Budget:
    """A run stops at the first of these that it reaches. `target` is a feasible cost."""

    evaluations: int | None = 50_000
    seconds: float | None = None
    target: float | None = None


class Evaluator(Protocol):
    """Whoever solves designs, in this process or in many. Results must not depend on which."""

    def preload(self, operators: Sequence[Operator]) -> None:
        """Get ready for a run whose local searches use these operators, before its clock starts."""

    def evaluate(self, designs: Designs) -> Floats:
        """The table that `Scores.from_table` reads."""

    def improve(self, tasks: Sequence[LocalSearchTask], seconds: float) -> list[LocalSearchResult]:
        """Tasks that have not begun when the `seconds` are up have no result. The first always has."""


class CurvePoint(NamedTuple):
    """The state of a run after an iteration. Costs are those of feasible designs, and NaN where there is none.

    Attributes:
        iteration: Counted from 1.
        evaluations: So far, cached or not.
        solves: The designs that were really solved so far.
        best_cost: So far.
        iteration_best: The least cost of this iteration.
        feasible_share: Of this iteration's designs.
        least_violation: So far.
        concentration: The mean chance of each point's likeliest option. At 1, all ants agree.
    """

    iteration: int
    evaluations: int
    solves: int
    best_cost: float
    iteration_best: float
    feasible_share: float
    least_violation: float
    concentration: float


class SearchState(NamedTuple):
    """All that a search has learnt, between two iterations."""

    algorithm: Algorithm
    archive: Archive
    curve: list[CurvePoint]
    times: list[float]
    cache: Cache
    seconds: float
    front: Front
    hypervolumes: list[float]
    enumerated: int


class Search:
    def __init__(
        self, algorithm: Algorithm, space: SearchSpace, evaluator: Evaluator, budget: Budget, front_points: int = 1000
    ) -> None:
        self.algorithm = algorithm
        self.archive = Archive(space.points)
        self.curve: list[CurvePoint] = []
        self.times: list[float] = []  # The seconds at each point of the curve.
        # It has some points to spare, for those that fail their certificate.
        self.front, self.front_points = Front(max(2 * front_points, 64)), front_points
        self.hypervolumes: list[float] = []  # At each point of the curve, in a search for a front.
        self.evaluations = self.solves = 0
        self.seconds, self._clock = 0.0, Clock(budget.seconds)
        self.ants = 1  # The most designs that the algorithm has asked for at once.
        self.space, self._evaluator, self.budget = space, evaluator, budget
        self.has_local_search = isinstance(algorithm, WithLocalSearch)
        self._cache = Cache(space.points)
        self._enumerated = 0
        # The number of the evaluation that went to the strongest design, because the algorithm found nothing feasible.
        self.fallback_at: int | None = None
        preload()
        space.mended(space.strongest[None])
        # An algorithm that does not list its operators may ask for any of them.
        supported = [kind() for kind in built_in_operators() if self.has_local_search and kind.supports(space)]
        evaluator.preload(getattr(algorithm, "local_search_operators", supported))

    def state(self) -> SearchState:
        """Not a copy."""
        # Where the cache can hold every design, it also tells when the search has seen them all.
        is_kept = len(self._cache) <= _MOST_SAVED_SCORES or self.space.design_count <= MOST_ENTRIES
        return SearchState(
            self.algorithm, self.archive, self.curve, self.times, self._cache if is_kept else Cache(self.space.points),
            self.seconds, self.front, self.hypervolumes, self._enumerated,
        )  # fmt: skip

    def restore(self, state: SearchState) -> None:
        """`run` then goes on from there."""
        self.algorithm, self.archive, self.curve, self.times, self._cache, self.seconds = state[:6]
        self.front, self.hypervolumes, self._enumerated = state.front, state.hypervolumes, state.enumerated
        self.evaluations, self.solves = self.curve[-1].evaluations, self.curve[-1].solves

    @property
    def chances(self) -> Floats:
        """Equal ones, for an algorithm that has none."""
        chances = getattr(self.algorithm, "chances", None)
        if chances is None:
            return self.space.offered / self.space.option_counts[:, None]
        if np.shape(chances) != self.space.costs.shape:
            raise ValueError(f"`chances` must have the shape {self.space.costs.shape}, not {np.shape(chances)}.")
        return np.ascontiguousarray(chances, np.float64)

    @property
    def share_spent(self) -> float:
        budget = self.budget
        of_evaluations = self.evaluations / (budget.evaluations or np.inf)
        return min(1.0, max(of_evaluations, self.seconds / (budget.seconds or np.inf)))

    def hypervolume(self, points: Floats) -> float:
        return hypervolume(points, self.space.dearest, self.space.objective_range)

    def run(self, start: Designs | None = None, proceed: Callable[["Search"], bool] | None = None) -> Stop:
        """Search until the budget is spent, every design has been seen, or `proceed` says no after an iteration.

        `start` is a design, or a row for each of several. If nothing was feasible, the strongest design is tried
        last, if there is time, and kept if it passes. That is no find of the algorithm's: see `fallback_at`.
        """
        self._clock.start(self.seconds)
        if start is not None and not self.curve:
            self._record(*self._evaluate(self._checked(np.atleast_2d(start)[: self.budget.evaluations])))
        stop = self._spent() if self.curve else None
        while stop is None:
            self._iterate()
            self.seconds = self._clock.seconds
            stop = self._spent()
            if proceed is not None and not proceed(self) and stop is None:
                stop = "interrupted"
        if self.archive.least_violation > 0 and self._evaluations_left() > 0 and stop not in ("exhausted", "seconds"):
            self._try_the_strongest()
        self.seconds = self._clock.seconds
        return stop

    def _try_the_strongest(self) -> None:
        self.fallback_at = self.evaluations + 1
        design, table, found_at = self._evaluate(self.space.strongest[None])
        if Scores.from_table(table).violation[0] == 0:
            self._record(design, table, found_at)
        else:  # To build everything and still fail is no attempt worth showing, however near it comes.
            self._extend_curve(np.nan, 0.0, has_front_grown=False)

    def _iterate(self) -> None:
        if self._enumerated:
            return self._enumerate()
        designs = self._checked(self.algorithm.ask())
        if len(designs) > (most := self._evaluations_to_spend()):
            designs = designs[: int(most)]
        self.ants = max(self.ants, len(designs))
        if self.has_local_search:
            tasks = cast(WithLocalSearch, self.algorithm).local_search_tasks(designs, self._evaluations_to_spend())
            if self._should_enumerate(tasks):
                return self._enumerate()
            results = self._evaluator.improve(tasks, self._clock.limit - self._clock.seconds)
            designs, table, found_at = self._count(results)
            if len(results) < len(tasks):  # The run is over, and the algorithm expects a row for each ant.
                self._record(designs, table, found_at)
                return None
        else:
            designs, table, found_at = self._evaluate(designs)
        return self.algorithm.tell(designs, self._record(designs, table, found_at))

    def _should_enumerate(self, tasks: Sequence[LocalSearchTask]) -> bool:
        """Whether local searches make more solves than there are designs, and the budget covers all of those.

        They share no cache, so they would solve the same designs again and again, and never know that they were done.
        With no prediction to trust, they also give way at the last moment at which the budget still covers all.
        """
        count, limit, left = self.space.design_count, self.budget.seconds, self._evaluations_to_spend()
        if count > min(left, MOST_ENTRIES):
            return False
        planned = sum(task.max_evaluations for task in tasks)
        is_last_chance = self.space.black_box and count > left - planned
        if count > self.solves + planned * (count <= _FEW_DESIGNS) and not is_last_chance:
            return False
        if limit is None or count <= _ENUMERATED_AT_ONCE:
            return True
        return self.solves > 0 and count * self.seconds / self.solves <= limit - self.seconds

    def _enumerate(self) -> None:
        """Evaluate the next of all designs. The algorithm is not told of them, since it will not be asked again."""
        designs, table, found_at = self._evaluate(enumerated(self.space, self._enumerated, _ENUMERATED_AT_ONCE))
        self._enumerated += len(designs)
        self._record(designs, table, found_at)

    def _evaluations_left(self) -> float:
        return np.inf if self.budget.evaluations is None else self.budget.evaluations - self.evaluations

    def _evaluations_to_spend(self) -> float:
        """While nothing is feasible, the last evaluation is saved for the strongest design."""
        return self._evaluations_left() - (self.archive.least_violation > 0 and self.budget.evaluations != 1)

    def _checked(self, asked: Designs) -> Designs:
        """The compiled loops take only one type of array. The evaluator checks its options."""
        designs = np.ascontiguousarray(asked, np.int16)
        if designs.ndim != 2 or designs.shape[1] != self.space.points or not len(designs):
            raise ValueError(f"`ask` must return rows of {self.space.points} options, not the shape {designs.shape}.")
        if designs is not asked and not np.array_equal(designs, asked):
            raise ValueError("`ask` must return whole numbers, each the place of an option.")
        return self.space.mended(designs)

    def _spent(self) -> Stop | None:
        budget = self.budget
        if budget.target is not None and self.archive.best_cost <= budget.target + _TARGET_TOLERANCE:
            return "target"
        if len(self._cache) >= self.space.design_count:
            return "exhausted"
        if self._evaluations_to_spend() <= 0:
            return "evaluations"
        return "seconds" if self._clock.is_up() else None

    def _evaluate(self, designs: Designs) -> tuple[Designs, Floats, Indices]:
        """The designs that there was time for, their table of scores, and the evaluation that gave each.

        One iteration can take minutes, so under a time limit it is solved in pieces. That changes no score.
        """
        before, done, tables = self.evaluations, 0, list[Floats]()
        while done < len(designs) and not (done and self._clock.is_up()):
            piece = designs[done : done + self._clock.affordable(len(designs) - done)]
            began, solves = self._clock.seconds, self.solves
            self.evaluations, done = self.evaluations + len(piece), done + len(piece)
            tables.append(self._cache.evaluate(piece, self._solve))
            if self.solves > solves:
                self._clock.note(self.solves - solves, self._clock.seconds - began)
        table = np.hstack(tables) if tables[1:] else tables[0]
        return designs[:done], table, np.arange(before + 1, self.evaluations + 1)

    def _solve(self, designs: Designs) -> Floats:
        self.solves += len(designs)
        return self._evaluator.evaluate(designs)

    def _count(self, results: Sequence[LocalSearchResult]) -> tuple[Designs, Floats, Indices]:
        """As `_evaluate`, for the designs that local searches have reached."""
        improved, columns, spent, found_after = map(np.array, zip(*(result[:4] for result in results), strict=True))
        # Ants count in turn, as if one had run after the other.
        found_at = self.evaluations + spent.cumsum() - spent + found_after
        parts = [(improved, columns.T, found_at)]
        for result, end in zip(results, self.evaluations + spent.cumsum(), strict=True):
            if result.others is not None:
                parts.append((*result.others, np.full(len(result.others[0]), end)))
        self.evaluations += int(spent.sum())
        self.solves += int(spent.sum())
        every_design, tables, counts = zip(*parts, strict=True)
        return np.concatenate(every_design), np.ascontiguousarray(np.hstack(tables)), np.concatenate(counts)

    def _record(self, designs: Designs, table: Floats, found_at: Indices) -> Scores:
        scores = Scores.from_table(table)
        has_front_grown = self.space.has_front and len(self.front.add(designs, scores, found_at)) > 0
        self._extend_curve(*self.archive.add(designs, scores, found_at), has_front_grown=has_front_grown)
        return scores

    def _extend_curve(self, iteration_best: float, feasible_share: float, *, has_front_grown: bool) -> None:
        archive = self.archive
        self.curve.append(
            CurvePoint(
                len(self.curve) + 1, self.evaluations, self.solves,
                archive.best_cost if archive.best_cost < np.inf else np.nan, iteration_best, feasible_share,
                archive.least_violation, concentration(self.chances),
            )
        )  # fmt: skip
        if self.space.has_front:
            is_new = has_front_grown or not self.hypervolumes
            self.hypervolumes.append(self.hypervolume(self.front.points) if is_new else self.hypervolumes[-1])
        self.times.append(self._clock.seconds)
