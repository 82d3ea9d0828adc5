"""A design problem: a network, the choices to make and the load cases to pass. All in the network's units."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.inputs.catalog import Catalog
from hydraulics.network.model import Network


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
    twin_diameter: Floats  # Of the pipe laid beside it. 0 where there is none.
    twin_roughness: Floats
    cost: Floats

    @cached_property
    def has_twin(self) -> Flags:
        """Whether any of a pipe's options duplicates it."""
        return np.asarray(self.twin_diameter.any(axis=1))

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


@dataclass(frozen=True, eq=False)
class Case:
    """A load case. Pressures are heads above the ground, and a missing limit is infinite."""

    name: str
    start: int  # Seconds into the file's own simulation.
    duration: int  # 0 for a single moment.
    demand_multiplier: float
    demand: dict[int, float]
    extra_demand: dict[int, float]
    closed: tuple[int, ...]
    tanks_recover: bool
    min_pressure: Floats  # Per junction.
    supply_pressure: Floats  # Per junction: the least at which its demand is served.
    max_pressure: Floats
    max_velocity: Floats  # Per link.

    @cached_property
    def least_pressure(self) -> Floats:
        return np.maximum(self.min_pressure, self.supply_pressure)

    def demand_at(self, network: Network, time: int = 0) -> Floats:
        flows = network.demand_at(self.start + time) * self.demand_multiplier
        for junction, flow in self.demand.items():
            flows[junction] = flow
        for junction, flow in self.extra_demand.items():
            flows[junction] += flow
        return flows


@dataclass(frozen=True, eq=False)
class Problem:
    """A loaded problem. It holds all its data, so it can be sent to a machine that has none of its files."""

    name: str
    network: Network
    catalogs: dict[str, Catalog]
    choices: Choices
    cases: tuple[Case, ...]
    currency: str
    best_known: float | None
    input_hashes: dict[str, str]  # The SHA-256 of every file that it was read from, by path.
    caveats: tuple[str, ...] = ()

    def cost(self, design: Designs) -> float:
        return round(math.fsum(self.choices.cost[self.choices.cells(design)]), 6)

    @property
    def largest_design(self) -> Designs:
        return (self.choices.option_counts - 1).astype(np.int16)

    @property
    def unit_names(self) -> dict[str, str]:
        units = self.network.units
        return {"length": units.length_unit, "diameter": units.diameter_unit, "currency": self.currency}

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred or left out in reading the files."""
        of_catalogs = (note for catalog in self.catalogs.values() for note in catalog.notes)
        return *self.network.notes, *of_catalogs, *self.caveats

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {len(self.choices.link)} pipes to decide, {len(self.cases)} load cases)"
