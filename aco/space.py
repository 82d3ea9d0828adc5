"""What a search knows of a problem: decision points, their options, and what those cost."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Start:
    """Where a search begins.

    Attributes:
        design: An option per decision point.
        trails: Each option's share of an earlier colony's choices, by point and option, or None.
        front: The designs of an earlier front, as rows. Most starts have none.
    """

    design: Designs
    trails: Floats | None = None
    front: Designs = field(default_factory=lambda: np.empty((0, 0), np.int16))

    @property
    def designs(self) -> Designs:
        """The design, and then those of the front."""
        return np.array([self.design, *self.front])


class Schedule(NamedTuple):
    """Decision points that follow each other in time, around a circle. A start is a step from option 0 to another."""

    first: int
    intervals: int
    max_starts: int  # As many as its intervals, where there is no limit.


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """All that an algorithm knows of a problem. Each point's options run from the weakest to the strongest.

    Attributes:
        costs: By point and option. Rows are padded to one width.
        option_counts: The number of options of each point.
        extents: How many units each point buys, so that a price per unit gives a cost.
        neighbours: The points that lie next to each point.
        contingencies: How many fires and outages each evaluation solves.
        has_front: Whether the search is for the front of cost against a second objective, which lies between -1 and 0.
        equipment: How many of the last points are not pipes. No prediction covers them.
        schedules: Those among them. A design that is asked for is mended to keep their limits on starts.
        running_cost: About the most that energy adds to the cost of a design's options. Only a solve tells how much.
        energy_estimates: Roughly what each option of a schedule adds to it, in the shape of `costs`. 0 for the others.
    """

    costs: Floats
    option_counts: Indices
    extents: Floats
    neighbours: tuple[tuple[int, ...], ...]
    contingencies: int = 0
    has_front: bool = False
    equipment: int = 0
    schedules: tuple[Schedule, ...] = ()
    running_cost: float = 0.0
    energy_estimates: Floats | None = None

    @property
    def points(self) -> int:
        """The number of decision points."""
        return len(self.option_counts)

    @property
    def pipes(self) -> int:
        """The number of the points before the equipment."""
        return self.points - self.equipment

    @cached_property
    def offered(self) -> Flags:
        """By point and option: True for an option, and False for the padding."""
        return np.arange(self.costs.shape[1]) < self.option_counts[:, None]

    @cached_property
    def typical_cost(self) -> float:
        """The mean cost of a random design, which sets the scale of rewards and penalties."""
        of_options = ((self.costs * self.offered).sum(axis=1) / self.option_counts).sum()
        return float(of_options + self.running_cost / 2) or 1.0

    @cached_property
    def dearest(self) -> float:
        """The greatest cost that a design can have."""
        return float(self.costs.max(axis=1).sum() + self.running_cost)

    @property
    def strongest(self) -> Designs:
        """The design with the last option at every point."""
        return (self.option_counts - 1).astype(np.int16)

    def cost(self, design: Designs) -> float:
        """Returns the sum of the costs of the options in `design`."""
        return float(self.costs[np.arange(self.points), design].sum())
