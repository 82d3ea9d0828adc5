"""A whole audit of one network or design."""

import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass

from hydraulics.audit.baseline import left_out_notes
from hydraulics.audit.cases import AuditCases
from hydraulics.audit.contingencies import Outcome, Trials
from hydraulics.audit.operation import Operation, operate
from hydraulics.audit.subject import Subject
from hydraulics.evaluation.certificate import Progress
from hydraulics.evaluation.findings import Findings
from hydraulics.evaluation.verdict import at_a_finer_step, judge
from hydraulics.problem.scenarios import Case

# Each thread holds the network open in EPANET.
_MOST_THREADS = 8
_NO_FIRE_FLOW = (
    "No fire flow is available anywhere, since some junction is below its minimum with no fire. "
    "Ask for less with --min-pressure, which also takes a file with a limit for each junction."
)
_IN_FULL = (
    "The file is pressure-driven, but each {} is solved with all demand drawn in full. "
    "So the minimum pressure is the limit, and not the file's `Required Pressure`."
)


@dataclass(frozen=True)
class Audit:
    subject: Subject
    cases: AuditCases
    fires: list[Outcome]
    outages: list[Outcome]
    operation: Operation
    notes: tuple[str, ...]  # What is wrong with no fire and no outage, and how those were judged.


def audit(subject: Subject, cases: AuditCases, threads: int, progress: Progress) -> Audit:
    numbers = [case.contingencies.numbers(subject.duplicates).tolist() for case in cases[:2] if case.contingencies]
    outcomes: list[Outcome] = []
    for case, own in zip((cases.fires, cases.outages), numbers, strict=True):
        for outcome in _outcomes(subject, case, own, min(threads, _MOST_THREADS)):
            outcomes.append(outcome)
            progress(len(outcomes), sum(map(len, numbers)))
    fires, outages = outcomes[: len(numbers[0])], outcomes[len(numbers[0]) :]
    notes = tuple(note for case in cases.operation for note in _notes(subject, case))
    notes = (*cases.notes, *notes, *left_out_notes(cases))
    if subject.network.demands.pressure_driven:
        notes += (_IN_FULL.format("fire and outage" if cases.outages.draws_in_full else "fire"),)
    if unsolved := sum(outcome.is_unsolved for outcome in outcomes):
        notes += (f"EPANET finds no solution for {unsolved:,} of the fires and outages, which count as failing.",)
    if not any(outcome.available_flow or outcome.is_unsolved for outcome in fires):
        notes += (_NO_FIRE_FLOW,)
    return Audit(subject, cases, fires, outages, operate(subject, cases.operation), notes)


def _outcomes(subject: Subject, case: Case, numbers: Sequence[int], threads: int) -> Iterator[Outcome]:
    """EPANET lets go of Python's lock while it solves."""
    idle: queue.SimpleQueue[Trials] = queue.SimpleQueue()

    def solve(number: int) -> Outcome:
        trials = idle.get()
        try:
            return trials.outcome(number, with_available_flow=True)
        finally:
            idle.put(trials)

    with ExitStack() as stack:
        for _ in range(threads):
            idle.put(stack.enter_context(closing(Trials(subject, case))))
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, cancel_futures=True)
        yield from pool.map(solve, numbers)


def _notes(subject: Subject, case: Case) -> Iterator[str]:
    """The worst violation of each kind, and the certificate's notes."""
    case, kinds = case if subject.is_design else case.with_file_steps(), dict[str, list[str]]()
    findings, runs = Findings(subject.network, case.name, case), subject.runs(case)
    verdict = judge(findings, runs)
    verdict.notes += at_a_finer_step(findings, runs, verdict)
    for violation, _ in sorted(verdict.violations, key=lambda found: -found[1]):
        kinds.setdefault(violation.kind, []).append(violation.message.removesuffix(f" {violation.advice}"))
    for first, *others in kinds.values():
        yield first + (f" The like holds at {len(others):,} more." if others else "")
    yield from (f"{case.name}: {words}" for _, words in verdict.notes)
