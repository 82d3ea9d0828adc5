"""The head-loss laws of pipes and pumps, with EPANET's constants."""

import math
from collections.abc import Sequence

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.epanet.codes import DARCY_WEISBACH, HAZEN_WILLIAMS, KILOWATTS_PER_HORSEPOWER
from hydraulics.network.model import Network, Pump
from hydraulics.network.pump_laws import PumpLaw, law_through
from hydraulics.units import LENGTHS, METRES_PER_FOOT

HAZEN_EXPONENT = 1.852
CLOSED_RESISTANCE = 1e8
_WATER_VISCOSITY = 1.1e-5
_GRAVITY = 32.2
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


def pump_law(network: Network, pump: Pump, speed: float = 1.0) -> PumpLaw:
    if pump.flows:
        flows, heads = np.array(pump.flows) * network.units.cfs, np.array(pump.heads) * feet(network)
        return law_through(flows * speed, heads * speed**2)
    horsepower = pump.power / (KILOWATTS_PER_HORSEPOWER if network.units.metric else 1)
    return PumpLaw(np.array([np.inf]), np.zeros(1), np.array([-8.814 * horsepower * speed**3]), -1.0, speed, np.inf)


def curve_segments(laws: Sequence[PumpLaw | None]) -> tuple[Indices, Floats]:
    """Where each law's segments begin in one table, with an entry past the last law, and that table."""
    segments = np.concatenate([np.empty((0, 4)), *(law.segments for law in laws if law)])
    return np.cumsum([0, *(len(law.until) if law else 0 for law in laws)]), segments
