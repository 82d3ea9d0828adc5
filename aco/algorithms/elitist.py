"""The elitist Ant System of Dorigo et al. (1996): every ant lays pheromone, and the best design so far lays more."""

import numpy as np

from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters, Count, population_size, resolved
from aco.space import SearchSpace


class Parameters(ColonyParameters):
    elite: Count | None = None  # How many ants the best design so far counts for.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"elite": max(1, (self.ants or population_size(space)) // 4)}


class Algorithm(Colony[Parameters]):
    def initial_trail(self) -> float:
        return (self.ants + resolved(self.parameters.elite)) / (1 - self.parameters.rho)

    def reinforce(self, iteration: Iteration) -> None:
        # Deposits are relative to the best design, which frees the trails from the scale of the costs.
        deposits = np.append(self.best_so_far.objective / iteration.objective, resolved(self.parameters.elite))
        self.lay(np.concatenate([iteration.designs, self.best_so_far.design]), deposits)
