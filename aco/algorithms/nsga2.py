"""The baseline for fronts: NSGA-II (Deb et al. 2002), on pymoo. With no front, it ranks by cost alone."""

from typing import Any

import numpy as np

from aco.arrays import Designs
from aco.parameters import resolved
from aco.population import GeneticParameters, evaluated_children, first_generation, option_shares
from aco.scores import Scores
from aco.space import SearchSpace, Start


class Parameters(GeneticParameters):
    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"population": 200}


class Algorithm:
    """A feasible design beats any other, and of two others the one with less violation wins."""

    searches_fronts = True

    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        from aco.genetic import nsga2  # Only now, since pymoo takes a second to load.

        self._space, first = space, first_generation(space, parameters, rng, start)
        if start is None:  # Few random designs of a large network are feasible.
            first[0] = space.strongest
        rates = parameters.crossover, resolved(parameters.mutation), parameters.creep
        self._pymoo = nsga2(space.option_counts, first, 1 + space.has_front, *rates, int(rng.integers(2**31)))
        self._asked: Any = None
        self.chances = option_shares(space, first)

    def ask(self) -> Designs:
        self._asked = self._pymoo.ask()
        children = np.empty((0, self._space.points)) if self._asked is None else self._asked.get("X")
        if self._pymoo.is_initialized and (missing := self._pymoo.pop_size - len(children)):
            # The other children were all copies, as in a small problem. Parents stand in for them, and count as
            # evaluations, so that a budget is spent at the usual pace.
            children = np.vstack([children, np.resize(self._pymoo.pop.get("X"), (missing, self._space.points))])
        return np.asarray(children, np.int16)

    def tell(self, designs: Designs, scores: Scores) -> None:
        if self._asked is not None:
            children = evaluated_children(self._space, self._asked, designs)
            own = slice(len(children))  # Any other rows are those of parents.
            objectives = [scores.cost, *scores.other_objectives[: self._space.has_front]]
            children.set("F", np.column_stack(objectives)[own], "G", scores.total_violation[own, None])
            self._pymoo.tell(infills=children)
            self.chances = option_shares(self._space, self._pymoo.pop.get("X"))
