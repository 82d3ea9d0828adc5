"""The limits that a load case states: the service that a network must give."""

from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.network.model import Network
from hydraulics.problem.limits.limit import LOWER, UPPER, Equipped, Limit, LinkLimit, PressureLimit, State


class MinPressure(PressureLimit):
    kind, side, key = "min_pressure", LOWER, "min_pressure"
    words = "{element} is {amount} {unit} below its minimum pressure"
    unreal_words = "{element} is far below its minimum pressure, since the links that feed it cannot carry the demand"
    advice = "Enlarge the pipes that feed it, or raise the supply."
    advice_without_pipes = "Raise the head that reaches it, as by more pumping or a fuller tank, or lower its limit."


class UnservedDemand(PressureLimit):
    kind, side = "unserved_demand", LOWER
    words = "{element} is {amount} {unit} short of the pressure that serves its demand"
    advice = MinPressure.advice
    advice_without_pipes = "Raise the head that reaches it, as by more pumping or a fuller tank."

    def describe(self, network: Network, element: int, amount: float) -> str:
        source = ", which is the file's `Required Pressure`" if self.bound[element] > 0 else ""
        return super().describe(network, element, amount) + source


class MaxPressure(PressureLimit):
    kind, side, key = "max_pressure", UPPER, "max_pressure"
    words = "{element} is {amount} {unit} above its maximum pressure"
    unreal_words = "{element} is far above its maximum pressure, since the water that is forced there has no way out"
    advice = "Lower the head that reaches it, as with a pressure-reducing valve."


class MaxVelocity(LinkLimit):
    kind = key = "max_velocity"
    words = "{element} is {amount} {unit}/s above its maximum velocity"
    advice = "Enlarge or duplicate it."
    advice_without_pipes = "Send less water through it at once, as with fewer or slower pumps, or raise its limit."

    def measure(self, network: Network, state: State) -> Floats:
        return state.velocities

    def max_velocity(self, network: Network, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        return self.bound[links, None]

    def stated(self, network: Network, element: int, bound: float) -> tuple[float, str]:
        return bound, f"{network.units.length_unit}/s"


class MaxGradient(LinkLimit):
    """A bound on a pipe's head loss per length, with its minor loss, as in EPANET's unit headloss."""

    kind = key = "max_gradient"
    words = "{element} is {amount} {unit} above its maximum head-loss gradient"
    advice, advice_without_pipes = MaxVelocity.advice, MaxVelocity.advice_without_pipes

    def measure(self, network: Network, state: State) -> Floats:
        links = network.links
        carries = links.is_pipe & (state.velocities > 0)
        drop = np.abs(state.heads[links.start] - state.heads[links.end])
        return np.divide(drop, links.length, out=np.zeros(len(drop)), where=carries)

    def max_head_loss(self, network: Network) -> Floats:
        return self.bound * np.where(network.links.is_pipe, network.links.length, 1)

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        return 1000 * amount, network.units.gradient_unit


class TankLevel(Limit):
    """A bound on each tank's last level less its first."""

    kind, side, key = "tank_level", LOWER, "max_tank_drop"
    words = "{element} is {amount} {unit} below its starting level"
    advice = "Enlarge the pipes that fill it, or pump for longer."
    advice_without_pipes = "Pump for longer, or with a stronger pump."

    def measure(self, network: Network, state: State) -> Floats:
        return np.where(state.is_last, state.heads - state.first_heads, np.inf)

    def stated(self, network: Network, element: int, bound: float) -> tuple[float, str]:
        return -bound, network.units.length_unit

    def describe(self, network: Network, element: int, amount: float) -> str:
        drop = -self.bound[element]
        allowed = f", where {drop:g} {network.units.length_unit} is allowed" if drop else ""
        return super().describe(network, element, amount + drop) + allowed

    def fitted_to(self, equipped: Equipped) -> Limit:
        bound = self.bound.copy()
        bound[list(equipped.left_out_tanks)] = -self.side * np.inf
        return replace(self, bound=bound)
