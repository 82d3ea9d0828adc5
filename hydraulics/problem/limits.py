"""Limits: what a solved network must keep to. Each kind is one class here.

The certificate measures each kind by itself. The solvers and the prediction know no kinds: they read `Limits`,
which reduces all of them to bounds on pressures, velocities and tank levels.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.network.model import Network

# A search weighs violations in metres of head. A link that is 10% over its limit counts as one metre.
LINK_WEIGHT = 10.0
# The violation of a design that has no hydraulic solution.
UNSOLVED = 1e9
LOWER, UPPER = 1, -1


def margin(value: Any, bound: Any, weight: Any) -> Any:
    """How far a value is within its bound. The weight is negative for an upper bound. The solvers compile this."""
    return (value - bound) * weight


class State(NamedTuple):
    """One solved time step, in the network's units. A pipe and its duplicate count as one link."""

    time: int
    is_last: bool
    heads: Floats
    first_heads: Floats
    demands: Floats
    flows: Floats
    velocities: Floats  # The faster of a pipe and its duplicate.


@dataclass(frozen=True, eq=False)
class Limit(ABC):
    """A bound per element, in the network's units. It is infinite where the limit does not apply."""

    bound: Floats
    kind: ClassVar[str]
    side: ClassVar[int]
    words: ClassVar[str]  # What follows the amount of a violation. {unit} is the unit of length.

    @abstractmethod
    def measure(self, network: Network, state: State) -> Floats:
        """The value that the bound applies to, per element."""

    def elements(self, network: Network) -> tuple[str, ...]:
        return network.nodes.ids

    def weight(self, network: Network, element: int) -> float:
        """The metres of head that one unit of violation counts as."""
        return network.units.metres


class PressureLimit(Limit):
    def measure(self, network: Network, state: State) -> Floats:
        return (state.heads - network.nodes.elevation)[: len(self.bound)]


class LinkLimit(Limit):
    """An upper bound on anything that rises with a link's flow."""

    side = UPPER

    @abstractmethod
    def max_velocity(self, network: Network, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        """The velocity at which each link reaches its bound, with a column for each diameter and roughness."""

    def elements(self, network: Network) -> tuple[str, ...]:
        return network.links.ids

    def weight(self, network: Network, element: int) -> float:
        return float(LINK_WEIGHT / self.bound[element])


class MinPressure(PressureLimit):
    kind, side, words = "min_pressure", LOWER, "{unit} below its minimum pressure"


class UnservedDemand(PressureLimit):
    kind, side, words = "unserved_demand", LOWER, "{unit} short of the pressure that serves its demand"


class MaxPressure(PressureLimit):
    kind, side, words = "max_pressure", UPPER, "{unit} above its maximum pressure"


class MaxVelocity(LinkLimit):
    kind, words = "max_velocity", "{unit}/s above its maximum velocity"

    def measure(self, network: Network, state: State) -> Floats:
        return state.velocities

    def max_velocity(self, network: Network, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        return self.bound[links, None]


class TankLevel(Limit):
    """A bound on each tank's last level less its first."""

    kind, side, words = "tank_level", LOWER, "{unit} below its starting level"

    def measure(self, network: Network, state: State) -> Floats:
        return np.where(state.is_last, state.heads - state.first_heads, np.inf)


@dataclass(frozen=True, eq=False)
class Limits:
    """All the limits of one scenario."""

    network: Network
    each: tuple[Limit, ...]

    def bound(self, kind: type[Limit], side: int, count: int) -> Floats:
        """The tightest bound that the limits of a class set on each of `count` elements."""
        bounds = [limit.bound * side for limit in self.each if isinstance(limit, kind) and limit.side == side]
        return np.asarray(np.max([np.full(count, -np.inf), *bounds], axis=0) * side)

    @cached_property
    def min_pressure(self) -> Floats:
        return self.bound(PressureLimit, LOWER, self.network.nodes.junction_count)

    @cached_property
    def max_pressure(self) -> Floats:
        return self.bound(PressureLimit, UPPER, self.network.nodes.junction_count)

    @cached_property
    def min_tank_gain(self) -> Floats:
        return self.bound(TankLevel, LOWER, len(self.network.nodes.ids))

    def max_velocity(self, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        """By link and option. A diameter of 0 is no pipe, and has no limit."""
        fastest = np.full(diameter.shape, np.inf)
        for limit in self.each:
            if isinstance(limit, LinkLimit):
                own = limit.max_velocity(self.network, links, diameter, roughness)
                np.minimum(fastest, own, out=fastest, where=diameter > 0)
        return fastest

    @cached_property
    def binding(self) -> list[Limit]:
        """The limits, with only the highest minimum pressure left at each junction."""
        limits, covered = [], np.zeros(len(self.min_pressure), bool)
        for limit in self.each:
            if isinstance(limit, PressureLimit) and limit.side == LOWER:
                binds = (limit.bound == self.min_pressure) & ~covered
                limit, covered = replace(limit, bound=np.where(binds, limit.bound, -np.inf)), covered | binds
            limits.append(limit)
        return [limit for limit in limits if np.isfinite(limit.bound).any()]
