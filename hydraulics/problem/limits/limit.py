"""What every kind of limit is: a bound on something that is measured in a solved state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.network.model import Network
from hydraulics.units import PressureUnit

# A search weighs violations in metres of head. A link that is 10% over its limit counts as one metre.
LINK_WEIGHT = 10.0
# The violation of a design that has no hydraulic solution.
UNSOLVED = 1e9
LOWER, UPPER = 1, -1
# EPANET meets any demand, and gives whatever head that takes. Beyond this many metres, a pressure says only that the
# water has no way to go, so it is put in words and not in figures.
UNREAL_METRES = 1000.0
_LINK_FAST_PATHS = ("max_velocity", "max_head_loss", "max_pump_flow")


def margin(value: Any, bound: Any, weight: Any) -> Any:
    """How far a value is within its bound. The weight is negative for an upper bound. The solvers compile this."""
    return (value - bound) * weight


class State(NamedTuple):
    """One solved time step, in the network's units. A pipe and its duplicate count as one link."""

    time: int
    is_last: bool
    heads: Floats
    first_heads: Floats
    demands: Floats
    flows: Floats
    velocities: Floats  # The faster of a pipe and its duplicate.
    link_states: Floats  # EPANET's PUMP_STATE.
    settings: Floats  # A pump's is its speed.
    cut_off: Flags  # Per junction: whether no source can reach it.
    imbalance: Floats  # Per junction: its outflow less its inflow, where that is beyond the solver's accuracy.
    created: Floats  # Per node: the volume that a tank has so far given without holding it.
    lost: Floats  # And that which it has taken without gaining it.


class Equipped(NamedTuple):
    """A network with the pumps, tanks and valves of one design, in one scenario."""

    network: Network
    left_out_tanks: Collection[int]
    highest_heads: Callable[[], Floats]  # Works out the most head that could reach each junction.


@dataclass(frozen=True, eq=False)
class Limit(ABC):
    """A bound per element, in the network's units. It is infinite where the limit does not apply."""

    bound: Floats
    # Why breaking it gets only a note. None makes it a violation.
    waiver: str | None = field(default=None, kw_only=True)
    kind: ClassVar[str]
    side: ClassVar[int]
    key: ClassVar[str | None] = None  # That of a load case which sets the bound of an element, if there is one.
    is_lifted_when_dry: ClassVar[bool] = False  # Whether it is per junction, and an outage can exempt one from it.
    words: ClassVar[str]  # What is wrong, with {element}, {amount} and {unit}.
    advice: ClassVar[str]  # What to change.
    advice_without_pipes: ClassVar[str | None] = None  # In its place, for a problem that decides no pipe.

    @abstractmethod
    def measure(self, network: Network, state: State) -> Floats:
        """The value that the bound applies to, per element."""

    @property
    def has_fast_path(self) -> bool:
        """Whether the solvers enforce it themselves. If not, the search simulates each design to call `measure`."""
        return False

    def fitted_to(self, equipped: Equipped) -> "Limit":
        """This limit for other hardware than the file's. Most limits do not depend on that."""
        return self

    def elements(self, network: Network) -> tuple[str, ...]:
        return network.nodes.ids

    def weigh(self, network: Network, element: int, amount: float) -> float:
        """A violation in metres of head."""
        return amount * network.units.metres

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        """A violation in the unit that the user is to read, and that unit."""
        return amount, network.units.length_unit

    def stated(self, network: Network, element: int, bound: float) -> tuple[float, str]:
        """The number and the unit with which its `key` would set this bound."""
        return self.shown(network, element, bound)

    def lifted(self) -> "Limit":
        """This limit, applying nowhere."""
        return replace(self, bound=np.full(len(self.bound), -self.side * np.inf))

    def describe(self, network: Network, element: int, amount: float) -> str:
        value, unit = self.shown(network, element, amount)
        digits = f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
        return self.words.format(element=self.elements(network)[element], amount=digits, unit=unit)


@dataclass(frozen=True, eq=False)
class PressureLimit(Limit):
    typed_in: dict[int, PressureUnit] = field(default_factory=dict)  # By junction, where that is not the network's.
    # Whether the junction must have water. Else the limit holds only while it has.
    needs_supply: ClassVar[bool] = True
    is_lifted_when_dry = True
    # What is wrong, where the amount is more than any real pressure.
    unreal_words: ClassVar[str] = "{element} gets no water, since the links that feed it cannot carry the demand"

    def measure(self, network: Network, state: State) -> Floats:
        # A junction that is cut off has no pressure of its own.
        return np.where(state.cut_off, self.side * 1e30, (state.heads - network.nodes.elevation)[: len(self.bound)])

    @property
    def has_fast_path(self) -> bool:
        return type(self).measure is PressureLimit.measure

    def unit(self, network: Network, junction: int) -> PressureUnit:
        return self.typed_in.get(junction, PressureUnit(network.units.length_unit, 1.0))

    def shown(self, network: Network, element: int, amount: float) -> tuple[float, str]:
        unit = self.unit(network, element)
        return amount * unit.per_head, unit.name

    def is_unreal(self, network: Network, amount: float) -> bool:
        return amount * network.units.metres > UNREAL_METRES

    def describe(self, network: Network, element: int, amount: float) -> str:
        if self.is_unreal(network, amount):
            return self.unreal_words.format(element=self.elements(network)[element])
        return super().describe(network, element, amount)


class LinkLimit(Limit):
    """An upper bound on anything that rises with a link's flow. One of the three methods below is its fast path."""

    side = UPPER

    @property
    def has_fast_path(self) -> bool:
        return any(getattr(type(self), name) is not getattr(LinkLimit, name) for name in _LINK_FAST_PATHS)

    def max_velocity(self, network: Network, links: Indices, diameter: Floats, roughness: Floats) -> Floats:
        """The velocity at which each pipe reaches its bound, with a column for each diameter and roughness."""
        return np.full(diameter.shape, np.inf)

    def max_head_loss(self, network: Network) -> Floats:
        """The loss along each pipe at which it reaches its bound."""
        return np.full(len(self.bound), np.inf)

    def max_pump_flow(self, network: Network) -> Floats:
        """The flow at which each link that is a pump reaches its bound, at full speed."""
        return np.full(len(self.bound), np.inf)

    def elements(self, network: Network) -> tuple[str, ...]:
        return network.links.ids

    def weigh(self, network: Network, element: int, amount: float) -> float:
        return float(LINK_WEIGHT * amount / self.bound[element])
