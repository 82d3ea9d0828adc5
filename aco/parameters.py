"""The parameters that algorithms share. One left as None is scaled from the problem."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from aco.space import SearchSpace
from aco.trails import log_visibility

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Exponent = Annotated[float, Field(ge=0, le=1e6)]
Persistence = Annotated[float, Field(ge=0, lt=1)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
CountOrZero = Annotated[int, Field(ge=0, le=1_000_000)]
PenaltyForm = Literal["worst", "sum", "adaptive", "feasible_first"]


class Parameters(BaseModel):
    """An algorithm's keys. A subclass declares them as pydantic fields with defaults.

    Raises:
        ValueError: A key is unknown, or its value has the wrong type or is out of range.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        """Returns the values, for `space`, of the parameters that may be left as None."""
        return {}

    def scaled(self, space: SearchSpace) -> Self:
        """Returns a copy in which each None has its value from `defaults` for `space`."""
        missing = {name: value for name, value in self.defaults(space).items() if getattr(self, name) is None}
        # Plain numbers, since NumPy's cannot be saved as YAML.
        return self.model_copy(update={name: np.asarray(value).item() for name, value in missing.items()})


class PenaltyParameters(Parameters):
    penalty: PenaltyForm = "worst"
    penalty_cost: NonNegative | None = None  # PC, per unit of violation.
    penalty_factor: NonNegative = 1.0  # Multiplies PC, so that one sweep suits problems of any cost.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return {"penalty_cost": space.typical_cost}


class ColonyParameters(PenaltyParameters):
    """The keys of every classic colony. Subclass it to add your own. A None is scaled from the problem.

    Attributes:
        ants: Per iteration.
        alpha: The weight of the pheromone in Eq. 1.
        beta: The weight of the cost in Eq. 1.
        rho: The share of the pheromone that stays after an iteration.
        virtual_cost: What a free option counts as in Eq. 1, per unit. None is a third of the cheapest other.
        penalty: How violations count: "worst", "sum", "adaptive" or "feasible_first".
        penalty_cost: PC of Eq. 8, per unit of violation.
        penalty_factor: Multiplies PC.

    Raises:
        ValueError: A key is unknown, or its value has the wrong type or is out of range.
    """

    ants: Count | None = None
    alpha: Exponent = 1.0
    beta: Exponent | None = None
    rho: Persistence = 0.9
    virtual_cost: Positive | None = None

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return super().defaults(space) | {"ants": population_size(space), "beta": mild_beta(space)}


def population_size(space: SearchSpace) -> int:
    """About n·√options, as Zecchin et al. (2005) advise, in whole groups of the 32 that are solved at once."""
    advised = space.points * math.sqrt(space.option_counts.mean())
    return 32 * min(max(round(advised / 32), 2), 4)


def mild_beta(space: SearchSpace) -> float:
    """A pull towards cheap options that the trails can overcome.

    It acts at every point at once, while an iteration's lesson is shared among all points. So it must
    weaken as they grow in number, and as their options' costs spread further.
    """
    visibility = log_visibility(space, None)
    spread = float(visibility.std(axis=1, where=space.offered).mean())
    return round(min(0.5, 3 / max(space.points * spread, 1e-9)), 4)


def resolved(value: float | None) -> float:
    """A parameter that `scaled` has filled in."""
    if value is None:
        raise ValueError("Call `scaled` on the parameters before using them.")
    return value
