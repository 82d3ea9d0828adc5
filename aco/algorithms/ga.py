"""The paper's baseline: a genetic algorithm, on pymoo, with tournament or proportionate selection."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from aco.arrays import Designs, Floats
from aco.parameters import PenaltyParameters, Share, population_size, resolved
from aco.penalty import Penalty
from aco.scores import Scores
from aco.space import SearchSpace, Start


class Parameters(PenaltyParameters):
    population: Annotated[int, Field(ge=2, le=1_000_000)] | None = None
    selection: Literal["tournament", "proportionate"] = "tournament"
    crossover: Share = 0.9  # The chance that two parents are crossed, gene by gene.
    mutation: Share | None = None  # The chance per gene.
    creep: Share = 0.5  # The share of mutations that move to a neighbouring option, not to a random one.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"population": population_size(space), "mutation": min(0.5, 1 / space.points)}


class Algorithm:
    """Parents and children compete for a place in the next generation, as in pymoo's own GA."""

    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        # Imported here, since pymoo takes a second to load and only this algorithm needs it.
        from aco.genetic import genetic_algorithm

        self._space = space
        self._penalty = Penalty(space, parameters)
        size, mutation = int(resolved(parameters.population)), resolved(parameters.mutation)
        first = rng.integers(0, space.option_counts, (size, space.points))
        if start is not None:
            first = np.where(rng.random(first.shape) < 3 * mutation, first, start.design)
            first[0] = start.design
        self._pymoo = genetic_algorithm(
            space.option_counts, first, parameters.selection == "tournament", parameters.crossover, mutation,
            parameters.creep, int(rng.integers(2**31)),
        )  # fmt: skip
        self._asked: Any = None
        self.chances = self._shares(first)

    def ask(self) -> Designs:
        self._asked = self._pymoo.ask()
        return np.asarray(self._asked.get("X"), np.int16)

    def tell(self, designs: Designs, scores: Scores) -> None:
        children = self._asked[: len(designs)]
        objective = self._penalty.objective(scores)
        children.set("F", objective[:, None], "scores", np.column_stack(scores))
        self._penalty.adapt(best_is_feasible=scores.violation[objective.argmin()] == 0)
        if self._penalty.adapts:
            for group in (children, self._pymoo.pop) if self._pymoo.is_initialized else (children,):
                group.set("F", self._penalty.objective(Scores(*group.get("scores").T))[:, None])
        self._pymoo.tell(infills=children)
        self.chances = self._shares(self._pymoo.pop.get("X"))

    def _shares(self, population: Any) -> Floats:
        points, width = self._space.costs.shape
        cells = np.arange(points) * width + population.astype(np.int64)
        return np.bincount(cells.ravel(), minlength=points * width).reshape(points, width) / len(population)
