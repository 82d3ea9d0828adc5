"""The guided colony: a local search improves every ant. Its colonies for pipes, equipment and fronts take turns."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.guided.chain_colony import ChainColony
from aco.guided.front_colony import FrontColony
from aco.guided.least_cost import LeastCostColony
from aco.guided.parameters import Parameters as Parameters
from aco.guided.whole_life import WholeLifeColony
from aco.local_search.task import LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace, Start

# Of the evaluations that are allowed on a front, the cheap end gets a share between these. It is the greater until
# the cheap end has had this many times those that last brought it progress.
_CHEAP_SHARES, _PATIENCE = (0.1, 0.45), 4


class Algorithm:
    searches_fronts = True

    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        kind = WholeLifeColony if space.equipment or space.running_cost else LeastCostColony
        self._least_cost = (kind if space.pipes else ChainColony)(space, parameters, rng, start)
        self._front = FrontColony(space, parameters, rng, start) if space.has_front else None
        self._asked: LeastCostColony | WholeLifeColony | ChainColony | FrontColony = self._least_cost
        self._allowed = self._allowed_cheap_end = self._at_progress = 0

    @property
    def chances(self) -> Floats:
        return (self._front or self._least_cost).chances

    def ask(self) -> Designs:
        least, most = (share * self._allowed for share in _CHEAP_SHARES)
        front, has_had_enough = self._front, self._allowed_cheap_end > min(most, least + _PATIENCE * self._at_progress)
        is_due = front is not None and (front.inherited or (has_had_enough and front.cheapest < np.inf))
        self._asked = front if front and is_due else self._least_cost
        return self._asked.ask()

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        tasks = self._asked.local_search_tasks(designs, evaluations)
        allowed = sum(task.max_evaluations for task in tasks)
        self._allowed += allowed
        self._allowed_cheap_end += allowed * (self._asked is self._least_cost)
        return tasks

    def tell(self, designs: Designs, scores: Scores) -> None:
        if self._asked is self._least_cost:
            self._least_cost.tell(designs, scores)
        if self._front:
            before = self._front.cheapest
            self._front.tell(designs, scores)
            if self._front.cheapest < before:
                self._at_progress = self._allowed_cheap_end
