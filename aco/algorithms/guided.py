"""The guided colony: a local search improves every ant. On a front, two colonies take turns."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.guided.front_colony import FrontColony
from aco.guided.least_cost import LeastCostColony
from aco.guided.parameters import Parameters as Parameters
from aco.local_search.task import LocalSearchTask
from aco.scores import Scores
from aco.space import SearchSpace, Start


class Algorithm:
    searches_fronts = True

    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._least_cost = LeastCostColony(space, parameters, rng, start)
        self._front = FrontColony(space, parameters, rng, start) if space.has_front else None
        self._asked: LeastCostColony | FrontColony = self._least_cost

    @property
    def chances(self) -> Floats:
        return (self._front or self._least_cost).chances

    def ask(self) -> Designs:
        self._asked = self._front if self._front and self._front.takes_turn() else self._least_cost
        return self._asked.ask()

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        return self._asked.local_search_tasks(designs, evaluations)

    def tell(self, designs: Designs, scores: Scores) -> None:
        if self._asked is self._least_cost:
            self._least_cost.tell(designs, scores)
        if self._front:
            self._front.tell(designs, scores)
