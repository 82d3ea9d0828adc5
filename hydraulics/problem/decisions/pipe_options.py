"""What can be done to each pipe."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.errors import InputError, listing
from hydraulics.network.model import Links

# A design that went through a spreadsheet may have its diameters rounded.
DIAMETER_TOLERANCE = 0.002


class Action(IntEnum):
    KEEP = 0
    SIZE = 1
    REPLACE = 2
    DUPLICATE = 3
    CLEAN = 4

    def __str__(self) -> str:
        return self.name.lower()


ACTION_NAMES = np.array([str(action) for action in Action], object)


@dataclass(frozen=True, eq=False)
class Choices:
    """What can be done to each pipe under decision.

    The tables have a row per such pipe and a column per option, weakest first, and repeat the last
    option to fill a row. Pipes that share one choice share a decision point.
    """

    link: Indices
    point: Indices
    option_counts: Indices  # Per decision point.
    action: Indices
    diameter: Floats  # Of the pipe itself, after the action.
    roughness: Floats
    twin_diameter: Floats  # Of its duplicate, which twins it. 0 where there is none.
    twin_roughness: Floats
    cost: Floats

    @staticmethod
    def none(width: int) -> "Choices":
        """For a problem with no pipes to decide."""
        empty, table = np.empty(0, np.int64), np.empty((0, width))
        return Choices(empty, empty, empty, table.astype(np.int64), table, table, table, table, table)

    @cached_property
    def has_twin(self) -> Flags:
        """Whether any of a pipe's options duplicates it."""
        return np.asarray(self.twin_diameter.any(axis=1))

    @property
    def doubled(self) -> Indices:
        """The links that some option duplicates."""
        return self.link[self.has_twin]

    @cached_property
    def listed_diameter(self) -> Floats:
        """The diameter that a design lists for an option: that of the new pipe, if there is one."""
        return np.where(self.twin_diameter > 0, self.twin_diameter, self.diameter)

    @cached_property
    def point_costs(self) -> Floats:
        return self.by_point(self.cost)

    def by_point(self, table: Floats) -> Floats:
        """A table with a row per pipe, summed over the pipes of each decision point."""
        sums = np.zeros((len(self.option_counts), *table.shape[1:]))
        np.add.at(sums, self.point, table)
        return sums

    def cells(self, design: Designs) -> tuple[Indices, Indices]:
        """The index into the tables of each pipe's chosen option."""
        return np.arange(len(self.link)), design[self.point].astype(np.int64)

    def design_from(self, links: Links, options: dict[int, int], *, fill: bool = False) -> Designs:
        """A design from an option per row of the tables. Other pipes are kept, or with `fill` left as built.

        As built, a pipe to be sized takes the first size that is no smaller.
        """
        keeps = self.action == Action.KEEP
        big_enough = self.diameter >= links.diameter[self.link, None] * (1 - DIAMETER_TOLERANCE)
        nearest = np.where(big_enough.any(axis=1), big_enough.argmax(axis=1), self.option_counts[self.point] - 1)
        chosen = np.where(keeps.any(axis=1), keeps.argmax(axis=1), nearest if fill else -1)
        chosen[list(options)] = list(options.values())
        if missing := [links.ids[link] for link in self.link[chosen < 0]]:
            raise InputError(f"has no row for {listing(missing)}, which cannot be kept as they are.")
        design = np.zeros(len(self.option_counts), np.int16)
        np.maximum.at(design, self.point, chosen.astype(np.int16))
        split = np.isin(self.point, self.point[design[self.point] != chosen])
        if split.any() and not fill:
            names = listing([links.ids[link] for link in self.link[split]])
            raise InputError(f"gives different choices to {names}, which the problem decides `together`.")
        return design
