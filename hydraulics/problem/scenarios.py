"""Load cases, and the scenarios that they expand into. A design must pass every scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network.model import Network
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import LOWER, UPPER
from hydraulics.problem.limits.service import MaxPressure, MaxVelocity, MinPressure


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

    def scenarios(self) -> Iterator[Scenario]:
        """The simulations that the case stands for. The solvers, the certificate and the export all take these."""
        yield self

    @property
    def min_pressure(self) -> Floats:
        return self.limits.bound(MinPressure, LOWER, self.limits.network.nodes.junction_count)

    @property
    def max_pressure(self) -> Floats:
        return self.limits.bound(MaxPressure, UPPER, self.limits.network.nodes.junction_count)

    @property
    def max_velocity(self) -> Floats:
        return self.limits.bound(MaxVelocity, UPPER, len(self.limits.network.links.ids))
