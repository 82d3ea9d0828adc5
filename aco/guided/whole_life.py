"""Pipes together with equipment or energy: the colonies for each take turns, and pass on their best designs."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.guided.chain_colony import ChainColony
from aco.guided.least_cost import LeastCostColony
from aco.guided.parameters import Parameters
from aco.local_search.task import LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace, Start

# The chains' solves are batched, and so cheaper. After this many evaluations they get twice as many as the pipes'
# colony, and so on up to a limit. A short run is then not all theirs.
_EVALUATIONS_PER_SHARE, _MOST_SHARES = 100_000, 6


class WholeLifeColony:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._of_pipes = LeastCostColony(space, parameters, rng, start)
        self._chains = ChainColony(space, parameters, rng, start)
        self._asked: LeastCostColony | ChainColony = self._of_pipes
        self._allowed = {self._of_pipes: 0, self._chains: 0}
        self._space = space

    @property
    def chances(self) -> Floats:
        pipes = self._space.pipes
        return np.vstack([self._of_pipes.chances[:pipes], self._chains.chances[pipes:]])

    def ask(self) -> Designs:
        shares = min(1 + sum(self._allowed.values()) / _EVALUATIONS_PER_SHARE, _MOST_SHARES)
        is_due = self._allowed[self._chains] < shares * self._allowed[self._of_pipes]
        self._asked = self._chains if is_due else self._of_pipes
        self._of_pipes.equipment_of = self._chains.best
        return self._asked.ask()

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        tasks = self._asked.local_search_tasks(designs, evaluations)
        self._allowed[self._asked] += sum(task.max_evaluations for task in tasks)
        return tasks

    def tell(self, designs: Designs, scores: Scores) -> None:
        if self._asked is self._of_pipes:
            self._of_pipes.tell(designs, scores)
        else:
            self._of_pipes.adopt(designs, scores)
        self._chains.tell(designs, scores)
