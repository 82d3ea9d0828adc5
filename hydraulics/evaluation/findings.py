"""What one scenario's solves show, in an engineer's words: violations, notes, and the critical node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.errors import listing
from hydraulics.evaluation.envelope import Envelope, Least, when
from hydraulics.network.model import Network
from hydraulics.problem.limits.limit import LOWER, UNREAL_METRES, UNSOLVED, Limit, PressureLimit
from hydraulics.problem.limits.physical import CutOff, FlowImbalance
from hydraulics.problem.scenarios import Scenario

# No warning, an unbalanced or unsettled step, a pump, a valve, and negative pressures. Each has words of its own.
_EXPLAINED_WARNINGS = (0, 1, 2, 4, 5, 6)
# EPANET's heads are no more exact than this, as at a junction on the level of its reservoir.
_NEGLIGIBLE_METRES = 1e-3


@dataclass(frozen=True)
class Violation:
    """One limit that one element breaks.

    Attributes:
        case: The name of the load case. For a limit on a measure it is "at_most" or "at_least", like its kind.
        kind: That of the limit, such as "min_pressure", or "unbalanced" where EPANET found no solution.
        element: The ID of the node or link, or the name of the measure, if there is one.
        amount: By how much, in the network's units. None where that has no meaning.
        time: When it is worst, in seconds into the load case.
        message: All of that in words, followed by the advice.
        advice: What to change.
        scenario: The name of the fire or the outage, after that of the load case, or else only the latter.
    """

    case: str
    kind: str
    element: str | None
    amount: float | None
    time: int | None
    message: str
    advice: str = ""
    scenario: str = ""


@dataclass(frozen=True)
class CaseResult:
    """How a design fares in one load case. A value is None where the case has no solution or no minimum pressure.

    Attributes:
        name: That of the load case.
        critical_node: The junction with the least head to spare over its minimum pressure.
        pressure: Its least pressure, in the network's unit of length.
        margin: Its head to spare.
        time: When that is, in seconds into the load case.
        resilience: Todini's index, the least of any step.
        typed_unit: The unit in which the critical node's minimum pressure was typed.
        per_head: How many of that unit make one of the network's.
        scenario: The name of the scenario that these values are from: the one with the least margin.
        scenarios: How many were solved.
        failing: How many of those have a violation.
        exempt: The junctions that some outage cuts off as filed, and that have no limit in that scenario.
        cut_off_share: The largest share of the demand that one outage leaves without water.
        cut_off_by: The name of that scenario.
        network_resilience: The index of Prasad and Park, the least of any step.
        is_dry: Whether the critical node is cut off from its water. Its pressure then counts as 0.
    """

    name: str
    critical_node: str | None = None
    pressure: float | None = None
    margin: float | None = None
    time: int | None = None
    resilience: float | None = None
    typed_unit: str | None = None
    per_head: float = 1.0
    scenario: str | None = None
    scenarios: int = 1
    failing: int = 0
    exempt: tuple[str, ...] = ()
    cut_off_share: float | None = None
    cut_off_by: str | None = None
    network_resilience: float | None = None
    is_dry: bool = False


class Shortfall(NamedTuple):
    """The furthest that one element is beyond one limit of a load case, in any of its scenarios."""

    case: str
    network: Network
    limit: Limit
    element: int
    amount: float  # In the network's units.

    @property
    def value(self) -> float:
        return float(self.limit.bound[self.element] - self.limit.side * self.amount)


Weighed = tuple[Violation, float]  # With its weight in metres of head.
Note = tuple[str, str]  # Its kind, and its words.


@dataclass(frozen=True)
class Findings:
    network: Network
    case: str
    scenario: Scenario
    decides_pipes: bool = True  # Whether advice on pipes is of any use.

    def unsolved(self, cause: str, advice: str, kind: str = "unbalanced", element: str | None = None) -> Weighed:
        message = f"{self.scenario.name}: {cause}. {advice}"
        return Violation(self.case, kind, element, None, None, message, advice, self.scenario.name), UNSOLVED

    def no_steady_state(self, envelope: Envelope) -> Weighed:
        network, junctions = self.network, range(self.network.nodes.junction_count)
        # Two controls that both fire in one trial leave no change to see.
        links = envelope.switching or [
            each.link for each in network.controls if each.enabled and each.node in junctions
        ]
        names = [network.links.ids[link] for link in dict.fromkeys(links)]
        cause = f"there is no steady state{when(self.scenario, envelope.unsettled or 0)}"
        cause += f": EPANET keeps switching {listing(names)}" if names else ""
        advice = "Move the settings of controls and valves that undo each other further apart."
        return self.unsolved(cause, advice, "unstable", next(iter(names), None))

    def violations(self, envelope: Envelope) -> Iterator[Weighed]:
        network, scenario = self.network, self.scenario
        is_forced = self._is_forced(envelope)
        for limit, least in zip(scenario.limits.binding, envelope.margins, strict=True):
            broken = np.flatnonzero(least.value < 0).tolist() if not limit.waiver else []
            advice = limit.advice if self.decides_pipes else limit.advice_without_pipes or limit.advice
            # One fire can leave thousands of junctions short, and there are thousands of fires.
            for index in [int(least.value.argmin())] if broken and scenario.contingency else broken:
                amount, time = float(-least.value[index]), int(least.time[index])
                message = f"{scenario.name}: {limit.describe(network, index, amount)}{when(scenario, time)}. {advice}"
                element = limit.elements(network)[index]
                is_artefact = is_forced and isinstance(limit, PressureLimit) and limit.is_unreal(network, amount)
                violation = Violation(
                    self.case, limit.kind, element, None if is_artefact else amount, time, message, advice,
                    scenario.name,
                )  # fmt: skip
                yield violation, limit.weigh(network, index, amount)

    def shortfalls(self, envelope: Envelope) -> Iterator[Shortfall]:
        """Of every element, where `violations` has only the worst of a fire or an outage."""
        for limit, least in zip(self.scenario.limits.binding, envelope.margins, strict=True):
            for element in np.flatnonzero(least.value < 0).tolist() if not limit.waiver else ():
                yield Shortfall(self.case, self.network, limit, element, float(-least.value[element]))

    def _least(self, envelope: Envelope, kind: type[Limit]) -> Least:
        """The margins of a kind of limit that is set per junction."""
        pairs = zip(self.scenario.limits.binding, envelope.margins, strict=True)
        found = next((least for limit, least in pairs if isinstance(limit, kind)), None)
        return found or Least.of(self.network.nodes.junction_count)

    def _is_forced(self, envelope: Envelope) -> bool:
        """Whether EPANET forces water through a closed link or a valve, which takes a head of millions of metres."""
        return any((self._least(envelope, kind).value < 0).any() for kind in (CutOff, FlowImbalance))

    def _dry(self, envelope: Envelope) -> Flags:
        """The junctions that at some time are cut off, or draw more than a valve lets through."""
        is_starved = envelope.pressures.value * self.network.units.metres < -UNREAL_METRES
        return (self._least(envelope, CutOff).value < 0) | (is_starved & self._is_forced(envelope))

    def pressures(self, envelope: Envelope) -> Least:
        """Each junction's least pressure. One with no water has 0, and one that water cannot leave has none."""
        solved, cut_off = envelope.pressures, self._least(envelope, CutOff)
        if not self._is_forced(envelope):
            return solved
        values = np.where(solved.value * self.network.units.metres > UNREAL_METRES, np.inf, solved.value)
        return Least(np.where(self._dry(envelope), 0, values), np.where(cut_off.value < 0, cut_off.time, solved.time))

    def notes(self, envelope: Envelope) -> Iterator[Note]:
        yield from self._of_limits(envelope)
        yield from self._of_epanet(envelope)

    def _of_limits(self, envelope: Envelope) -> Iterator[Note]:
        network, scenario, pressures = self.network, self.scenario, self.pressures(envelope)
        negative = pressures.value < -_NEGLIGIBLE_METRES / network.units.metres
        for limit, least in zip(scenario.limits.binding, envelope.margins, strict=True):
            broken = np.flatnonzero(least.value < 0)
            if limit.kind == "cut_off" or (isinstance(limit, PressureLimit) and limit.side == LOWER):
                negative[broken] = False
            if limit.waiver and len(broken):
                worst, *others = broken[np.argsort(least.value[broken], kind="stable")].tolist()
                words = limit.describe(network, worst, -least.value[worst]) + when(scenario, least.time[worst])
                also = f" So too {listing([limit.elements(network)[other] for other in others])}." if others else ""
                yield limit.waiver, f"{words}.{also} {limit.waiver}"
        if len(low := np.flatnonzero(negative)):
            low = low[np.argsort(pressures.value[low], kind="stable")]
            unit, lowest = scenario.limits.usual_unit, pressures.value[low[0]]
            is_real = lowest * network.units.metres > -UNREAL_METRES
            depth = f"{lowest * unit.per_head:.3g} {unit.name}" if is_real else "a full vacuum"
            yield "negative", (
                f"the pressure is negative at {listing([network.nodes.ids[node] for node in low])}, down to "
                f"{depth}{when(scenario, pressures.time[low[0]])}. Air and groundwater can enter there."
            )  # fmt: skip

    def _of_epanet(self, envelope: Envelope) -> Iterator[Note]:
        links = self.network.links
        for noun, duty, is_pump in (("pump", "head", True), ("valve", "flow or pressure", False)):
            found = {
                link: time
                for link, time in envelope.struggling.items()
                if (links.kind[link] == codes.LinkType.PUMP) == is_pump
            }
            if found:
                names, first = listing([links.ids[link] for link in found]), when(self.scenario, min(found.values()))
                words = f"cannot deliver the {duty} that is asked of it{first and ', first'}{first}"
                yield noun, f"the {noun} {names} {words}."
        for code, time in envelope.warnings.items():
            if code not in _EXPLAINED_WARNINGS:
                yield f"warning {code}", f"{EpanetError(code)}{when(self.scenario, time)}"

    def result(self, envelope: Envelope) -> CaseResult:
        limits, pressures, result = (
            self.scenario.limits,
            self.pressures(envelope),
            CaseResult(self.case, scenario=self.scenario.name),
        )
        dry = self._dry(envelope)
        if not (np.isnan(envelope.resilience) or dry.any()):
            result = replace(result, resilience=envelope.resilience, network_resilience=envelope.network_resilience)
        spare = pressures.value - limits.service_pressure
        node = int(spare.argmin())
        if np.isinf(spare[node]):
            return result
        unit = limits.unit(node)
        return replace(
            result, critical_node=self.network.nodes.ids[node], pressure=float(pressures.value[node]),
            margin=float(spare[node]), time=int(pressures.time[node]), typed_unit=unit.name, per_head=unit.per_head,
            is_dry=bool(dry[node]),
        )  # fmt: skip
