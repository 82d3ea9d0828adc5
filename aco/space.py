"""What a search knows of a problem: decision points, their options, and what those cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices


class Scores(NamedTuple):
    """One value per design. A design is feasible when its violation is 0."""

    cost: Floats
    violation: Floats  # The worst single violation: the paper's ΔHmax.
    total_violation: Floats


@dataclass(frozen=True, eq=False)
class Start:
    """Where a search begins. `trails` holds each option's share of an earlier colony's choices."""

    design: Designs
    trails: Floats | None = None


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """Each point's options run from the weakest to the strongest. Rows are padded to one width."""

    costs: Floats
    option_counts: Indices
    extents: Floats  # How many units each point buys, so that a price per unit gives a cost.
    neighbours: tuple[tuple[int, ...], ...]  # The points that lie next to each point.

    @property
    def points(self) -> int:
        return len(self.option_counts)

    @cached_property
    def offered(self) -> Flags:
        """False for the padding."""
        return np.arange(self.costs.shape[1]) < self.option_counts[:, None]

    @cached_property
    def typical_cost(self) -> float:
        """The mean cost of a random design, which sets the scale of rewards and penalties."""
        return float(((self.costs * self.offered).sum(axis=1) / self.option_counts).sum()) or 1.0

    @property
    def strongest(self) -> Designs:
        return (self.option_counts - 1).astype(np.int16)

    def cost(self, design: Designs) -> float:
        return float(self.costs[np.arange(self.points), design].sum())
