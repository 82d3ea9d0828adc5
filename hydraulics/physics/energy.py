"""What pumps draw and what that costs, by EPANET's formulas, for the solvers and the prediction."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.compiled import inner
from hydraulics.network.model import Network
from hydraulics.problem.energy import HOUR, KILOWATTS_PER_LIFTED_FLOW, price_table
from hydraulics.problem.scenarios import Scenario


class Tariff(NamedTuple):
    """By pump. It has none in a scenario whose energy costs nothing."""

    links: Indices  # In the solver's own numbering.
    prices: Floats  # Of a kW for a second, by pump and pattern period.
    step: int
    offset: int  # How far into its first period the scenario starts.
    demand_charge: float
    first_point: Indices  # Of its efficiency curve, and one past the last.
    flows: Floats  # In cubic feet a second.
    efficiencies: Floats
    usual_efficiency: float
    per_lifted_flow: float


def tariff_of(network: Network, scenario: Scenario, link_places: Indices) -> Tariff:
    pumps, times = network.pumps if scenario.energy else (), network.times
    flows, percentages = np.reshape([point for pump in pumps for point in pump.efficiency_curve], (-1, 2)).T
    return Tariff(
        link_places[[pump.link for pump in pumps]],
        price_table(network, scenario.duration) / HOUR if pumps else np.empty((0, 0)),
        times.pattern_step, times.pattern_start % times.pattern_step, network.demand_charge,
        np.cumsum([0, *(len(pump.efficiency_curve) for pump in pumps)]), flows * network.units.cfs, percentages / 100,
        network.efficiency / 100, KILOWATTS_PER_LIFTED_FLOW * network.units.specific_gravity,
    )  # fmt: skip


@inner
def price_at(tariff: Tariff, pump: int, time: int) -> float:
    return float(tariff.prices[pump, min((time + tariff.offset) // tariff.step, tariff.prices.shape[1] - 1)])


@inner
def period_cost(tariff: Tariff, so_far: float, peak: float, time: int, duration: int) -> float:
    """With the demand charge. A simulation that was given up at `time` is taken to go on at the same cost an hour."""
    return so_far * (duration / time if 0 < time < duration else 1.0) + peak * tariff.demand_charge


@inner
def interpolated(xs: Floats, ys: Floats, first: int, end: int, x: float) -> float:
    """As in EPANET, a curve is level beyond its ends."""
    if x <= xs[first]:
        return float(ys[first])
    for point in range(first + 1, end):
        if x <= xs[point]:
            return float(ys[point] - (xs[point] - x) * (ys[point] - ys[point - 1]) / (xs[point] - xs[point - 1]))
    return float(ys[end - 1])


@inner
def efficiency_at(tariff: Tariff, pump: int, flow: float, speed: float) -> float:
    efficiency, first, end = tariff.usual_efficiency, tariff.first_point[pump], tariff.first_point[pump + 1]
    if first < end:
        efficiency = interpolated(tariff.flows, tariff.efficiencies, first, end, flow / speed)
        if speed != 1:  # Sarbu and Borza (1998).
            efficiency = 1 - (1 - efficiency) * speed**-0.1
    return min(max(efficiency, 0.01), 1.0)
