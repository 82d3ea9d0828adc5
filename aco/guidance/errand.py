"""One ant's local search, as a message to whoever runs it, and the reply."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from aco.arrays import Designs


@dataclass(frozen=True, eq=False)
class Errand:
    """Everything that the search depends on, so that it ends the same on any worker."""

    design: Designs
    seed: int = 0
    allowance: int = 1  # Of evaluations.
    held: tuple[int, ...] = ()  # Points that keep their options until the rest has settled around them.
    resize: bool = False  # Whether to begin by sizing points for their loads.
    refit: bool = False  # Whether to go on by choosing all options at once, for the loads as they then are.
    home: Designs | None = None  # The design that this one is a variation of. Coming back to it ends the search.
    bar: float = math.inf  # The cost to beat. The search gives up when that looks out of reach.


class Outcome(NamedTuple):
    design: Designs
    scores: tuple[float, float, float]
    evaluations: int
    found_at: int  # Which of those evaluations gave the design.
