"""The guided colony: a local search improves every ant, with the operators that support the space."""

from dataclasses import replace

import numpy as np

from aco.arrays import Designs, Floats
from aco.guided.ants.annealers import Annealers
from aco.guided.ants.front_ants import FrontAnts
from aco.guided.ants.kind import AntKind
from aco.guided.ants.sizers import Sizers
from aco.guided.ants.upgraders import Upgraders
from aco.guided.memory import Ant, Memory
from aco.guided.parameters import MainParameters
from aco.local_search.operators import built_in_operators
from aco.local_search.operators.annealing import Annealing
from aco.local_search.operators.relaxation import Relaxation
from aco.local_search.task import LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace, Start

# Each iteration goes to the first of these that is due, or else to the last that supports the space.
ANT_KINDS: tuple[type[AntKind], ...] = (FrontAnts, Annealers, Upgraders, Sizers)


class GuidedColony:
    searches_fronts = True
    operators = built_in_operators()  # A subclass may add its own.

    def __init__(
        self, space: SearchSpace, parameters: MainParameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._memory = Memory(space, parameters, rng, start)
        unused = () if parameters.annealing else (Annealing, Relaxation)
        usable = (each for each in self.operators if each.supports(space) and each not in unused)
        operators = (each.from_keys(parameters) for each in sorted(usable, key=lambda each: each.stage))
        self.local_search_operators = [each for each in operators if each.enabled and parameters.steps > 1]
        present = {None, *map(type, self.local_search_operators)}
        kinds = (kind for kind in ANT_KINDS if kind.supports(space) and (kind.needs in present or not space.pipes))
        self._kinds = [kind.from_keys(parameters) for kind in kinds]
        self._kind, self._ants = self._kinds[-1], list[Ant]()

    @property
    def chances(self) -> Floats:
        return self._memory.chances

    def ask(self) -> Designs:
        memory = self._memory
        self._kind = next((kind for kind in self._kinds if kind.is_due(memory)), self._kinds[-1])
        self._ants, name = self._kind.send(memory), type(self._kind).__name__
        memory.iterations[name] += 1
        memory.sent[name] += len(self._ants)
        return np.array([ant.design for ant in self._ants])

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        """The tasks are cut short where they would have more than `evaluations` between them."""
        tasks: list[LocalSearchTask] = []
        for design, ant in zip(designs, self._ants, strict=False):
            task, others = self._task(design, ant), len(designs) - len(tasks) - 1
            is_long = any(operator.needs_whole_run for operator in task.operators or ())
            affordable = evaluations - others if is_long else evaluations // (others + 1)
            tasks.append(replace(task, max_evaluations=int(affordable)) if affordable < task.max_evaluations else task)
            evaluations -= tasks[-1].max_evaluations
        allowed = sum(task.max_evaluations for task in tasks)
        self._memory.allowed[type(self._kind).__name__] += allowed
        self._memory.allowed_cheap_end += allowed * self._kind.seeks_least_cost
        return tasks

    def _task(self, design: Designs, ant: Ant) -> LocalSearchTask:
        if not ant.is_improved:
            return LocalSearchTask(design, operators=())
        memory, parent = self._memory, ant.parent
        asked = (
            operator.for_ant(**ant.operators.get(type(operator), {}))
            for operator in self.local_search_operators
            if operator.for_every_ant or type(operator) in ant.operators
        )
        operators = tuple(operator for operator in asked if operator.enabled)
        return LocalSearchTask(
            design, ant.seed, memory.keys.steps + sum(operator.allowance(memory.space) for operator in operators),
            ant.fixed, parent=parent.design if parent else None, price=ant.weight, operators=operators,
            cost_to_beat=np.inf if parent is None or parent.rank[0] else parent.rank[1],
            front=None if self._kind.seeks_least_cost else memory.front.points, confirms_last=ant.confirms_last,
        )  # fmt: skip

    def tell(self, designs: Designs, scores: Scores) -> None:
        memory = self._memory
        if self._kind.seeks_least_cost:
            memory.learn(self._ants, designs, scores, renews_pool=self._kind.renews_pool)
        if memory.space.has_front:
            cheapest = memory.front.points[0].min(initial=np.inf)
            memory.front.add(designs, scores)
            if memory.front.points[0].min(initial=np.inf) < cheapest:
                memory.allowed_at_progress = memory.allowed_cheap_end
