"""The schedule of an annealing. Costs are in those of a mean move."""

from typing import NamedTuple

import numpy as np

from aco.arrays import Floats, Singles
from aco.local_search.linear_model import FORBIDDEN

# Each falls or rises geometrically from its first value to its last.
FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.12, 0.02
_SMOOTHING = (24.0, 0.7)
_LEAST_MULTIPLIER = (0.006, 0.4)
FIRST_MULTIPLIER, MULTIPLIER_STEP = 0.06, 0.05
# A step is undone if its worst violation exceeds the model's by this many times the smoothing.
SURPRISE = 3.0
# The evaluations, and the time of as many steps, that are kept for the descent to a feasible design.
RESERVE = 30
_MOVES_PER_POINT = 0.08


class Heat(NamedTuple):
    temperature: float
    smoothing: float  # The margin at which a limit begins to be felt.
    least_multiplier: float


def heat_at(progress: float, first_temperature: float) -> Heat:
    """The schedule ends at a `progress` of 1, and runs on beyond that until the design is feasible."""
    temperature = geometric((first_temperature, _LAST_TEMPERATURE), progress)
    return Heat(temperature, geometric(_SMOOTHING, progress), geometric(_LEAST_MULTIPLIER, progress))


def geometric(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)


def most_moves(points: int) -> int:
    """In one step."""
    return int(_MOVES_PER_POINT * points) + 1


def with_hidden_costs(extra_cost: Singles, hidden: Floats) -> Singles:
    """Their sum, in the costs of a mean move again. At a high price, the second objective sets that scale."""
    is_open = extra_cost < FORBIDDEN
    scale = max(1, float(np.abs(hidden.ravel()[is_open]).mean())) if is_open.any() else 1
    return np.where(is_open, (extra_cost + hidden.ravel()) / scale, FORBIDDEN).astype(np.float32)
