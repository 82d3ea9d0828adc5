"""Load cases, and the scenarios that they expand into. A design must pass every scenario."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Enum, auto
from typing import Self

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network.model import Network
from hydraulics.problem.contingencies import Contingencies, Contingency
from hydraulics.problem.energy import Energy
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import LOWER, UPPER, Equipped, Limit
from hydraulics.problem.limits.service import MaxPressure, MaxVelocity, MinPressure

# EPANET solves the network only at the start of a step, and a schedule's lowest pressure comes just before a switch.
FINE_STEP = 60


class Stepping(Enum):
    """Where the time steps of an extended period come from."""

    STATED = auto()  # The network's file, or the case's own `step`.
    FINE = auto()  # `FINE_STEP`, since the problem decides how pumps run and the case names no step.
    COARSE = auto()  # The network's file, but only as a quick estimate of the result at `FINE_STEP`.


@dataclass(frozen=True, eq=False)
class Scenario:
    """The conditions and the limits of one simulation, in the network's units."""

    name: str
    start: int  # Seconds into the file's own simulation.
    duration: int  # 0 for a single moment.
    demand_multiplier: float
    demand: dict[int, float]
    extra_demand: dict[int, float]
    closed: tuple[int, ...]
    limits: Limits
    _: KW_ONLY
    step: int | None = None  # In place of the file's hydraulic step.
    stepping: Stepping = Stepping.STATED
    tank_heads: dict[int, float] = field(default_factory=dict)  # In place of those that the file starts with.
    closed_duplicates: tuple[int, ...] = ()
    contingency: Contingency | None = None  # What sets it apart from its load case, if that has fires or outages.
    energy: Energy | None = None  # If its pumps' energy counts as a cost.
    # Whether all demand is drawn in full, even in a pressure-driven file. A fire engine pumps its flow at any pressure.
    draws_in_full: bool = False

    def fitted_to(self, equipped: Equipped) -> Self:
        return replace(self, limits=self.limits.fitted_to(equipped))

    def is_pressure_driven(self, network: Network) -> bool:
        return network.demands.pressure_driven and not self.draws_in_full

    def start_heads(self, network: Network) -> Floats:
        heads = network.nodes.start_head.copy()
        heads[list(self.tank_heads)] = list(self.tank_heads.values())
        return heads

    def demand_at(self, network: Network, time: int = 0) -> Floats:
        flows = network.demand_at(self.start + time) * self.demand_multiplier
        for junction, flow in self.demand.items():
            flows[junction] = flow
        for junction, flow in self.extra_demand.items():
            flows[junction] += flow
        return flows

    def breakable_max_pressure(self, network: Network, source_heads: Floats) -> Floats:
        """The maximum pressures, less those that gravity alone can never exceed.

        A limit is often set to exactly the static pressure. Its margin is then near zero in every design.
        """
        most = self.limits.max_pressure
        if network.pumps or (network.demands.base < 0).any() or (self.demand_at(network) < 0).any():
            return most
        static = source_heads.max() - network.nodes.elevation[: len(most)]
        return np.where(most > static - 1e-9, np.inf, most)


@dataclass(frozen=True, eq=False)
class Case(Scenario):
    """A load case, as the problem file states it. A limit that it does not state is infinite."""

    contingencies: Contingencies | None = None
    fire_limits: Limits | None = None  # As they would be if all its fires burned at once.

    def scenarios(self, duplicated: Collection[int] = ()) -> Iterator[Scenario]:
        """The simulations that the case stands for, in a design that lays duplicates of these links."""
        if self.contingencies is None:
            yield self
        else:
            yield from (self.scenario(number, duplicated) for number in self.contingencies.numbers(duplicated).tolist())

    def scenario(self, number: int, duplicated: Collection[int] = ()) -> Scenario:
        """The case under one of its contingencies."""
        assert self.contingencies is not None
        contingency = self.contingencies.at(number, duplicated)
        dry = dict.fromkeys(contingency.dry.tolist(), 0.0)
        extra_demand = {junction: flow for junction, flow in self.extra_demand.items() if junction not in dry}
        if fire := contingency.fire:
            extra_demand[fire.junction] = extra_demand.get(fire.junction, 0.0) + fire.flow
        return Scenario(
            self.scenario_name(number), self.start, self.duration, self.demand_multiplier,
            self.demand | dry, extra_demand, tuple(dict.fromkeys((*self.closed, *contingency.closed))),
            self.limits_under(contingency), step=self.step, stepping=self.stepping, tank_heads=self.tank_heads,
            closed_duplicates=contingency.closed_duplicates, contingency=contingency, draws_in_full=self.draws_in_full,
        )  # fmt: skip

    def with_fine_steps(self) -> "Case":
        """This case in steps that a schedule cannot fail between, unless it names a step itself."""
        if self.step or not self.duration:
            return self
        file_step = self.limits.network.times.hydraulic_step
        return replace(self, step=FINE_STEP, stepping=Stepping.FINE) if file_step > FINE_STEP else self

    def with_file_steps(self) -> "Case":
        """For the network as it stands, which has no schedule to need a fine step."""
        return replace(self, step=None, stepping=Stepping.STATED) if self.stepping is Stepping.FINE else self

    def with_coarse_steps(self) -> "Case":
        return replace(self, step=None, stepping=Stepping.COARSE) if self.stepping is Stepping.FINE else self

    def fitted_to(self, equipped: Equipped) -> Self:
        fire_limits = self.fire_limits and self.fire_limits.fitted_to(equipped)
        return replace(self, limits=self.limits.fitted_to(equipped), fire_limits=fire_limits)

    def with_limit(self, limit: Limit) -> "Case":
        fire_limits = self.fire_limits and self.fire_limits.including(limit)
        return replace(self, limits=self.limits.including(limit), fire_limits=fire_limits)

    def scenario_name(self, number: int) -> str:
        return f"{self.name}, {self.contingencies.name(number)}" if self.contingencies else self.name

    def limits_under(self, contingency: Contingency) -> Limits:
        limits, fire, burning = self.limits, contingency.fire, self.fire_limits
        if fire and burning and burning.service_pressure[fire.junction] > limits.service_pressure[fire.junction]:
            limits = limits.changed_at(np.array([fire.junction]), burning)
        return limits.changed_at(contingency.exempt) if len(contingency.exempt) else limits

    @property
    def min_pressure(self) -> Floats:
        return self.limits.bound(MinPressure, LOWER, self.limits.network.nodes.junction_count)

    @property
    def max_pressure(self) -> Floats:
        return self.limits.bound(MaxPressure, UPPER, self.limits.network.nodes.junction_count)

    @property
    def max_velocity(self) -> Floats:
        return self.limits.bound(MaxVelocity, UPPER, len(self.limits.network.links.ids))


def periods(cases: Sequence[Case]) -> list[Case]:
    """The cases that energy can be counted over, and that a schedule can be made for."""
    return [case for case in cases if case.duration and case.contingencies is None]


def main_period(cases: Sequence[Case]) -> Case | None:
    """Of those, the one whose energy counts, or else the longest."""
    return max(periods(cases), key=lambda case: (case.energy is not None, case.duration), default=None)
