"""The paper's Ant System: every ant lays pheromone (Eq. 3)."""

from aco.colony import Iteration
from aco.paper import PaperColony, PaperParameters
from aco.parameters import Persistence, mild_beta, population_size
from aco.space import SearchSpace


class Parameters(PaperParameters):
    # Good and bad ants lay almost the same pheromone, so it must turn over fast, and meet little resistance.
    rho: Persistence = 0.3

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"beta": mild_beta(space) / 5}

    def depositing_ants(self, space: SearchSpace) -> float:
        return self.ants or population_size(space)


class Algorithm(PaperColony):
    def reinforce(self, iteration: Iteration) -> None:
        self.reward(iteration, slice(None))
