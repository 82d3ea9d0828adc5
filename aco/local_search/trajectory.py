"""The designs that one local search has solved, and what is left of its budget."""

from collections.abc import Callable, Iterator

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.front import Front
from aco.local_search.simulator import Simulator, SolvedDesign
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace


class Solution:
    def __init__(self, design: Designs, solved: SolvedDesign, evaluation: int, price: float) -> None:
        self.design, self.solved, self.evaluation = design, solved, evaluation
        scores = Scores.from_table(solved.scores)
        # With the second objective in it, at its price.
        self.cost = float(scores.cost + price * scores.other_objectives[0] if price else scores.cost)
        self.violation, self.feasible = float(scores.violation), bool(scores.violation == 0)
        # Feasible designs come first, by cost, and the others follow by their total violation.
        self.rank = float(scores.total_violation), self.cost


class BudgetSpentError(Exception):
    """The task has no evaluations or no time left."""


class Trajectory:
    def __init__(
        self, space: SearchSpace, simulator: Simulator, task: LocalSearchTask, seconds_left: Callable[[], float]
    ) -> None:
        self.space, self.task = space, task
        self.rng = np.random.default_rng(task.seed)
        self.fixed = np.array(task.fixed, np.int64)
        self._simulator, self.seconds_left = simulator, seconds_left
        self._seen = {task.design.tobytes()}
        self.evaluations = 0
        self.front = None if task.front is None else Front(known=task.front)
        self._joined: list[tuple[Designs, Floats]] = []
        # The next step begins at the incumbent. It is the best of all, unless a worse design has been accepted.
        self.incumbent = self._best = Solution(task.design, self.solve(task.design), 1, task.price)

    @property
    def result(self) -> LocalSearchResult:
        best, others = self._best, None
        if self._joined:
            designs, tables = zip(*self._joined, strict=True)
            others = np.concatenate(designs), np.hstack(tables)
        return LocalSearchResult(best.design, best.solved.scores, self.evaluations, best.evaluation, others)

    @property
    def has_hidden_costs(self) -> bool:
        """Whether a move costs more than its option does."""
        return bool(self.task.price or self.space.running_cost)

    def require_budget(self) -> None:
        if self.evaluations >= self.task.max_evaluations or self.seconds_left() <= 0:
            raise BudgetSpentError

    def count_solve(self) -> None:
        """Count one that the surrogate is about to make."""
        self.require_budget()
        self.evaluations += 1

    def schedule(self, steps: int, share: float = 1.0, reserve: int = 0, width: int = 1) -> Iterator[float]:
        """The progress at each step, from 0 to 1.

        It runs faster if it must, to take no more than a share of what is left of the budget, less `reserve` steps.
        A step takes `width` evaluations.
        """
        began, seconds = self.evaluations, self.seconds_left()
        evaluations = (self.task.max_evaluations - began) * share / width - reserve
        progress, taken = 0.0, 0
        while progress < 1 and evaluations >= 1 and steps:
            yield progress
            taken, spent = taken + 1, seconds - self.seconds_left() if seconds < np.inf else 0
            by_time = (seconds * share - spent) * taken / spent - reserve if spent > 0 else np.inf
            affordable = min(by_time, evaluations - (self.evaluations - began) / width + 1)
            progress += max(1 / steps, (1 - progress) / max(affordable, 1))

    def has_seen(self, design: Designs) -> bool:
        return design.tobytes() in self._seen

    def solve(self, design: Designs) -> SolvedDesign:
        """Solve a design only to learn from it."""
        self.evaluations += 1
        solved = self._simulator.solve(design)
        if self.front is not None:
            self._offer(self.front, design[None], solved.scores[:, None])
        return solved

    def scores(self, designs: Designs, *, confirm: bool) -> Floats:
        """Their table of scores, with no prediction. A front takes only confirmed ones."""
        self.evaluations += len(designs)
        table = self._simulator.scores(designs, confirm=confirm or self.front is not None)
        if self.front is not None:
            self._offer(self.front, designs, table)
        return table

    def offer_to_front(self, designs: Designs) -> Designs:
        """Score as many of these as the budget allows. Returns those that join the front."""
        assert self.front is not None
        self.require_budget()
        designs = designs[: self.task.max_evaluations - self.evaluations]
        self._seen.update(design.tobytes() for design in designs)
        self.evaluations += len(designs)
        return designs[self._offer(self.front, designs, self._simulator.scores(designs))]

    def _offer(self, front: Front, designs: Designs, table: Floats) -> Indices:
        if len(rows := front.add(designs, Scores.from_table(table))):
            self._joined.append((designs[rows], table[:, rows]))
        return rows

    def visit(self, design: Designs) -> Solution:
        """Solve a design, and go on from it if it is better."""
        self._seen.add(design.tobytes())
        solution = Solution(design, self.solve(design), self.evaluations, self.task.price)
        if solution.rank < self.incumbent.rank:
            self.incumbent = solution
        if solution.rank < self._best.rank:
            self._best = solution
        return solution

    def accept(self, design: Designs) -> None:
        """Solve a design, and go on from it even if it is worse."""
        self.incumbent = self.visit(design)
