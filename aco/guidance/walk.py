"""The designs that one ant has solved, and what is left of its allowance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs
from aco.guidance.errand import Errand, Outcome
from aco.guidance.physics import Observation, Physics
from aco.space import SearchSpace


class Visit(NamedTuple):
    design: Designs
    observation: Observation
    evaluation: int

    @property
    def cost(self) -> float:
        return self.observation.scores[0]

    @property
    def feasible(self) -> bool:
        return self.observation.scores[1] == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible designs come first, by cost, and the others follow by their total violation."""
        return self.observation.scores[2], self.cost


class SpentError(Exception):
    """The errand has no evaluations or no time left."""


class Walk:
    def __init__(self, space: SearchSpace, physics: Physics, errand: Errand, out_of_time: Callable[[], bool]) -> None:
        self.space, self.errand = space, errand
        self.rng = np.random.default_rng(errand.seed)
        self.held = np.array(errand.held, np.int64)
        self._physics, self._out_of_time = physics, out_of_time
        self._seen = {errand.design.tobytes()}
        self.evaluations = 1
        # Where the next step begins: the best design since the last leap. The record is the best of all.
        self.base = self._record = Visit(errand.design, physics.observe(errand.design), 1)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self._record.design, self._record.observation.scores, self.evaluations, self._record.evaluation)

    def require_budget(self) -> None:
        if self.evaluations >= self.errand.allowance or self._out_of_time():
            raise SpentError

    def has_seen(self, design: Designs) -> bool:
        return design.tobytes() in self._seen

    def observe(self, design: Designs) -> Observation:
        """Solve a design only to learn from it."""
        self.evaluations += 1
        return self._physics.observe(design)

    def visit(self, design: Designs) -> Visit:
        """Solve a design, and go on from it if it is better."""
        self._seen.add(design.tobytes())
        visit = Visit(design, self.observe(design), self.evaluations)
        if visit.rank < self.base.rank:
            self.base = visit
        if visit.rank < self._record.rank:
            self._record = visit
        return visit

    def leap(self, design: Designs) -> None:
        """Solve a design, and go on from it even if it is worse."""
        self.base = self.visit(design)
