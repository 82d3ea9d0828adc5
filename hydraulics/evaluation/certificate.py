"""The verdict on one design. It shares no solve, and no compiled code, with the search."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.envelope import Envelope, solve_envelope
from hydraulics.network.model import Network
from hydraulics.patching.files import network_file
from hydraulics.problem.limits import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import clock

# Tightest first. Ordinary networks with many valves never balance at the first.
TIGHT_ACCURACIES = (1e-6, 1e-5, 1e-4)


@dataclass(frozen=True)
class Violation:
    """One limit that one element breaks.

    Attributes:
        case: The name of the load case.
        kind: That of the limit, such as "min_pressure", or "unbalanced" where EPANET found no solution.
        element: The ID of the node or link, if there is one.
        amount: By how much, in the network's units.
        time: When it is worst, in seconds into the load case.
        message: All of that as a sentence.
    """

    case: str
    kind: str
    element: str | None
    amount: float | None
    time: int | None
    message: str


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
    """

    name: str
    critical_node: str | None = None
    pressure: float | None = None
    margin: float | None = None
    time: int | None = None
    resilience: float | None = None


@dataclass(frozen=True)
class Certificate:
    """The verdict on a design: the worse of two solves, at the file's own settings and at a tight accuracy.

    Attributes:
        cost: In the problem's currency. None for a network as it stands, which is no design.
        feasible: Whether there is no violation.
        margin: The least spare head over a minimum pressure, in the network's unit of length.
        accuracy: That of the tight solve, or None if none converged.
        cases: The result of each load case.
        violations: The largest first.
        junction_margins: Each junction's least spare head over all load cases.
        worst_violation: In metres of head, as a search weighs it. 0 for a feasible design.
    """

    cost: float | None
    feasible: bool
    margin: float | None
    accuracy: float | None
    cases: tuple[CaseResult, ...]
    violations: tuple[Violation, ...]
    junction_margins: Floats = field(repr=False, compare=False)
    worst_violation: float = field(default=0.0, repr=False)

    def to_json(self, most_violations: int | None = None) -> dict[str, Any]:
        """Returns what `antpipe check --json` prints, with at most `most_violations` violations."""
        return {name: getattr(self, name) for name in ("cost", "feasible", "margin", "accuracy")} | {
            "cases": [asdict(case) for case in self.cases],
            "violation_count": len(self.violations),
            "violations": [asdict(violation) for violation in self.violations[:most_violations]],
        }


def certify(problem: Problem, design: Designs | None) -> Certificate:
    """Solve a design in a fresh EPANET, twice, with no tolerance. None judges the network as it stands."""
    network = problem.network

    def solve(accuracy: float | None) -> dict[Scenario, Envelope]:
        files = ((scenario, network_file(problem, design, scenario)) for scenario in problem.scenarios)
        return {scenario: solve_envelope(network, scenario, file, accuracy) for scenario, file in files}

    as_filed = solve(None)
    for accuracy in TIGHT_ACCURACIES:
        tight = solve(accuracy)
        converged = not any(envelope.failure for envelope in tight.values())
        if converged:
            break

    results: dict[str, list[CaseResult]] = {case.name: [] for case in problem.cases}
    weighed: list[tuple[Violation, float]] = []
    margins = np.full(network.nodes.junction_count, np.inf)
    names = (case.name for case in problem.cases for _ in case.scenarios())
    for name, scenario in zip(names, problem.scenarios, strict=True):
        own, strict = as_filed[scenario], tight[scenario]
        if own.failure or strict.failure:
            advice = f" Raise Trials under [OPTIONS] in {network.name}." if own.needs_trials else ""
            message = (
                f"{own.failure}, at the file's own settings.{advice}"
                if own.failure
                else f"{strict.failure} at any accuracy from {TIGHT_ACCURACIES[0]:g} to {accuracy:g}."
            )
            weighed.append((Violation(name, "unbalanced", None, None, None, f"{scenario.name}: {message}"), UNSOLVED))
        if solved := [envelope for envelope in (own, strict) if not envelope.failure]:
            solved[0].include(solved[-1])
            spare = solved[0].pressures.value - scenario.limits.min_pressure
            weighed += _violations(network, name, scenario, solved[0])
            results[name].append(_case_result(network, name, spare, solved[0]))
            margins = np.minimum(margins, spare)
    cases = [
        min(found, key=lambda result: np.inf if result.margin is None else result.margin, default=CaseResult(name))
        for name, found in results.items()
    ]
    violations = sorted((found for found, _ in weighed), key=lambda found: -(found.amount or np.inf))
    return Certificate(
        cost=None if design is None else problem.cost(design), feasible=not violations,
        margin=min((result.margin for result in cases if result.margin is not None), default=None),
        accuracy=accuracy if converged else None, cases=tuple(cases), violations=tuple(violations),
        junction_margins=margins, worst_violation=max((metres for _, metres in weighed), default=0.0),
    )  # fmt: skip


def _case_result(network: Network, name: str, spare: Floats, envelope: Envelope) -> CaseResult:
    resilience, node = None if np.isnan(envelope.resilience) else envelope.resilience, int(spare.argmin())
    if np.isinf(spare[node]):
        return CaseResult(name, resilience=resilience)
    pressure, time = float(envelope.pressures.value[node]), int(envelope.pressures.time[node])
    return CaseResult(name, network.nodes.ids[node], pressure, float(spare[node]), time, resilience)


def _violations(
    network: Network, case: str, scenario: Scenario, envelope: Envelope
) -> Iterator[tuple[Violation, float]]:
    """Each with its weight in metres of head."""
    for limit, least in zip(scenario.limits.binding, envelope.margins, strict=True):
        for index in np.flatnonzero(least.value < 0).tolist():
            element, amount, time = limit.elements(network)[index], float(-least.value[index]), int(least.time[index])
            words = limit.words.format(unit=network.units.length_unit)
            when = f" at {clock(time)}" if scenario.duration else ""
            message = f"{scenario.name}: {element} is {amount:,.4g} {words}{when}."
            yield Violation(case, limit.kind, element, amount, time, message), amount * limit.weight(network, index)
