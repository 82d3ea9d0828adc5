"""What the classic colonies share. Each differs only in which ants lay pheromone, and how much."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aco import trails
from aco.arrays import Designs, Floats
from aco.parameters import ColonyParameters, resolved
from aco.penalty import Champion, Penalty
from aco.space import Scores, SearchSpace, Start

ParametersT = TypeVar("ParametersT", bound=ColonyParameters)
# How many of its choices an ant changes, on average, when a colony begins from a design.
_CHANGES_FROM_START = 3


class Iteration(NamedTuple):
    designs: Designs
    scores: Scores
    objective: Floats  # Eq. 8, or another penalty form.
    leader: int  # The iteration's best ant.
    improved: bool  # Whether it is the best so far.


class Colony(ABC, Generic[ParametersT]):
    def __init__(
        self, space: SearchSpace, parameters: ParametersT, rng: np.random.Generator, start: Start | None
    ) -> None:
        self.space, self.parameters, self._rng = space, parameters, rng
        self.ants = int(resolved(parameters.ants))
        self._heuristic = trails.heuristic(space, resolved(parameters.beta), parameters.virtual_cost)
        self._penalty = Penalty(space, parameters)
        self.champion = Champion(self._penalty)
        self.trails = np.full(space.costs.shape, float(self.initial_trail()))
        if start is not None:
            self.trails *= self._trails_towards(start)
        self.chances = trails.probabilities(self.trails, parameters.alpha, self._heuristic)

    def ask(self) -> Designs:
        return trails.sample(self.chances, self.space.option_counts, self.ants, self._rng)

    def tell(self, designs: Designs, scores: Scores) -> None:
        objective = self._penalty.objective(scores)
        leader = int(objective.argmin())
        improved = self.champion.challenge(designs, scores, objective, leader)
        self.reinforce(Iteration(designs, scores, objective, leader, improved))
        self._penalty.adapt(best_is_feasible=scores.violation[leader] == 0)
        self.chances = trails.probabilities(self.trails, self.parameters.alpha, self._heuristic)

    @abstractmethod
    def initial_trail(self) -> float: ...

    @abstractmethod
    def reinforce(self, iteration: Iteration) -> None:
        """Change the trails after an iteration, by calling `lay`."""

    def lay(self, designs: Designs, deposits: Floats, least: float = 0.0, most: float = np.inf) -> None:
        trails.update(self.trails, self.parameters.rho, designs, deposits, least, most)

    def _trails_towards(self, start: Start) -> Floats:
        """Trails between 0 and 1 under which Eq. 1 gives designs near the start."""
        space = self.space
        wanted = np.eye(space.costs.shape[1])[start.design] if start.trails is None else start.trails
        stray = min(0.5, _CHANGES_FROM_START / space.points)
        wanted = (1 - stray) * wanted + stray / space.option_counts[:, None]
        logs = np.where(space.offered, np.log(wanted) - self._heuristic, -np.inf) / max(self.parameters.alpha, 1e-3)
        return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))
