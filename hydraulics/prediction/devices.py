"""The data of pumps and tanks. No other part of the prediction reads them from a network.

A valve's setting and a pump's speed are not here, since they come with each solved time step.
"""

from collections.abc import Collection
from functools import cache, cached_property

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.network.pump_laws import PumpLaw
from hydraulics.physics.energy import Tariff, tariff_of
from hydraulics.physics.laws import curve_segments, feet, pump_law
from hydraulics.problem.scenarios import Scenario


class Devices:
    """Of one design, in one scenario."""

    def __init__(self, scenario: Scenario, left_out: Collection[int]) -> None:
        """The scenario's limits fit one design's hardware, and that design leaves these links out."""
        self.network, self._scenario = (network := scenario.limits.network), scenario
        self.check_valves = np.setdiff1d(np.flatnonzero(network.links.kind == LinkType.CVPIPE), list(left_out))
        self.pumps = {pump.link: pump for pump in network.pumps if pump.flows or pump.power}
        # Per link: where a pump runs out at full speed. It is infinite for any other link.
        self._max_flows = scenario.limits.max_pump_flow * network.units.cfs
        # Per node.
        self.tank_areas = np.maximum(network.nodes.tank_area * feet(network) ** 2, 1.0)
        self.lowest_heads = network.nodes.lowest_head * feet(network)
        self.pump_law, self.curves = cache(self._pump_law), cache(self._curves)

    @cached_property
    def tariff(self) -> Tariff:
        """It holds the pumps' curves of efficiency."""
        return tariff_of(self.network, self._scenario, np.arange(len(self.network.links.ids)))

    def loading(self, speeds: Floats) -> Floats:
        """Per link, the share of a pump's flow at run-out that a flow of 1 uses up."""
        return np.asarray(1 / (self._max_flows * np.where(speeds > 0, speeds, 1)))

    def _pump_law(self, link: int, speed: float) -> PumpLaw:
        return pump_law(self.network, self.pumps[link], speed)

    def _curves(self, running: tuple[tuple[int, float], ...]) -> tuple[Indices, Indices, Floats, Floats]:
        """For pairs of a pump's link and its speed: the first four fields of `newton.StepDevices`."""
        laws = [self.pump_law(link, speed) for link, speed in running]
        links, highest_heads = [link for link, _ in running], [law.highest_head for law in laws]
        return np.array(links, np.int64), *curve_segments(laws), np.array(highest_heads, np.float64)
