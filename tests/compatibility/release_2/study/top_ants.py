"""A colony in which the best few ants of each iteration lay pheromone."""

import numpy as np

from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters


class Parameters(ColonyParameters):
    top: int = 2


class Algorithm(Colony[Parameters]):
    def initial_trail(self) -> float:
        return self.parameters.top / (1 - self.parameters.rho)

    def reinforce(self, iteration: Iteration) -> None:
        best = iteration.objective.argsort()[: self.parameters.top]
        self.lay(iteration.designs[best], np.ones(len(best)))
