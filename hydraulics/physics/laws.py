"""The head-loss laws of pipes and pumps, with EPANET's constants."""

import math
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.epanet.codes import DARCY_WEISBACH, HAZEN_WILLIAMS
from hydraulics.network.model import Network, Pump
from hydraulics.units import LENGTHS, METRES_PER_FOOT

HAZEN_EXPONENT = 1.852
CLOSED_RESISTANCE = 1e8
_WATER_VISCOSITY = 1.1e-5
_GRAVITY = 32.2
_KILOWATTS_PER_HORSEPOWER = 0.7457
# The places of a pipe's coefficients along the last axis of a table.
FRICTION, MINOR, ROUGHNESS, REYNOLDS, PER_AREA = range(5)
COEFFICIENTS = 5


def feet(network: Network) -> float:
    """Feet in the network's unit of length."""
    return network.units.metres / METRES_PER_FOOT


def pipe_coefficients(
    network: Network, links: Indices, diameter: Floats, roughness: Floats, minor: bool | Flags = True
) -> Floats:
    """The coefficients of these links at other diameters and roughnesses, which have a column per option."""
    length = network.links.length[links, None] * feet(network)
    bore = np.maximum(diameter * LENGTHS[network.units.diameter_unit] / METRES_PER_FOOT, 1e-7)
    area = np.pi / 4 * bore**2
    if network.formula == HAZEN_WILLIAMS:
        friction = 4.727 * length / np.maximum(roughness, 1e-3) ** HAZEN_EXPONENT / bore**4.871
    elif network.formula == DARCY_WEISBACH:
        friction = length / (2 * _GRAVITY * bore * area**2)
    else:
        friction = (roughness / (1.49 * area)) ** 2 * (bore / 4) ** -1.333 * length
    minor_loss = 0.02517 * network.links.minor_loss[links, None] * minor / bore**4
    relative_roughness = roughness * feet(network) / 1000 / bore / 3.7
    reynolds_per_flow = bore / area / (_WATER_VISCOSITY * network.viscosity)
    return np.stack([friction, minor_loss, relative_roughness, reynolds_per_flow, 1 / area], axis=-1)


@compiled
def friction_factor(reynolds: float, roughness: float) -> float:
    """Laminar, then Dunlop's cubic, then Swamee and Jain. `roughness` is ε / 3.7 d."""
    if reynolds <= 2000:
        return 64 / reynolds
    sum_ = roughness + 5.74 * max(reynolds, 4000.0) ** -0.9
    root = -2 * math.log10(sum_)
    turbulent = 1 / root**2
    if reynolds >= 4000:
        return turbulent
    slope = (2 - 3.6 / math.log(10) * (sum_ - roughness) / (sum_ * root)) * turbulent
    x = reynolds / 2000
    cubic = 0.032 - 3 * turbulent + 0.5 * slope
    quadratic = -0.128 + 13 * turbulent - 2 * slope
    linear = 0.128 - 17 * turbulent + 2.5 * slope
    return float(7 * turbulent - slope + x * (linear + x * (quadratic + x * cubic)))


@compiled
def pipe_loss(formula: int, friction: float, minor: float, roughness: float, reynolds: float, flow: float) -> float:
    """The head lost at a flow above zero."""
    if formula == HAZEN_WILLIAMS:
        return float(friction * flow**HAZEN_EXPONENT + minor * flow * flow)
    if formula == DARCY_WEISBACH:
        friction *= friction_factor(reynolds * flow, roughness)
    return (friction + minor) * flow * flow


@compiled
def pipe_losses(formula: int, coefficients: Floats, flows: Floats) -> Floats:
    """The head lost by each option of each pipe, at that pipe's flow, and with its sign."""
    losses = np.zeros(coefficients.shape[:2])
    for pipe in range(len(flows)):
        for option in range(coefficients.shape[1] if flows[pipe] else 0):
            law = coefficients[pipe, option]
            loss = pipe_loss(formula, law[FRICTION], law[MINOR], law[ROUGHNESS], law[REYNOLDS], abs(flows[pipe]))
            losses[pipe, option] = math.copysign(loss, flows[pipe])
    return losses


@compiled
def flows_at_losses(formula: int, coefficients: Floats, losses: Floats) -> Floats:
    """The flow at which each option of each pipe loses that pipe's head. A loss may be infinite."""
    flows = np.full(coefficients.shape[:2], np.inf)
    for pipe in np.flatnonzero(losses < np.inf):
        for option in range(coefficients.shape[1]):
            law, flow = coefficients[pipe, option], 1 / coefficients[pipe, option, PER_AREA]
            for _ in range(100):  # Loss rises with a power of flow between 1 and 3, so this closes in from any start.
                loss = pipe_loss(formula, law[FRICTION], law[MINOR], law[ROUGHNESS], law[REYNOLDS], flow)
                if not abs(loss / losses[pipe] - 1) > 1e-12:
                    break
                flow *= math.sqrt(losses[pipe] / loss)
            flows[pipe, option] = flow
    return flows


class PumpLaw(NamedTuple):
    """Head gained = shutoff − resistance · flow^exponent, on the first segment whose `until` exceeds the flow."""

    until: Floats
    shutoff: Floats
    resistance: Floats
    exponent: float
    design_flow: float
    highest_head: float

    def gradient(self, flow: Any) -> Any:
        """At a flow, or at an array of them."""
        segment = self.until.searchsorted(flow)
        return self.exponent * self.resistance[segment] * np.maximum(flow, 1e-6) ** (self.exponent - 1)


def pump_law(network: Network, pump: Pump, speed: float = 1.0) -> PumpLaw:
    whole_range = np.array([np.inf])
    if not pump.flows:
        horsepower = pump.power / (_KILOWATTS_PER_HORSEPOWER if network.units.metric else 1)
        return PumpLaw(whole_range, np.zeros(1), np.array([-8.814 * horsepower * speed**3]), -1.0, speed, np.inf)
    flows, heads = np.array(pump.flows) * network.units.cfs * speed, np.array(pump.heads) * feet(network) * speed**2
    if len(flows) == 1:
        flows, heads = flows * [0, 1, 2], heads * [1.33334, 1, 0]
    if len(flows) == 3 and flows[0] == 0:
        drops = heads[0] - heads[1:]
        exponent = math.log(drops[1] / drops[0]) / math.log(flows[2] / flows[1])
        return PumpLaw(whole_range, heads[:1], drops[:1] / flows[1] ** exponent, exponent, flows[1], heads[0])
    slopes = -np.diff(heads) / np.diff(flows)
    until = np.append(flows[1:-1], np.inf)
    return PumpLaw(until, heads[:-1] + slopes * flows[:-1], slopes, 1.0, (flows[0] + flows[-1]) / 2, heads[0])
