"""What a measure is, and the limits and the cost terms that are made of one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.measures.simulation import Simulation
from hydraulics.problem.limits.limit import LINK_WEIGHT, UPPER
from hydraulics.problem.model import Problem


class Batch(NamedTuple):
    """What the search's solvers have found for some designs."""

    problem: Problem
    capital_costs: Floats
    outcomes: Sequence[Floats]  # A table for each of the problem's scenarios. `solvers.solver` names its rows.


class Measure(ABC):
    """A number for each design. Only `name`, `title` and `value` are needed. The rest saves time, or helps a reader."""

    name: str  # As a problem file and `front=` give it.
    title: str  # As a report shows it.
    is_money = False
    more_is_better = False  # On a front.
    has_slopes = False  # Whether the prediction can steer the pipes by it on a front.
    usual_range: tuple[float, float] | None = None  # Where that is the same in every problem.

    @abstractmethod
    def value(self, simulation: Simulation) -> float: ...

    def fast_values(self, batch: Batch) -> Floats | None:
        """The value of each design, if the solvers have worked it out. With None, each design is simulated for it."""
        return None

    def certified_value(self, simulation: Simulation, results: Sequence[Any]) -> float:
        """The value for a certificate, which has a `CaseResult` for each load case already."""
        return self.value(simulation)

    def prepare(self, problem: Problem) -> Problem:
        """The problem, with whatever this needs added to it. Raises InputError where it has no meaning."""
        return problem

    def meaning(self, problem: Problem) -> str:
        """A sentence for a report on what exactly is measured, where the title leaves that open."""
        return ""


@dataclass(frozen=True)
class MeasureLimit:
    """An entry of `at_most` or `at_least`."""

    measure: Measure
    side: int  # LOWER or UPPER.
    bound: float

    @property
    def key(self) -> str:
        return "at_most" if self.side == UPPER else "at_least"

    def excess(self, values: Any) -> Any:
        """How far each value is beyond the bound, and 0 where it is within."""
        return np.maximum((self.bound - values) * self.side, 0)

    def violation(self, values: Any) -> Any:
        """That excess in metres of head, by which a search weighs all violations."""
        return LINK_WEIGHT * self.excess(values) / (abs(self.bound) or 1)


@dataclass(frozen=True)
class CostTerm:
    """A part of a design's cost, beside the capital."""

    measure: Measure
    price: float = 1.0  # For each unit of the measure.
