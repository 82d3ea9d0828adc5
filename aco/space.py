"""What a search knows of a problem: decision points, their options, and what those cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices
from aco.choices import Choice, Sizes
from aco.schedules import Cycle, table_of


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
    """A `Cycle`, by the places of its points."""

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
        has_front: Whether the search is for the front of cost against a second objective, which is minimised too.
        equipment: How many points the prediction does not cover. Without `kinds`, they are the last ones.
        schedules: The cycles among them. A design that is asked for is mended to keep their limits on starts.
        running_cost: About the most that energy adds to the cost of a design's options. Only a solve tells how much.
        energy_estimates: Roughly what each option of a schedule adds to it, in the shape of `costs`. 0 for the others.
        kinds: The kind of choice at each point, in any order. They take the place of `equipment` and `schedules`.
        black_box: Whether some limit, cost or objective shows only in a design's scores, and in no prediction.
        objective_range: Roughly the least and the greatest value of the second objective. Values may lie outside.
        as_built: The design that changes nothing that exists, or None where all is still to be built. Whatever must
            be built has its strongest option in it.
        has_periods: Whether an evaluation simulates an extended period.
        zones: The zone of each point, counted from 0, or None for one zone. A change in one barely shows in another.

    Raises:
        ValueError: `kinds` leaves out a point, or names one twice.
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
    kinds: tuple[Choice, ...] = ()
    black_box: bool = False
    objective_range: tuple[float, float] = (-1.0, 0.0)
    as_built: Designs | None = None
    has_periods: bool = False
    zones: Indices | None = None

    def __post_init__(self) -> None:
        if not self.kinds:
            return
        if sorted(point for kind in self.kinds for point in kind.points) != list(range(self.points)):
            raise ValueError(f"`kinds` must name each of the points from 0 to {self.points - 1} once.")
        object.__setattr__(self, "equipment", int((~self.is_predicted).sum()))
        object.__setattr__(self, "schedules", tuple(Schedule(*row) for row in table_of(self.kinds).tolist()))

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        """The kind of choice at each point: `kinds`, or else what `equipment` and `schedules` imply."""
        if self.kinds:
            return self.kinds
        cycles = [Cycle(range(first, first + count), max_starts=most) for first, count, most in self.schedules]
        others = set(range(self.pipes, self.points)).difference(*(cycle.points for cycle in cycles))
        return Sizes(range(self.pipes), predicted=True), Sizes(sorted(others)), *cycles

    def _where(self, test: Callable[[Choice], bool]) -> Flags:
        return np.isin(np.arange(self.points), [point for kind in self.choices if test(kind) for point in kind.points])

    @cached_property
    def is_predicted(self) -> Flags:
        """Whether the prediction covers each point."""
        return self._where(lambda kind: isinstance(kind, Sizes) and kind.predicted)

    @cached_property
    def is_ordered(self) -> Flags:
        """Whether each point's next option is a smaller change than any other."""
        return self._where(lambda kind: kind.is_ordered)

    @cached_property
    def hardware(self) -> Indices:
        """The points that are neither predicted nor intervals of a cycle."""
        return np.flatnonzero(~self.is_predicted & ~self._where(lambda kind: isinstance(kind, Cycle)))

    @property
    def points(self) -> int:
        """The number of decision points."""
        return len(self.option_counts)

    @property
    def pipes(self) -> int:
        """The number of the points that the prediction covers."""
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

    @cached_property
    def design_count(self) -> int:
        """The number of designs that need no mending. It can have thousands of digits."""
        return math.prod(kind.count(self.option_counts) for kind in self.choices)

    @property
    def strongest(self) -> Designs:
        """The design with the last option at every point."""
        return (self.option_counts - 1).astype(np.int16)

    @cached_property
    def has_existing_pipes(self) -> bool:
        """Whether most of the predicted points stand already, so that to leave them as they are costs least."""
        if self.as_built is None:
            return False
        costs = np.where(self.offered, self.costs, np.inf)[self.is_predicted]
        stands = costs[np.arange(len(costs)), self.as_built[self.is_predicted]] == costs.min(axis=1)
        return bool(2 * stands.sum() > len(stands))

    @property
    def origin(self) -> Designs:
        """Where a search with no start begins: `as_built`, or else the strongest design."""
        return self.strongest if self.as_built is None else self.as_built

    def cost(self, design: Designs) -> float:
        """Returns the sum of the costs of the options in `design`."""
        return float(self.costs[np.arange(self.points), design].sum())

    def mended(self, designs: Designs) -> Designs:
        """Returns `designs`, changed as far as the rules of each kind of choice demand, such as a limit on starts."""
        if not self.equipment:
            return designs
        designs = designs.copy()
        for kind in self.choices:
            kind.mend(designs)
        return designs
