"""The paper's Ant System: every ant lays pheromone (Eq. 3)."""

from aco.colony import Iteration
from aco.paper import PaperColony, PaperParameters
from aco.parameters import population_size
from aco.space import SearchSpace


class Parameters(PaperParameters):
    def depositing_ants(self, space: SearchSpace) -> float:
        return self.ants or population_size(space)


class Algorithm(PaperColony):
    def reinforce(self, iteration: Iteration) -> None:
        self.reward(iteration, slice(None))
