"""One ant's local search, as a message to whoever runs it, and the reply."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from aco.arrays import Designs, Floats


@dataclass(frozen=True, eq=False)
class LocalSearchTask:
    """Everything that the search depends on, so that it ends the same on any worker."""

    design: Designs
    seed: int = 0
    max_evaluations: int = 1
    fixed: tuple[int, ...] = ()  # Points that keep their options until the rest has settled around them.
    greedy_sizing: bool = False  # Whether to begin by sizing each point for its own load.
    joint_sizing: bool = False  # Whether to go on by choosing all options at once, for the loads as they then are.
    parent: Designs | None = None  # The design that this one is a perturbation of. Coming back to it ends the search.
    cost_to_beat: float = math.inf  # The search gives up when that looks out of reach.
    annealing: int = 0  # The steps of annealing between the sizing and the descent.


class LocalSearchResult(NamedTuple):
    design: Designs
    scores: Floats  # Its column of the table of scores.
    evaluations: int
    found_at: int  # Which of those evaluations gave the design.
