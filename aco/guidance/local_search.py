"""Improving one design: the openings that its errand asks for, and then a descent."""

import contextlib
from collections.abc import Callable

import numpy as np

from aco.guidance import openings
from aco.guidance.descent import Descent
from aco.guidance.errand import Errand, Outcome
from aco.guidance.moves import Ladder
from aco.guidance.physics import Physics
from aco.guidance.planner import exchange, repair_and_trim
from aco.guidance.walk import SpentError, Walk
from aco.space import SearchSpace


class LocalSearch:
    def __init__(self, space: SearchSpace, physics: Physics) -> None:
        self._space, self._physics, self._ladder = space, physics, Ladder(space)

    def improve(self, errand: Errand, out_of_time: Callable[[], bool] = lambda: False) -> Outcome:
        """The best design on the way from the errand's."""
        walk = Walk(self._space, self._physics, errand, out_of_time)
        with contextlib.suppress(SpentError):
            if errand.resize and errand.home is None:
                openings.resize(walk)
            elif errand.resize and errand.home is not None:
                openings.follow_load(walk, errand.home)
            if errand.refit:
                openings.refit(walk)
            Descent(walk, self._ladder).run()
        return walk.outcome

    def warm_up(self) -> None:
        """Load or compile every loop that `improve` uses."""
        walk = Walk(self._space, self._physics, Errand(self._space.strongest), lambda: False)
        walk.base.observation.strain()
        walk.base.observation.refit(np.ones(self._space.points, bool), 1.0)
        model = Descent(walk, self._ladder).model(walk.base)
        repair_and_trim(model, 1)
        exchange(model, 1, 0, model.extra_cost)
