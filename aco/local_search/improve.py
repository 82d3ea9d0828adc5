"""Improving one design: the sizing heuristics and the annealing that its task asks for, and then a descent."""

import contextlib
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from aco.local_search import annealing, chains, construction, pareto, surrogate_annealing
from aco.local_search.descent import Descent
from aco.local_search.linear_model import exchange, repair_and_trim
from aco.local_search.neighbourhood import Neighbourhood
from aco.local_search.relaxation import Relaxation
from aco.local_search.simulator import Simulator
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.local_search.trajectory import BudgetSpentError, Trajectory
from aco.space import SearchSpace

_DESCENTS_AFTER_ANNEALING = 4


class LocalSearch:
    def __init__(self, space: SearchSpace, simulator: Simulator) -> None:
        self._space, self._simulator, self._neighbourhood = space, simulator, Neighbourhood(space)
        self._relaxation: Relaxation | None = None

    @cached_property
    def _every_step(self) -> Neighbourhood:
        return Neighbourhood(self._space, every_step=True)

    def improve(self, task: LocalSearchTask, seconds_left: Callable[[], float] = lambda: math.inf) -> LocalSearchResult:
        """The best design on the way from the task's."""
        trajectory = Trajectory(self._space, self._simulator, task, seconds_left)
        with contextlib.suppress(BudgetSpentError):
            if task.chain_steps:
                chains.anneal(trajectory)
            if not self._space.pipes:
                return trajectory.result
            if task.relaxation and (surrogate := trajectory.incumbent.solved.surrogate()):
                self._relaxation = self._relaxation or Relaxation(self._space, surrogate.capacities)
                self._relaxation.run(trajectory, surrogate)
            elif task.greedy_sizing and task.parent is None:
                construction.size_by_multiplier(trajectory)
            elif task.greedy_sizing and task.parent is not None:
                construction.size_changed_loads(trajectory, task.parent)
            if task.joint_sizing:
                construction.size_jointly(trajectory)
            if task.annealing:
                self._anneal(trajectory)
            # Annealing leaves small violations everywhere, and one descent may see only a part of the problem.
            for _ in range(_DESCENTS_AFTER_ANNEALING if task.annealing and not task.price else 1):
                Descent(trajectory, self._neighbourhood).run()
            if task.exploration:
                pareto.explore(trajectory, self._neighbourhood)
        return trajectory.result

    def _anneal(self, trajectory: Trajectory) -> None:
        if surrogate := trajectory.incumbent.solved.surrogate():
            surrogate_annealing.anneal(trajectory, self._every_step, surrogate)
        else:
            annealing.anneal(trajectory, self._every_step)

    def preload(self) -> None:
        """Load or compile every loop that `improve` uses, by calling each once."""
        if self._space.equipment or self._space.running_cost:
            chains.preload(self._space)
        if not self._space.pipes:
            return
        task = LocalSearchTask(self._space.strongest, max_evaluations=4, price=float(self._space.has_front))
        trajectory = Trajectory(self._space, self._simulator, task, lambda: math.inf)
        trajectory.incumbent.solved.losses()
        trajectory.incumbent.solved.resize(np.ones(self._space.points, bool), 1.0, task.price)
        model = Descent(trajectory, self._neighbourhood).model(trajectory.incumbent)
        repair_and_trim(model, 1)
        exchange(model, 1, 0, model.extra_cost)
        if self._space.contingencies:
            annealing.preload(trajectory, self._every_step)
        elif surrogate := trajectory.incumbent.solved.surrogate():
            surrogate_annealing.preload(trajectory, self._every_step, surrogate)
            points = self._space.strongest.astype(np.int64)
            surrogate.slopes(surrogate.solve_between(points, points, np.zeros(len(points)))[0])
