"""Improving one design, by applying the operators of its task in turn."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

from aco.local_search.neighbourhood import Neighbourhood
from aco.local_search.operator import Operator
from aco.local_search.operators import built_in_operators
from aco.local_search.simulator import Simulator
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.local_search.trajectory import BudgetSpentError, Trajectory
from aco.space import SearchSpace


class LocalSearch:
    def __init__(self, space: SearchSpace, simulator: Simulator) -> None:
        self._space, self._simulator, self._neighbourhood = space, simulator, Neighbourhood(space)

    def improve(self, task: LocalSearchTask, seconds_left: Callable[[], float] = lambda: math.inf) -> LocalSearchResult:
        """The best design on the way from the task's."""
        trajectory = Trajectory(self._neighbourhood, self._simulator, task, seconds_left)
        with contextlib.suppress(BudgetSpentError):
            for operator in self._asked_by_fields(task) if task.operators is None else task.operators:
                operator.run(trajectory)
        if task.confirms_last:
            trajectory.confirm_best()
        return trajectory.result

    def _asked_by_fields(self, task: LocalSearchTask) -> Iterator[Operator]:
        asked = task.operator_values()
        for kind in built_in_operators():
            # Chains run wherever a task asks for them, though they are of little use on plain pipes.
            is_possible = kind.supports(self._space) or (kind.__name__ == "Chains" and task.chain_steps)
            if is_possible and (kind.__name__ in asked or kind.for_every_ant):
                yield kind().for_ant(**asked.get(kind.__name__, {}))

    def preload(self, operators: Sequence[Operator]) -> None:
        task = LocalSearchTask(self._space.strongest, max_evaluations=100, price=float(self._space.has_front))
        trajectory = Trajectory(self._neighbourhood, self._simulator, task, lambda: math.inf)
        for operator in operators:
            operator.preload(trajectory)
