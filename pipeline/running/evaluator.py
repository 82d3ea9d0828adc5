"""One problem, open in EPANET and ready for the designs of any run."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property

from aco.arrays import Designs, Floats
from aco.definition import Definition
from aco.local_search.improve import LocalSearch
from aco.local_search.operator import Operator
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from hydraulics.evaluation.evaluator import Evaluator
from hydraulics.problem.model import Problem
from hydraulics.solvers.choice import SolverName
from pipeline.running.space import as_built, search_space

_MOST_OPEN_PROBLEMS = 8


def solver_for(problem: Problem, definition: Definition, asked: SolverName) -> SolverName:
    """A local search that only sizes pipes solves one design at a time, which does not fill the batch solver."""
    fills_lanes = problem.contingent_cases or problem.equipment or problem.measures_in_use or problem.is_black_box
    fills_lanes = fills_lanes or (problem.has_periods and as_built(problem) is not None)
    return "epanet" if definition.has_local_search and not fills_lanes else asked


class LocalEvaluator:
    """The search's `Evaluator`, in this process."""

    def __init__(self, problem: Problem, solver: SolverName, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.problem = problem
        self.space = search_space(problem)
        self.hydraulics = Evaluator(problem, solver)
        self._cancelled = cancelled
        self._preloaded: set[type[Operator]] | None = None

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self.space, self.hydraulics)

    def preload(self, operators: Sequence[Operator]) -> None:
        if self._preloaded is None:
            self._preloaded = set()
            self.hydraulics.preload()
        if new := [operator for operator in operators if type(operator) not in self._preloaded]:
            self._preloaded.update(map(type, new))
            self._local_search.preload(new)

    def evaluate(self, designs: Designs) -> Floats:
        return self.hydraulics.screened_scores(designs)

    def improve(self, tasks: Sequence[LocalSearchTask], seconds: float) -> list[LocalSearchResult]:
        deadline, search = time.monotonic() + seconds, self._local_search

        def seconds_left() -> float:
            return 0 if self._cancelled() else deadline - time.monotonic()

        return [search.improve(task, seconds_left) for ant, task in enumerate(tasks) if not ant or seconds_left() > 0]


class OpenProblems:
    """Keeps the problems that were used last open between runs."""

    def __init__(self, cancelled: Callable[[], bool] = lambda: False) -> None:
        self._open: dict[tuple[str, SolverName], LocalEvaluator] = {}
        self._cancelled = cancelled

    def get(self, name: str, solver: SolverName, load: Callable[[], Problem]) -> LocalEvaluator:
        local = self._open.pop((name, solver), None) or LocalEvaluator(load(), solver, self._cancelled)
        self._open[name, solver] = local
        if len(self._open) > _MOST_OPEN_PROBLEMS:
            self._open.pop(next(iter(self._open))).hydraulics.close()
        return local
