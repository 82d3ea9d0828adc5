"""The designs that one local search has solved, and what is left of its budget."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.front import Front
from aco.local_search.neighbourhood import Neighbourhood, region
from aco.local_search.simulator import BindingModel, Simulator, SolvedDesign
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace

_BATCH = 16  # The designs that are scored between two looks at the clock. They fill the batch solver.


def weighted_cost(scores: Scores, weight: float) -> Floats:
    """What an ant minimises: the cost, and on a front the second objective at the ant's weight."""
    return scores.cost + weight * scores.other_objectives[0] if weight else scores.cost


class Solution:
    def __init__(self, design: Designs, solved: SolvedDesign, evaluation: int, weight: float) -> None:
        self.design, self.solved, self.evaluation, self._weight = design, solved, evaluation, weight
        self.take(solved.scores)

    def take(self, column: Floats) -> None:
        """Go by these scores."""
        self.scores, scores, weight = column, Scores.from_table(column), self._weight
        self.cost = float(weighted_cost(scores, weight))
        self.violation, self.feasible = float(scores.violation), bool(scores.violation == 0)
        # Feasible designs come first, by cost, and the others follow by their total violation.
        self.rank = float(scores.total_violation), self.cost


class BudgetSpentError(Exception):
    """The task has no evaluations or no time left."""


