"""All the limits of a scenario, reduced to the few bounds that the solvers and the prediction read."""

import statistics
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.network.model import Network
from hydraulics.problem.limits.limit import LOWER, UPPER, Equipped, Limit, LinkLimit, PressureLimit
from hydraulics.problem.limits.physical import CutOff, EmptyTank, FlowImbalance, FullTank, PumpStalled
from hydraulics.problem.limits.service import MinPressure, TankLevel, UnservedDemand
from hydraulics.units import PressureUnit

# The solvers have code for exactly these classes. A subclass may measure something else.
_IN_THE_SOLVERS = (TankLevel, PumpStalled, CutOff, FlowImbalance, EmptyTank, FullTank)


def _has_fast_path(limit: Limit) -> bool:
    return limit.has_fast_path or type(limit) in _IN_THE_SOLVERS


@dataclass(frozen=True, eq=False)
class Limits:
    network: Network
    each: tuple[Limit, ...]

    def including(self, limit: Limit) -> "Limits":
        return replace(self, each=(*self.each, limit))

    def fitted_to(self, equipped: Equipped) -> "Limits":
        return Limits(equipped.network, tuple(limit.fitted_to(equipped) for limit in self.each))

    def changed_at(self, junctions: Indices, source: "Limits | None" = None) -> "Limits":
        """These limits, but with some junctions held to those of `source`, or to none."""

        def changed(own: Limit, other: Limit) -> Limit:
            bound = own.bound.copy()
            bound[junctions] = other.bound[junctions] if source else -own.side * np.inf
            return replace(other, bound=bound)

        pairs = zip(self.each, (source or self).each, strict=True)
        return replace(self, each=tuple(changed(*pair) if pair[0].is_lifted_when_dry else pair[0] for pair in pairs))

    def _enforced(self, kind: type[Limit] | tuple[type[Limit], ...], side: int) -> list[Limit]:
        fast = filter(_has_fast_path, self.each)
        return [limit for limit in fast if isinstance(limit, kind) and limit.side == side and not limit.waiver]

    @cached_property
    def without_fast_path(self) -> list[Limit]:
        """The limits that none of the bounds below stands for."""
        return [limit for limit in self.binding if not (limit.waiver or _has_fast_path(limit))]

    def bound(self, kind: type[Limit] | tuple[type[Limit], ...], side: int, count: int) -> Floats:
        """The tightest bound that the limits of a class set on each of `count` elements."""
        bounds = [limit.bound * side for limit in self._enforced(kind, side)]
        return np.asarray(np.max([np.full(count, -np.inf), *bounds], axis=0) * side)

    @cached_property
    def min_pressure(self) -> Floats:
        return self.bound(PressureLimit, LOWER, self.network.nodes.junction_count)

    @cached_property
    def max_pressure(self) -> Floats:
        return self.bound(PressureLimit, UPPER, self.network.nodes.junction_count)

    @cached_property
    def service_pressure(self) -> Floats:
        """The least pressure that each junction's service needs. A reported margin is the head above this."""
        return self.bound((MinPressure, UnservedDemand), LOWER, self.network.nodes.junction_count)

    @cached_property
    def supplied(self) -> Flags:
        """Whether each junction has a limit that it can only meet with water in it."""
        bounds = [each.bound for each in self.each if isinstance(each, PressureLimit) and each.needs_supply]
        return np.asarray(np.isfinite(bounds).any(axis=0))

    @cached_property
    def min_tank_gain(self) -> Floats:
        return self.bound(TankLevel, LOWER, len(self.network.nodes.ids))

    @cached_property
    def max_pump_flow(self) -> Floats:
        """Per link, at full speed."""
        flows = [limit.max_pump_flow(self.network) for limit in self._link_limits]
        return np.asarray(np.min([np.full(len(self.network.links.ids), np.inf), *flows], axis=0))

    @cached_property
    def must_deliver(self) -> Flags:
        """Whether each link is a pump that must give some flow while it is switched on."""
        return np.isfinite(self.bound(PumpStalled, UPPER, len(self.network.links.ids)))

    @cached_property
    def max_head_loss(self) -> Floats:
        losses = [limit.max_head_loss(self.network) for limit in self._link_limits]
        return np.asarray(np.min([np.full(len(self.network.links.ids), np.inf), *losses], axis=0))

    def max_velocity(self, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        """By link and option."""
        fastest = np.full(diameter.shape, np.inf)
        for limit in self._link_limits:
            np.minimum(fastest, limit.max_velocity(self.network, links, diameter, roughness), out=fastest)
        return fastest

    @property
    def _link_limits(self) -> list[LinkLimit]:
        return [limit for limit in self.each if isinstance(limit, LinkLimit) and not limit.waiver]

    @cached_property
    def _stated(self) -> MinPressure:
        return next(limit for limit in self.each if isinstance(limit, MinPressure))

    def unit(self, junction: int) -> PressureUnit:
        """The unit in which a junction's minimum pressure was typed, or else the usual one."""
        stated = self._stated
        return stated.unit(self.network, junction) if np.isfinite(stated.bound[junction]) else self.usual_unit

    @cached_property
    def usual_unit(self) -> PressureUnit:
        """That of most minimum pressures."""
        junctions = np.flatnonzero(np.isfinite(self._stated.bound)).tolist() or [0]
        return statistics.mode(self._stated.unit(self.network, junction) for junction in junctions)

    @cached_property
    def binding(self) -> list[Limit]:
        """The limits that can be broken first: only the highest minimum pressure is left at each junction."""
        limits, covered = [], np.zeros(len(self.min_pressure), bool)
        for limit in self.each:
            if isinstance(limit, PressureLimit) and limit.side == LOWER and limit.has_fast_path:
                binds = (limit.bound >= self.min_pressure) & ~covered
                covered |= binds & np.isfinite(limit.bound)
                limit = replace(limit, bound=np.where(binds, limit.bound, -np.inf))
            limits.append(limit)
        return [limit for limit in limits if np.isfinite(limit.bound).any()]
