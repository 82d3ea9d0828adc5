"""Pump models, tank sizes and valve settings. Each is one decision point, whose options change one element."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from hydraulics.epanet import codes
from hydraulics.network.curves import curves_in
from hydraulics.network.editing import Points, add_curve, drop_statuses, set_pump_keywords
from hydraulics.network.fields import is_keyword, word_at
from hydraulics.network.model import Network, Pump
from hydraulics.network.pump_laws import law_through
from hydraulics.network.rule_actions import VALUE, activations_of
from hydraulics.network.source import Patch, number, quoted
from hydraulics.network.tanks import DIAMETER, VOLUME_CURVE
from hydraulics.problem.decisions.decision import Element

LEFT_OUT, AS_FILED = "none", "as filed"
Value = TypeVar("Value")
# Values by the `element` and the `code` of a `Setting`. Where the toolkit takes a curve, the value is its points.
Properties = dict[tuple[Element, int], float | Points]


@dataclass(frozen=True)
class Option(Generic[Value]):
    name: str
    price: float
    value: Value | None = None  # In the network's units. None leaves the element as the file has it.


@dataclass(frozen=True)
class Hardware(ABC, Generic[Value]):
    """One element, with its options from the weakest to the strongest. No other decision may change that element.

    A kind of hardware says twice what an option does: `write` for the file that is certified and exported, and
    `properties` for the solvers. `network` is always the user's own.
    """

    name: str
    element: int
    options: tuple[Option[Value], ...]
    kind: ClassVar[str]
    is_node: ClassVar[bool] = False  # Otherwise its element is a link.

    @abstractmethod
    def write(self, patch: Patch, network: Network, value: Value) -> None: ...

    @abstractmethod
    def properties(self, network: Network, value: Value | None) -> Properties:
        """What to set in an open project. It must undo whatever another option has set, and None must too."""

    @abstractmethod
    def distance(self, network: Network, value: Value) -> float:
        """How far an option is from what the file has."""

    def links(self, network: Network) -> list[int]:
        """Those that are closed if it is left out."""
        if not self.is_node:
            return [self.element]
        return np.flatnonzero((network.links.start == self.element) | (network.links.end == self.element)).tolist()

    def as_built(self, network: Network) -> int:
        def distance(option: Option[Value]) -> float:
            if option.value is None:
                return np.inf if option.name == LEFT_OUT else -1
            return self.distance(network, option.value)

        return int(np.argmin(list(map(distance, self.options))))


class PumpModel(NamedTuple):
    curve: Points  # Flows and heads.
    efficiency: Points  # Flows and percentages. With none, the file's global efficiency holds.

    @staticmethod
    def of(pump: Pump) -> "PumpModel":
        return PumpModel(tuple(zip(pump.flows, pump.heads, strict=True)), pump.efficiency_curve)


class PumpModels(Hardware[PumpModel]):
    kind = "pump"

    def write(self, patch: Patch, network: Network, value: PumpModel) -> None:
        curve = add_curve(patch, f"model-{self.element + 1}", value.curve)
        set_pump_keywords(patch, self.name, "HEAD POWER", ["HEAD", curve])
        for position, words in patch.source.entries("ENERGY"):
            if is_keyword(words[0], "PUMP") and words[1] == self.name and is_keyword(words[2], "EFFIciency"):
                patch.comment_out(position)
        if value.efficiency:
            curve = add_curve(patch, f"efficiency-{self.element + 1}", value.efficiency)
            patch.add_section("ENERGY", [f"Pump {quoted(self.name)} Efficiency {curve}"])

    def properties(self, network: Network, value: PumpModel | None) -> Properties:
        pump = network.pump_at(self.element)
        curve, efficiency = value or PumpModel.of(pump)
        if curve:
            return {("link", codes.PUMP_HCURVE): curve, ("link", codes.PUMP_ECURVE): efficiency}
        return {("link", codes.PUMP_POWER): pump.power, ("link", codes.PUMP_ECURVE): efficiency}

    def distance(self, network: Network, value: PumpModel) -> float:
        pump, law = network.pump_at(self.element), law_through(*np.transpose(value.curve))
        return float(np.abs(law.head(np.array(pump.flows)).clip(min=0) - pump.heads).sum())


class TankSizes(Hardware[float]):
    """A value is the diameter of a cylinder, with the file's levels. The tank as it stands has none."""

    kind, is_node = "tank", True

    def write(self, patch: Patch, network: Network, value: float) -> None:
        position = patch.source.node_lines[self.name]
        words = patch.source.words(position)
        # With no least volume, EPANET works it out. A star stands for no volume curve, before a word on overflow.
        patch.rewrite(position, [*words[:DIAMETER], number(value), "0", *(["*", *words[8:]] if words[8:] else [])])

    def properties(self, network: Network, value: float | None) -> Properties:
        words = network.source.words(network.source.node_lines[self.name])
        if value is None and (curve := curves_in(network.source).get(word_at(words, VOLUME_CURVE))):
            # The toolkit refuses a curve that ends at the tank's top or bottom level, if rounding puts that beyond it.
            first, last, hair = curve[0], curve[-1], 1e-6
            points = ((first.x - hair, first.y - hair), *(each[1:] for each in curve), (last.x + hair, last.y + hair))
            return {("node", codes.VOLCURVE): points}
        return {("node", codes.TANKDIAM): value or float(words[DIAMETER]), ("node", codes.MINVOLUME): 0.0}

    def distance(self, network: Network, value: float) -> float:
        return float(abs(value - network.nodes.tank_diameter[self.element]))


class ValveSettings(Hardware[float]):
    """The valve starts at its setting, and a rule that makes it active again gives it that setting too."""

    kind = "valve"

    def write(self, patch: Patch, network: Network, value: float) -> None:
        patch.set_words(patch.source.link_lines[self.name], {5: number(value)})
        drop_statuses(patch, [self.name])
        for position in activations_of(patch.source, self.name).values():
            patch.set_words(position, {VALUE: number(value)})

    def properties(self, network: Network, value: float | None) -> Properties:
        assert value is not None
        of_rules: Properties = {("action", place): value for place in activations_of(network.source, self.name)}
        return {("link", codes.INITSETTING): value, **of_rules}

    def distance(self, network: Network, value: float) -> float:
        of_line = float(network.source.words(network.source.link_lines[self.name])[5])
        return abs(value - float(network.links.start_setting[self.element] or of_line))
