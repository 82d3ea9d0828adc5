"""The paper's baseline: a genetic algorithm, on pymoo, with tournament or proportionate selection."""

from typing import Any, Literal

import numpy as np

from aco.arrays import Designs
from aco.parameters import PenaltyParameters, resolved
from aco.penalty import Penalty
from aco.population import GeneticParameters, evaluated_children, first_generation, option_shares
from aco.scores import Scores
from aco.space import SearchSpace, Start


class Parameters(GeneticParameters, PenaltyParameters):
    selection: Literal["tournament", "proportionate"] = "tournament"


class Algorithm:
    """Parents and children compete for a place in the next generation, as in pymoo's own GA."""

    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        # Imported here, since pymoo takes a second to load and only this algorithm needs it.
        from aco.genetic import genetic_algorithm

        self._space = space
        self._penalty = Penalty(space, parameters)
        first, mutation = first_generation(space, parameters, rng, start), resolved(parameters.mutation)
        self._pymoo = genetic_algorithm(
            space.option_counts, first, parameters.selection == "tournament", parameters.crossover, mutation,
            parameters.creep, int(rng.integers(2**31)),
        )  # fmt: skip
        self._asked: Any = None
        self.chances = option_shares(space, first)

    def ask(self) -> Designs:
        self._asked = self._pymoo.ask()
        return np.asarray(self._asked.get("X"), np.int16)

    def tell(self, designs: Designs, scores: Scores) -> None:
        children = evaluated_children(self._space, self._asked, designs)
        objective = self._penalty.objective(scores)
        children.set("F", objective[:, None], "scores", np.column_stack(scores))
        self._penalty.adapt(best_is_feasible=scores.violation[objective.argmin()] == 0)
        if self._penalty.adapts:
            for group in (children, self._pymoo.pop) if self._pymoo.is_initialized else (children,):
                group.set("F", self._penalty.objective(Scores(*group.get("scores").T))[:, None])
        self._pymoo.tell(infills=children)
        self.chances = option_shares(self._space, self._pymoo.pop.get("X"))
