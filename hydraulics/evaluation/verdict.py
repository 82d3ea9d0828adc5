"""The verdict on one scenario: the worse of a solve at the file's own settings, and one at a tight accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hydraulics.evaluation.envelope import Envelope, solve_envelope, when
from hydraulics.evaluation.findings import Findings, Note, Weighed
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.problem.scenarios import Stepping
from hydraulics.solvers.solver import TIGHT_ACCURACIES
from hydraulics.units import DAY, clock

_LOOK_FOR_GAPS = "Look for closed links, placeholder diameters, and valves that contradict each other."


@dataclass
class Verdict:
    violations: list[Weighed] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    envelope: Envelope | None = None  # The worse of its solves, if it has a solution.
    accuracy: float | None = None
    may_rest_on_step: bool = False


def judge(findings: Findings, runs: EpanetRuns, accuracies: Sequence[float] = TIGHT_ACCURACIES) -> Verdict:
    network, scenario, verdict = findings.network, findings.scenario, Verdict()
    more_trials = f"Raise Trials under [OPTIONS] in {network.name}."
    own = solve_envelope(runs, scenario)
    if own.unsettled is not None:
        patient = solve_envelope(runs, scenario, network.accuracy, unsettled="diagnose")
        if patient.unsettled is not None and (patient.switching or not own.failure):
            return Verdict([findings.no_steady_state(patient)])
        if not own.failure:
            words = f"EPANET balances it{when(scenario, own.unsettled)} only in extra trials"
            verdict.notes.append(("trials", f"{words}, with every status held fixed. {more_trials}"))
    if own.failure:
        advice = more_trials if own.needs_trials else _LOOK_FOR_GAPS
        verdict.violations.append(findings.unsolved(f"{own.failure}, at the file's own settings", advice))

    for accuracy in accuracies:
        is_last = accuracy == accuracies[-1]
        tight = solve_envelope(runs, scenario, accuracy, unsettled="go on" if is_last else "stop")
        if tight.unsettled is None and not tight.failure:
            verdict.accuracy = accuracy
            break
    else:
        tried = (
            f"at any accuracy from {accuracies[0]:g} to {accuracies[-1]:g}"
            if accuracies[1:]
            else f"at {accuracies[0]:g}"
        )
        if own.failure:
            return verdict
        if tight.failure:
            verdict.violations.append(findings.unsolved(f"{tight.failure} {tried}", _LOOK_FOR_GAPS))
        else:
            words = f"EPANET converges at the file's Accuracy of {network.accuracy:g}, but not {tried}"
            verdict.notes.append(("accuracy", f"{words}, as when almost no water flows. The last trial is judged too."))
    verdict.envelope, *others = (envelope for envelope in (own, tight) if not envelope.failure)
    for other in others:
        verdict.envelope.include(other)
    verdict.violations += findings.violations(verdict.envelope)
    verdict.notes += findings.notes(verdict.envelope)
    verdict.notes += _on_the_report_step(findings)
    verdict.may_rest_on_step = bool(scenario.duration) and scenario.stepping is Stepping.STATED and not own.failure
    return verdict


def _on_the_report_step(findings: Findings) -> list[Note]:
    times, duration = findings.network.times, findings.scenario.duration
    if (step := times.report_step_for(duration)) == times.report_step:
        return []
    fault = "steps over changes of patterns that have a Pattern Start" if times.pattern_start else "outruns the period"
    return [("report step", f"EPANET {fault}, unless it stops to report. So the report step is {clock(step)} h.")]


def at_a_finer_step(findings: Findings, runs: EpanetRuns, verdict: Verdict) -> list[Note]:
    """A note if a quarter of the time step gives the other verdict. It takes longer than the verdict itself."""
    if not verdict.may_rest_on_step:
        return []
    name, passes = findings.scenario.name, not verdict.violations
    finer = solve_envelope(runs, findings.scenario, step_share=0.25, enough=DAY)
    causes = (
        found.message.removeprefix(f"{name}: ").removesuffix(f" {found.advice}")
        for found, _ in findings.violations(finer)
    )
    cause = f"{finer.failure}." if finer.failure else next(causes, None)
    if passes == (cause is None):
        return []
    outcome = "passes." if cause is None else f"fails: {cause}"
    advice = "Give the case a shorter `step`, or shorten the Hydraulic Timestep under [TIMES]."
    return [("step", f"the verdict rests on the time step. At a quarter of it, the design {outcome} {advice}")]
