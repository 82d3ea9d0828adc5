"""The verdict on one design. It shares no solve, and no compiled code, with the search."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.envelope import Envelope, solve_envelope, when
from hydraulics.evaluation.findings import CaseResult, Findings, Violation, Weighed
from hydraulics.patching.files import NetworkFile, network_file
from hydraulics.problem.model import Problem
from hydraulics.solvers.solver import TIGHT_ACCURACIES

_LOOK_FOR_GAPS = "Look for closed links, placeholder diameters, and valves that contradict each other."


@dataclass(frozen=True)
class Certificate:
    """The verdict on a design: the worse of two solves, at the file's own settings and at a tight accuracy.

    Attributes:
        cost: In the problem's currency. None for a network as it stands, which is no design.
        feasible: Whether there is no violation.
        margin: The least spare head over a minimum pressure, in the network's unit of length.
        accuracy: That of the tight solve, or None if none converged.
        cases: The result of each load case.
        violations: Those with no solution first, and then the largest.
        junction_margins: Each junction's least spare head over all load cases.
        notes: What an engineer should know of the design, though it is no violation.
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
    notes: tuple[str, ...] = ()

    def to_json(self, most_violations: int | None = None) -> dict[str, Any]:
        """Returns what `antpipe check --json` prints, with the `most_violations` worst, and one of each other kind."""
        kept = self.violations[:most_violations]
        kinds = {violation.kind for violation in kept}
        kept += tuple({found.kind: found for found in reversed(self.violations) if found.kind not in kinds}.values())
        return {name: getattr(self, name) for name in ("cost", "feasible", "margin", "accuracy")} | {
            "cases": [asdict(case) for case in self.cases],
            "violation_count": len(self.violations),
            "violations": [asdict(violation) for violation in kept],
            "notes": list(self.notes),
        }


@dataclass
class _Verdict:
    """On one scenario."""

    violations: list[Weighed] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    envelope: Envelope | None = None  # The worse of its solves, if it has a solution.
    accuracy: float | None = None


def certify(problem: Problem, design: Designs | None) -> Certificate:
    """Solve a design in a fresh EPANET, twice, with no tolerance. None judges the network as it stands."""
    verdicts, results = [], []
    margins = np.full(problem.network.nodes.junction_count, np.inf)
    for case in problem.cases:
        solved = []
        for scenario in case.scenarios():
            findings = Findings(problem.network, case.name, scenario)
            verdicts.append(verdict := _judge(findings, network_file(problem, design, scenario)))
            if verdict.envelope is not None:
                solved.append(findings.result(verdict.envelope))
                margins = np.minimum(margins, verdict.envelope.pressures.value - scenario.limits.service_pressure)
        results.append(
            min(solved, key=lambda each: np.inf if each.margin is None else each.margin, default=CaseResult(case.name))
        )
    weighed = sorted((found for verdict in verdicts for found in verdict.violations), key=lambda found: -found[1])
    accuracies = [verdict.accuracy for verdict in verdicts]
    return Certificate(
        cost=None if design is None else problem.cost(design),
        feasible=not weighed,
        margin=min((result.margin for result in results if result.margin is not None), default=None),
        accuracy=None if None in accuracies else max(filter(None, accuracies)),
        cases=tuple(results),
        violations=tuple(violation for violation, _ in weighed),
        junction_margins=margins,
        worst_violation=weighed[0][1] if weighed else 0.0,
        notes=tuple(note for verdict in verdicts for note in verdict.notes),
    )


def _judge(findings: Findings, file: NetworkFile) -> _Verdict:
    network, scenario, verdict = findings.network, findings.scenario, _Verdict()
    own = solve_envelope(network, scenario, file)
    if own.unsettled is not None:
        patient = solve_envelope(network, scenario, file, network.accuracy, unsettled="diagnose")
        if patient.unsettled is not None and (patient.switching or not own.failure):
            return _Verdict([findings.no_steady_state(patient)])
        if not own.failure:
            verdict.notes.append(
                f"{scenario.name}: EPANET balances it{when(scenario, own.unsettled)} only in extra trials, with every "
                f"status held fixed. Raise Trials under [OPTIONS] in {network.name}."
            )
    if own.failure:
        advice = f"Raise Trials under [OPTIONS] in {network.name}." if own.needs_trials else _LOOK_FOR_GAPS
        verdict.violations.append(findings.unsolved(f"{own.failure}, at the file's own settings", advice))

    for accuracy in TIGHT_ACCURACIES:
        is_last = accuracy == TIGHT_ACCURACIES[-1]
        tight = solve_envelope(network, scenario, file, accuracy, unsettled="go on" if is_last else "stop")
        if tight.unsettled is None and not tight.failure:
            verdict.accuracy = accuracy
            break
    else:
        tried = f"at any accuracy from {TIGHT_ACCURACIES[0]:g} to {TIGHT_ACCURACIES[-1]:g}"
        if own.failure:
            return verdict
        if tight.failure:
            verdict.violations.append(findings.unsolved(f"{tight.failure} {tried}", _LOOK_FOR_GAPS))
        else:
            verdict.notes.append(
                f"{scenario.name}: EPANET converges at the file's Accuracy of {network.accuracy:g}, but not {tried}, "
                "as when almost no water flows. The last trial is judged too."
            )
    verdict.envelope, *others = (envelope for envelope in (own, tight) if not envelope.failure)
    for other in others:
        verdict.envelope.include(other)
    verdict.violations += findings.violations(verdict.envelope)
    verdict.notes += findings.notes(verdict.envelope)
    if scenario.duration and not own.failure:
        verdict.notes += _at_a_finer_step(findings, file, passes=not verdict.violations)
    return verdict


def _at_a_finer_step(findings: Findings, file: NetworkFile, *, passes: bool) -> list[str]:
    name = findings.scenario.name
    finer = solve_envelope(findings.network, findings.scenario, file, step_share=0.25)
    causes = (
        found.message.removeprefix(f"{name}: ").removesuffix(f" {found.advice}")
        for found, _ in findings.violations(finer)
    )
    cause = f"{finer.failure}." if finer.failure else next(causes, None)
    if passes == (cause is None):
        return []
    outcome = "passes." if cause is None else f"fails: {cause}"
    advice = "Shorten the Hydraulic Timestep under [TIMES]."
    return [f"{name}: the verdict rests on the time step. At a quarter of it, the design {outcome} {advice}"]
