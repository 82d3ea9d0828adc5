"""One problem, open in EPANET and ready for the designs of any run."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property

from aco.arrays import Designs
from aco.guidance.errand import Errand, Outcome
from aco.guidance.local_search import LocalSearch
from aco.space import Scores
from hydraulics.evaluation.evaluator import Evaluator, SolverName
from hydraulics.evaluation.observer import Observer
from hydraulics.problem.model import Problem
from pipeline.running.space import search_space

_MOST_OPEN_PROBLEMS = 8


class Workbench:
    def __init__(self, problem: Problem, solver: SolverName, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.problem = problem
        self.space = search_space(problem)
        self.evaluator = Evaluator(problem, solver)
        self._cancelled = cancelled
        self._prepared: set[bool] = set()

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self.space, Observer(self.evaluator))

    def prepare(self, improving: bool) -> None:
        """Load or compile the code that a run will need, so that its clock does not count that."""
        if improving not in self._prepared:
            self._prepared.add(improving)
            self.evaluator.epanet[0].margins(self.space.strongest[None])
            if improving:
                self._local_search.warm_up()
            else:
                self.evaluate(self.space.strongest[None])

    def evaluate(self, designs: Designs) -> Scores:
        return Scores(*self.evaluator.evaluate(designs))

    def improve(self, errands: Sequence[Errand], seconds: float) -> list[Outcome]:
        deadline = time.monotonic() + seconds

        def out_of_time() -> bool:
            return time.monotonic() >= deadline or self._cancelled()

        return [self._local_search.improve(errand, out_of_time) for errand in errands]


class Workbenches:
    """Keeps the problems that were used last open between runs."""

    def __init__(self, cancelled: Callable[[], bool] = lambda: False) -> None:
        self._open: dict[tuple[str, SolverName], Workbench] = {}
        self._cancelled = cancelled

    def get(self, name: str, solver: SolverName, load: Callable[[], Problem]) -> Workbench:
        bench = self._open.pop((name, solver), None) or Workbench(load(), solver, self._cancelled)
        self._open[name, solver] = bench
        if len(self._open) > _MOST_OPEN_PROBLEMS:
            self._open.pop(next(iter(self._open))).evaluator.close()
        return bench
