"""What the classic colonies share. Each differs only in which ants lay pheromone, and how much."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aco import trails
from aco.arrays import Designs, Floats
from aco.parameters import ColonyParameters, resolved
from aco.penalty import BestSoFar, Penalty
from aco.scores import Scores
from aco.space import SearchSpace, Start

ParametersT = TypeVar("ParametersT", bound=ColonyParameters)
# How many of its choices an ant changes, on average, when a colony begins from a design.
_CHANGES_FROM_START = 3


class Iteration(NamedTuple):
    """What `Colony.reinforce` is given.

    Attributes:
        designs: A row per ant.
        scores: Their costs and violations.
        objective: Their penalised costs, by Eq. 8 or another penalty form. Lower is better, and all are above 0.
        leader: The row of the iteration's best ant.
        improved: Whether that is the best design so far.
    """

    designs: Designs
    scores: Scores
    objective: Floats
    leader: int
    improved: bool


class Colony(ABC, Generic[ParametersT]):
    """An ant colony that chooses by Eq. 1. A subclass gives `initial_trail` and `reinforce`.

    Args:
        space: The decision points and their options.
        parameters: A `ColonyParameters`, after `scaled`.
        rng: The source of all random numbers.
        start: A design, and perhaps trails, to bias the first ants towards, or None.

    Attributes:
        ants: The number of ants in an iteration.
        trails: The pheromone, by point and option.
        chances: Eq. 1 for those trails.
        best_so_far: Has the `design`, as an array of one row, and its `objective`.

    Raises:
        ValueError: The parameters have not been scaled.
    """

    def __init__(
        self, space: SearchSpace, parameters: ParametersT, rng: np.random.Generator, start: Start | None
    ) -> None:
        self.space, self.parameters, self.rng = space, parameters, rng
        self.ants = int(resolved(parameters.ants))
        self._heuristic = trails.heuristic(space, resolved(parameters.beta), parameters.virtual_cost)
        self._penalty = Penalty(space, parameters)
        self.best_so_far = BestSoFar(self._penalty)
        self.trails = np.full(space.costs.shape, float(self.initial_trail()))
        if start is not None:
            self.trails *= self._trails_towards(start)
        self.chances = trails.probabilities(self.trails, parameters.alpha, self._heuristic)

    @property
    def champion(self) -> BestSoFar:
        """Another name for `best_so_far`."""
        return self.best_so_far

    def ask(self) -> Designs:
        """Returns a row of choices per ant."""
        return trails.sample(self.chances, self.space.option_counts, self.ants, self.rng)

    def tell(self, designs: Designs, scores: Scores) -> None:
        """Rank `designs` by their `scores`, call `reinforce`, and work out the new chances."""
        objective = self._penalty.objective(scores)
        leader = int(objective.argmin())
        improved = self.best_so_far.update(designs, scores, objective, leader)
        self.reinforce(Iteration(designs, scores, objective, leader, improved))
        self._penalty.adapt(best_is_feasible=scores.violation[leader] == 0)
        self.chances = trails.probabilities(self.trails, self.parameters.alpha, self._heuristic)

    @abstractmethod
    def initial_trail(self) -> float:
        """Returns the pheromone that every option starts with."""

    @abstractmethod
    def reinforce(self, iteration: Iteration) -> None:
        """Change the trails after `iteration`, usually by one call of `lay`."""

    def lay(self, designs: Designs, deposits: Floats, least: float = 0.0, most: float = np.inf) -> None:
        """Evaporate all trails, and then add deposits (Eq. 2).

        Args:
            designs: A row per ant that lays pheromone.
            deposits: What each lays on every option that it chose.
            least: No trail ends below this,
            most: nor above this.
        """
        trails.update(self.trails, self.parameters.rho, designs, deposits, least, most)

    def _trails_towards(self, start: Start) -> Floats:
        """Trails between 0 and 1 under which Eq. 1 gives designs near the start."""
        space = self.space
        wanted = np.eye(space.costs.shape[1])[start.design] if start.trails is None else start.trails
        stray = min(0.5, _CHANGES_FROM_START / space.points)
        wanted = (1 - stray) * wanted + stray / space.option_counts[:, None]
        logs = np.where(space.offered, np.log(wanted) - self._heuristic, -np.inf) / max(self.parameters.alpha, 1e-3)
        return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))
