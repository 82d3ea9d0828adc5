"""The MAX-MIN Ant System of Stützle and Hoos (2000): one ant lays pheromone, and trails stay within bounds."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters, Count


class Parameters(ColonyParameters):
    # The chance that a settled colony's ant repeats the best design. It sets the lower bound.
    best_chance: Annotated[float, Field(gt=0, le=1)] = 0.05
    champion_every: Count = 10  # In such an iteration the best design so far lays the pheromone.
    patience: Count = 150  # Iterations with no better design before the trails start afresh.


class Algorithm(Colony[Parameters]):
    _iterations = 0
    _stagnant = 0

    def initial_trail(self) -> float:
        """The upper bound: the trail of an option that gets the best design's deposit, 1, every time."""
        return 1 / (1 - self.parameters.rho)

    @cached_property
    def _least_trail(self) -> float:
        stays = self.parameters.best_chance ** (1 / self.space.points)
        others = max(float(self.space.option_counts.mean()) - 1, 1)
        share = min(1.0, (1 - stays) / (others * stays)) ** (1 / max(self.parameters.alpha, 0.1))
        return float(self.initial_trail() * share)

    def reinforce(self, iteration: Iteration) -> None:
        self._iterations += 1
        self._stagnant = 0 if iteration.improved else self._stagnant + 1
        if self._stagnant == self.parameters.patience:
            self._stagnant = 0
            self.trails[:] = self.initial_trail()
        elif self._iterations % self.parameters.champion_every == 0:
            self.lay(self.best_so_far.design, np.ones(1), self._least_trail, self.initial_trail())
        else:
            leader = slice(iteration.leader, iteration.leader + 1)
            deposit = self.best_so_far.objective / iteration.objective[leader]
            self.lay(iteration.designs[leader], deposit, self._least_trail, self.initial_trail())
