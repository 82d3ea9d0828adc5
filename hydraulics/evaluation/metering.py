"""The energy of one simulation, summed over every hydraulic step."""

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network.model import Network
from hydraulics.problem.energy import HOUR, prices_at


class Meter:
    def __init__(self, network: Network) -> None:
        self._network, self._time = network, 0
        self.kilowatt_hours, self.pump_costs, self._powers = np.zeros((3, len(network.pumps)))
        self.peak = 0.0

    def read(self, time: int, powers: Floats) -> None:
        """`powers` holds the kW of each of the network's links, from this moment on."""
        if time > self._time:
            used = self._powers * (time - self._time) / HOUR
            self.kilowatt_hours += used
            self.pump_costs += used * prices_at(self._network, self._time)
            self.peak = max(self.peak, float(self._powers.sum()))
        self._time, self._powers = time, powers[[pump.link for pump in self._network.pumps]]

    @property
    def cost(self) -> float:
        """With the demand charge."""
        return float(self.pump_costs.sum() + self.peak * self._network.demand_charge)
