"""The paper's better colony: only each iteration's best ant lays pheromone (Eq. 4)."""

from aco.colony import Iteration
from aco.paper import PaperColony, PaperParameters


class Parameters(PaperParameters):
    pass


class Algorithm(PaperColony):
    def reinforce(self, iteration: Iteration) -> None:
        self.reward(iteration, slice(iteration.leader, iteration.leader + 1))
