"""The verdict on one design. It shares no solve, and no compiled code, with the search."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.envelope import Envelope, Extreme, solve_envelope
from hydraulics.network.model import Network
from hydraulics.patching.files import network_file
from hydraulics.problem.model import Case, Problem
from hydraulics.units import clock

# Tightest first. Ordinary networks with many valves never balance at the first.
TIGHT_ACCURACIES = (1e-6, 1e-5, 1e-4)


@dataclass(frozen=True)
class Violation:
    case: str
    kind: str  # min_pressure, unserved_demand, max_pressure, max_velocity, tank_level or unbalanced.
    element: str | None
    amount: float | None  # By how much, in the network's units.
    time: int | None  # Seconds into the load case.
    message: str


@dataclass(frozen=True)
class CaseResult:
    """A load case's critical node: the junction with the least head to spare over its minimum pressure."""

    name: str
    critical_node: str | None
    pressure: float | None
    margin: float | None
    time: int | None
    resilience: float | None  # Todini's index; the least over an extended period.


@dataclass(frozen=True)
class Certificate:
    """The worse of two solves: at the file's own settings, and at `accuracy` with more trials."""

    cost: float | None  # None for a network as it stands, which is no design.
    feasible: bool
    margin: float | None  # The least spare head over a minimum pressure, in the network's length unit.
    accuracy: float | None  # None where no tight accuracy converged.
    cases: tuple[CaseResult, ...]
    violations: tuple[Violation, ...]
    junction_margins: Floats = field(repr=False, compare=False)  # The least over all load cases.

    def to_json(self, most_violations: int | None = None) -> dict[str, Any]:
        """Plain values, with the worst violations first."""
        return {
            "cost": self.cost,
            "feasible": self.feasible,
            "margin": self.margin,
            "accuracy": self.accuracy,
            "cases": [asdict(case) for case in self.cases],
            "violation_count": len(self.violations),
            "violations": [asdict(violation) for violation in self.violations[:most_violations]],
        }


def certify(problem: Problem, design: Designs | None) -> Certificate:
    """Solve a design in a fresh EPANET, twice, with no tolerance. None judges the network as it stands."""
    network, cases = problem.network, problem.cases

    def solve(case: Case, accuracy: float | None) -> Envelope:
        return solve_envelope(network, case, network_file(problem, design, case), accuracy)

    as_filed = [solve(case, None) for case in cases]
    for accuracy in TIGHT_ACCURACIES:
        tight = [solve(case, accuracy) for case in cases]
        converged = not any(envelope.failure for envelope in tight)
        if converged:
            break

    results, violations = [], list[Violation]()
    margins = np.full(network.nodes.junction_count, np.inf)
    for case, own, strict in zip(cases, as_filed, tight, strict=True):
        if own.failure or strict.failure:
            advice = f" Raise Trials under [OPTIONS] in {network.name}." if own.needs_trials else ""
            message = (
                f"{own.failure}, at the file's own settings.{advice}"
                if own.failure
                else f"{strict.failure} at any accuracy from {TIGHT_ACCURACIES[0]:g} to {accuracy:g}."
            )
            violations.append(Violation(case.name, "unbalanced", None, None, None, f"{case.name}: {message}"))
        solved = [envelope for envelope in (own, strict) if not envelope.failure]
        if not solved:
            results.append(CaseResult(case.name, None, None, None, None, None))
            continue
        worst = _worst(solved)
        violations += _violations(network, case, worst)
        results.append(_case_result(network, case, worst))
        margins = np.minimum(margins, worst.lowest.value - case.least_pressure)
    violations.sort(key=lambda violation: -np.inf if violation.amount is None else -violation.amount)
    return Certificate(
        cost=None if design is None else problem.cost(design),
        feasible=not violations,
        margin=min((result.margin for result in results if result.margin is not None), default=None),
        accuracy=accuracy if converged else None,
        cases=tuple(results),
        violations=tuple(violations),
        junction_margins=margins,
    )


def _worst(envelopes: Sequence[Envelope]) -> Envelope:
    def further(first: Extreme, second: Extreme, beyond: np.ufunc) -> Extreme:
        pick = beyond(second.value, first.value)
        return Extreme(np.where(pick, second.value, first.value), np.where(pick, second.time, first.time))

    first, last = envelopes[0], envelopes[-1]
    return Envelope(
        further(first.lowest, last.lowest, np.less),
        further(first.highest, last.highest, np.greater),
        further(first.fastest, last.fastest, np.greater),
        np.minimum(first.tank_gain, last.tank_gain),
        last.resilience,
    )


def _case_result(network: Network, case: Case, envelope: Envelope) -> CaseResult:
    resilience = None if np.isnan(envelope.resilience) else envelope.resilience
    lowest = envelope.lowest
    margins = lowest.value - case.least_pressure
    node = int(margins.argmin())
    if np.isinf(margins[node]):
        return CaseResult(case.name, None, None, None, None, resilience)
    pressure, margin = float(lowest.value[node]), float(margins[node])
    return CaseResult(case.name, network.nodes.ids[node], pressure, margin, int(lowest.time[node]), resilience)


def _violations(network: Network, case: Case, envelope: Envelope) -> Iterator[Violation]:
    unit, nodes, links = network.units.length_unit, network.nodes.ids, network.links.ids
    low, high, fast = envelope.lowest, envelope.highest, envelope.fastest
    stated = case.min_pressure >= case.supply_pressure
    drained = Extreme(-envelope.tank_gain, np.full(len(nodes), case.duration))
    limits = (
        ("min_pressure", nodes, low, np.where(stated, case.min_pressure - low.value, 0),
         f"{unit} below its minimum pressure"),
        ("unserved_demand", nodes, low, np.where(stated, 0, case.supply_pressure - low.value),
         f"{unit} short of the pressure that serves its demand"),
        ("max_pressure", nodes, high, high.value - case.max_pressure, f"{unit} above its maximum pressure"),
        ("max_velocity", links, fast, fast.value - case.max_velocity, f"{unit}/s above its maximum velocity"),
        ("tank_level", nodes, drained, drained.value * network.nodes.is_tank * case.tanks_recover,
         f"{unit} below its starting level"),
    )  # fmt: skip
    for kind, names, extreme, excess, words in limits:
        for index in np.flatnonzero(excess > 0).tolist():
            amount, time = float(excess[index]), int(extreme.time[index])
            when = f" at {clock(time)}" if case.duration else ""
            message = f"{case.name}: {names[index]} is {amount:,.4g} {words}{when}."
            yield Violation(case.name, kind, names[index], amount, time, message)
