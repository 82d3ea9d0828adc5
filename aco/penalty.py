"""Turning cost and violation into one number to rank designs by."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.parameters import PenaltyParameters, resolved
from aco.scores import Scores
from aco.space import SearchSpace

_ADAPTATION_STEP = 1.2
_ADAPTATION_RANGE = 1e4


def penalised_cost(cost: Floats, violation: Floats, penalty_cost: float) -> Floats:
    """Eq. 8: f = cost + PC · ΔHmax."""
    return cost + penalty_cost * violation


def above_zero(costs: Floats, typical: float) -> Floats:
    """A priced measure can take a cost to 0 or below. Such costs are squeezed to just above 0, and keep their order."""
    least = 1e-9 * typical
    return costs if costs.min() >= least else np.maximum(costs, least) / (1 + np.maximum(-costs, 0) / typical)


class Penalty:
    def __init__(self, space: SearchSpace, parameters: PenaltyParameters) -> None:
        self._form = parameters.penalty
        self.adapts = self._form == "adaptive"
        self._nominal = self._penalty_cost = resolved(parameters.penalty_cost) * parameters.penalty_factor
        self._dearest = space.dearest
        self._typical = space.typical_cost

    def objective(self, scores: Scores) -> Floats:
        """Lower is better. It is always above 0, so that a reward can divide by it."""
        if self._form == "feasible_first":
            # Every feasible design ranks before any other, and the others rank by violation alone.
            beyond = self._dearest + self._typical * (1 + scores.total_violation)
            values = np.where(scores.violation > 0, beyond, scores.cost)
        else:
            violation = scores.total_violation if self._form == "sum" else scores.violation
            values = penalised_cost(scores.cost, violation, self._penalty_cost)
        return above_zero(values, self._typical)

    def adapt(self, best_is_feasible: bool) -> None:
        """Ease the adaptive penalty while the leading design is feasible, and raise it while it is not."""
        if self.adapts:
            moved = self._penalty_cost * _ADAPTATION_STEP ** (-1 if best_is_feasible else 1)
            self._penalty_cost = min(max(moved, self._nominal / _ADAPTATION_RANGE), self._nominal * _ADAPTATION_RANGE)


class BestSoFar:
    """The best design so far. It keeps the scores, since an adaptive penalty changes what they are worth."""

    def __init__(self, penalty: Penalty) -> None:
        self._penalty = penalty
        self._scores: Scores | None = None
        self.design = np.empty((0, 0), np.int16)  # One row.
        self.objective = np.inf

    def update(self, designs: Designs, scores: Scores, objective: Floats, leader: int) -> bool:
        """Take the leading design if it is better, and say whether it was."""
        if self._scores is not None and self._penalty.adapts:
            self.objective = self._penalty.objective(self._scores)[0]
        if objective[leader] >= self.objective:
            return False
        self.design, self.objective = designs[leader : leader + 1].copy(), objective[leader]
        self._scores = Scores(*(column[leader : leader + 1].copy() for column in scores))
        return True
