"""The rank-based Ant System of Bullnheimer et al. (1999): the leading ants lay pheromone by their rank."""

import numpy as np

from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters, Count, population_size, resolved
from aco.space import SearchSpace


class Parameters(ColonyParameters):
    ranks: Count | None = None  # The weight of the best design so far. Each next ant's is one less.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"ranks": max(2, (self.ants or population_size(space)) // 8)}


class Algorithm(Colony[Parameters]):
    def initial_trail(self) -> float:
        ranks = resolved(self.parameters.ranks)
        return ranks * (ranks + 1) / 2 / (1 - self.parameters.rho)

    def reinforce(self, iteration: Iteration) -> None:
        ranks = int(resolved(self.parameters.ranks))
        leaders = np.argsort(iteration.objective, kind="stable")[: ranks - 1]
        deposits = (ranks - 1 - np.arange(len(leaders))) * self.best_so_far.objective / iteration.objective[leaders]
        self.lay(np.concatenate([iteration.designs[leaders], self.best_so_far.design]), np.append(deposits, ranks))