class Trajectory:
    def __init__(
        self, neighbourhood: Neighbourhood, simulator: Simulator, task: LocalSearchTask,
        seconds_left: Callable[[], float],
    ) -> None:  # fmt: skip
        self.space, self.neighbourhood, self.task, self.weight = neighbourhood.space, neighbourhood, task, task.price
        self.rng = np.random.default_rng(task.seed)
        self.fixed = np.array(task.fixed, np.int64)
        self._simulator, self.seconds_left = simulator, seconds_left
        self._seen = {task.design.tobytes()}
        self.evaluations, self._seconds_at_start = 0, seconds_left()
        self.front = None if task.front is None else Front(known=task.front)
        self.joined: list[tuple[Designs, Floats]] = []  # The designs that have joined the front, with their scores.
        self.is_relaxed = False  # Whether the relaxation has sized the design, so that no rougher sizing need do so.
        began = seconds_left()
        # The next step begins at the incumbent. It is the best of all, unless a worse design has been accepted.
        self.incumbent = self.best = Solution(task.design, self.solve(task.design), 1, self.weight)
        self._records = [self.best]  # The last few that were the best.
        # The seconds that a design's scores last took, by whether they were confirmed. None take longer than a solve.
        self._pace = dict.fromkeys((False, True), began - seconds_left() if began < np.inf else 0.0)

    @property
    def result(self) -> LocalSearchResult:
        best, others = self.best, None
        if self.joined:
            designs, columns = map(np.array, zip(*self.joined, strict=True))
            others = designs, columns.T
        return LocalSearchResult(best.design, best.scores, self.evaluations, best.evaluation, others)

    @property
    def has_hidden_costs(self) -> bool:
        """Whether the prediction knows of more that a move costs than its option does: energy, or the objective."""
        return bool(self.weight or self.space.running_cost)

    @property
    def cost_to_beat(self) -> float:
        """The task's, or that of the best design so far if that is feasible and cheaper."""
        return min(self.task.cost_to_beat, self.best.cost if self.best.feasible else np.inf)

    @property
    def evaluations_left(self) -> int:
        return self.task.max_evaluations - self.evaluations

    def require_budget(self) -> None:
        if self.evaluations_left <= 0 or self.seconds_left() <= 0:
            raise BudgetSpentError

    def count_solve(self) -> None:
        """Count a solve that is about to be made, if the budget allows it."""
        self.require_budget()
        self.evaluations += 1

    def progress(self, steps: int, share: float = 1.0, reserve: int = 0, width: int = 1) -> Iterator[float]:
        """How far an operator of so many steps has come at each, from 0 to 1. A step takes `width` evaluations.

        It goes faster if it must, to take no more than a share of what is left of the budget, less `reserve` steps.
        """
        began, seconds = self.evaluations, self.seconds_left()
        evaluations = self.evaluations_left * share / width - reserve
        progress, taken = 0.0, 0
        while progress < 1 and evaluations >= 1 and steps:
            yield progress
            taken, spent = taken + 1, seconds - self.seconds_left() if seconds < np.inf else 0
            by_time = (seconds * share - spent) * taken / spent - reserve if spent > 0 else np.inf
            affordable = min(by_time, evaluations - (self.evaluations - began) / width + 1)
            progress += max(1 / steps, (1 - progress) / max(affordable, 1))

    @contextmanager
    def of_day(self, day: int, space: SearchSpace, design: Designs, share: float) -> Iterator["Trajectory"]:
        """A search in the `space` of one day of a long period, which may spend a share of what is left."""
        task = LocalSearchTask(design, int(self.rng.integers(2**62)), int(share * self.evaluations_left))
        spared = (1 - share) * self.seconds_left() if self.seconds_left() < np.inf else 0.0
        inner = Trajectory(
            Neighbourhood(space), self._simulator.of_day(day), task, lambda: self.seconds_left() - spared
        )
        with suppress(BudgetSpentError):
            yield inner
        self.evaluations += inner.evaluations

    def window(self) -> Indices:
        """The points to work on: all of them, or on a large problem those around the ant's own changes."""
        space, incumbent, size = self.space, self.incumbent, self.neighbourhood.window
        if size == space.points:
            return np.arange(size)
        seeds = self.fixed[: size // 2].tolist() or [int(self.rng.integers(space.points))]
        if not incumbent.feasible:  # The bottlenecks may lie anywhere.
            losses = incumbent.solved.losses()[np.arange(space.points), incumbent.design]
            seeds += np.argsort(-losses * (incumbent.design < space.strongest))[: size // 8].tolist()
        return region(space, seeds, size)

    def has_seen(self, design: Designs) -> bool:
        return design.tobytes() in self._seen

    def take_unseen(self, designs: Iterable[Designs], most: int) -> Designs:
        """The first few designs that are new, as far as the budget can pay for them. They now count as seen."""
        unseen = {each.tobytes(): each for each in designs if not self.has_seen(each)}
        taken = list(unseen)[: max(min(most, self.evaluations_left), 0)]
        self._seen.update(taken)
        return np.array([unseen[key] for key in taken], np.int16)

    def scores(self, designs: Designs, *, confirm: bool = True) -> Floats:
        """Their table of scores, with no prediction. On a front they are always confirmed, since they may join it.

        Where they could outlast the time, they are solved in pieces, and BudgetSpentError is raised when it is up.
        """
        confirm, left, tables = confirm or self.front is not None, designs, list[Floats]()
        while len(left) or not tables:
            if (seconds := self.seconds_left()) <= 0 and tables:
                raise BudgetSpentError
            pace = self._pace[confirm]
            piece, left = np.split(left, [max(int(seconds / pace), 1) if pace > 0 else len(left)])
            self.evaluations += len(piece)
            tables.append(self._simulator.scores(piece, confirm=confirm))
            if seconds < np.inf and len(piece):
                self._pace[confirm] = (seconds - self.seconds_left()) / len(piece)
        self._offer_to_front(designs, table := np.hstack(tables))
        return table

    def solve(self, design: Designs) -> SolvedDesign:
        """Solve a design only to learn from it."""
        self.evaluations += 1
        solve = self._simulator.solve
        solved = solve(design, confirm=False) if self.task.confirms_last else solve(design)
        self._offer_to_front(design[None], solved.scores[:, None])
        return solved

    def binding_model(self, earlier: BindingModel | None) -> BindingModel | None:
        """Near the incumbent. There is none if that has no solution."""
        return self._simulator.binding_model(self.incumbent.solved, earlier)

    def _offer_to_front(self, designs: Designs, table: Floats) -> None:
        if self.front is not None:
            rows = self.front.add(designs, Scores.from_table(table))
            self.joined += zip(designs[rows], table[:, rows].T, strict=True)

    def visit(self, design: Designs) -> Solution:
        """Solve a design, and go on from it if it is better."""
        self._seen.add(design.tobytes())
        solution = Solution(design, self.solve(design), self.evaluations, self.weight)
        if solution.rank < self.incumbent.rank:
            self.incumbent = solution
        if solution.rank < self.best.rank:
            self.best, self._records = solution, [*self._records[-2:], solution]
        return solution

    def confirm_best(self) -> None:
        """Solve the best design strictly, if it seems worth keeping. If it then fails, try an earlier one."""
        for solution in reversed(self._records):
            if not solution.feasible or solution.cost >= self.task.cost_to_beat or self._is_late:
                break
            solution.take(self._simulator.strict_scores(solution.design[None])[:, 0])
            if solution.feasible:
                break
        self.best = min(self._records, key=lambda solution: solution.rank)

    @property
    def _is_late(self) -> bool:
        """A strict solve can take half as long as a whole search, and the certificate will follow in any case."""
        return self.seconds_left() < self._seconds_at_start / 3 < np.inf or self.seconds_left() <= 0

    def estimate(self, model: BindingModel, designs: Designs) -> Floats:
        """The model's `scores` of as many as the budget allows, less one evaluation to solve the best of them."""
        if self.evaluations_left < 2:
            raise BudgetSpentError
        tables = []
        for first in range(0, len(designs := designs[: self.evaluations_left - 1]), _BATCH):
            self.require_budget()
            tables.append(model.scores(batch := designs[first : first + _BATCH]))
            self.evaluations += len(batch)
        return np.hstack(tables)

    def accept(self, design: Designs) -> None:
        """Solve a design, and go on from it even if it is worse."""
        self.incumbent = self.visit(design)
