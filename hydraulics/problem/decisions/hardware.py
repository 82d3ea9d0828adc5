"""Pump models, tank sizes and valve settings. Each is one decision point, whose options rewrite the network."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from hydraulics.network.editing import drop_statuses, set_pump_keywords, unused_name
from hydraulics.network.fields import is_keyword
from hydraulics.network.model import Network
from hydraulics.network.rule_actions import VALUE, activations_of
from hydraulics.network.source import Patch, number, quoted

LEFT_OUT, AS_FILED = "none", "as filed"
Points = tuple[tuple[float, float], ...]
Value = TypeVar("Value")


@dataclass(frozen=True)
class Option(Generic[Value]):
    name: str
    price: float
    value: Value | None = None  # In the network's units. None changes nothing.


@dataclass(frozen=True)
class Hardware(ABC, Generic[Value]):
    """One element, with its options from the weakest to the strongest."""

    name: str
    element: int  # A link, or a node.
    options: tuple[Option[Value], ...]
    kind: ClassVar[str]

    @abstractmethod
    def write(self, patch: Patch, network: Network, value: Value) -> None: ...

    @abstractmethod
    def distance(self, network: Network, value: Value) -> float:
        """How far an option is from what the file has."""

    def links(self, network: Network) -> list[int]:
        """Those that are closed if it is left out."""
        return [self.element]

    def as_built(self, network: Network) -> int:
        def distance(option: Option[Value]) -> float:
            if option.value is None:
                return np.inf if option.name == LEFT_OUT else -1
            return self.distance(network, option.value)

        return int(np.argmin(list(map(distance, self.options))))


class PumpModel(NamedTuple):
    curve: Points  # Flows and heads.
    efficiency: Points  # Flows and percentages. With none, the file's global efficiency holds.

    def head_at(self, flow: float) -> float:
        (first_flow, first_head), *others = self.curve
        points = self.curve if others else ((0, 4 / 3 * first_head), (first_flow, first_head), (2 * first_flow, 0))
        flows, heads = np.transpose(points)
        return float(np.interp(flow, flows, heads, right=0))


class PumpModels(Hardware[PumpModel]):
    kind = "pump"

    def write(self, patch: Patch, network: Network, value: PumpModel) -> None:
        def add_curve(wanted: str, points: Points) -> str:
            name = unused_name(patch.source, "CURVES", f"{wanted}-{self.element + 1}")
            patch.add_section("CURVES", [f"{name} {number(x)} {number(y)}" for x, y in points])
            return name

        set_pump_keywords(patch, self.name, "HEAD POWER", ["HEAD", add_curve("model", value.curve)])
        for position, words in patch.source.entries("ENERGY"):
            if is_keyword(words[0], "PUMP") and words[1] == self.name and is_keyword(words[2], "EFFIciency"):
                patch.comment_out(position)
        if value.efficiency:
            curve = add_curve("efficiency", value.efficiency)
            patch.add_section("ENERGY", [f"Pump {quoted(self.name)} Efficiency {curve}"])

    def distance(self, network: Network, value: PumpModel) -> float:
        pump = next(pump for pump in network.pumps if pump.link == self.element)
        return sum(abs(value.head_at(flow) - head) for flow, head in zip(pump.flows, pump.heads, strict=True))


class TankSizes(Hardware[float]):
    """A value is the diameter of a cylinder, with the file's levels. The tank as it stands has none."""

    kind = "tank"

    def write(self, patch: Patch, network: Network, value: float) -> None:
        position = patch.source.node_lines[self.name]
        words = patch.source.words(position)
        # With no least volume, EPANET works it out. A star stands for no volume curve, before a word on overflow.
        patch.rewrite(position, [*words[:5], number(value), "0", *(["*", *words[8:]] if words[8:] else [])])

    def distance(self, network: Network, value: float) -> float:
        return float(abs(value - network.nodes.tank_diameter[self.element]))

    def links(self, network: Network) -> list[int]:
        return np.flatnonzero((network.links.start == self.element) | (network.links.end == self.element)).tolist()


class ValveSettings(Hardware[float]):
    kind = "valve"

    def write(self, patch: Patch, network: Network, value: float) -> None:
        patch.set_words(patch.source.link_lines[self.name], {5: number(value)})
        drop_statuses(patch, [self.name])
        for position in activations_of(patch.source, self.name):
            patch.set_words(position, {VALUE: number(value)})

    def distance(self, network: Network, value: float) -> float:
        of_line = float(network.source.words(network.source.link_lines[self.name])[5])
        return abs(value - float(network.links.start_setting[self.element] or of_line))
