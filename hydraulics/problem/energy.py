"""Energy as a cost: what the pumps use in one load case, at the network's prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet.codes import KILOWATTS_PER_HORSEPOWER
from hydraulics.network.model import Network

YEAR, HOUR = 365 * 86_400, 3600
# EPANET's own, for a cubic foot of water a second that is lifted by a foot.
KILOWATTS_PER_LIFTED_FLOW = KILOWATTS_PER_HORSEPOWER / 8.814


@dataclass(frozen=True)
class Energy:
    duration: int  # Of the load case.
    years: int | None = None  # For which it repeats. None counts it once.
    discount_rate: float = 0.0

    @cached_property
    def worth(self) -> float:
        """What the cost of one period adds to a design's. Each year's is paid at its end."""
        if self.years is None:
            return 1.0
        return YEAR / self.duration * sum((1 + self.discount_rate) ** -year for year in range(1, self.years + 1))

    @property
    def words(self) -> str:
        if self.years is None:
            return f"{self.duration / HOUR:g} h"
        return f"{self.years} year{'s' * (self.years > 1)} at {100 * self.discount_rate:g}%"


def over_steps(times: Indices, values: Floats) -> Floats:
    """Each row of `values` times the hours from its own time until the next. That turns kW into kWh."""
    return np.asarray(values[:-1] * np.diff(times)[:, None] / HOUR)


def prices_at(network: Network, time: int) -> Floats:
    """Per kWh, for each pump."""
    factors = network.times.factors(time)
    return np.array([pump.price * factors[pump.price_pattern] for pump in network.pumps])


def price_table(network: Network, duration: int) -> Floats:
    """By pump and pattern period, from the period in which the simulation starts."""
    step = network.times.pattern_step
    return np.column_stack([prices_at(network, time) for time in range(0, duration + 2 * step, step)])


def greatest_powers(network: Network) -> Floats:
    """In kW, for each pump: about the most that it draws anywhere on its curve, at its top speed."""
    powers, units = [], network.units
    for pump in network.pumps:
        flows = np.linspace(0, pump.runout if pump.flows else 1, 21)[1:]
        curve = np.transpose(pump.efficiency_curve or [(0, network.efficiency)])
        efficiencies = np.interp(flows, *curve).clip(1, 100) / 100
        if pump.flows:
            lifted = pump.law.head(flows) * units.metres / 0.3048 * flows * units.cfs * units.specific_gravity
            power = (lifted * KILOWATTS_PER_LIFTED_FLOW / efficiencies).max()
        else:
            power = pump.power * (1 if units.metric else 0.7457) / efficiencies.min()
        powers.append(power * network.links.top_setting[pump.link] ** 3)
    return np.array(powers)
