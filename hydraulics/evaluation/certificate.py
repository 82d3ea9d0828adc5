"""The verdict on one design. It shares no solve, and no compiled code, with the search."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.findings import CaseResult, Findings, Shortfall, Violation, Weighed
from hydraulics.evaluation.measuring import beyond_limits, values_of
from hydraulics.evaluation.recording import Simulator
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.evaluation.verdict import Verdict, at_a_finer_step, judge
from hydraulics.network.model import Network
from hydraulics.patching.files import network_file
from hydraulics.problem.decisions.schedules import START_WEIGHT
from hydraulics.problem.equipped import as_written
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario, Stepping
from hydraulics.solvers.solver import TIGHT_ACCURACIES

Progress = Callable[[int, int], None]  # It is told how many scenarios are solved, and of how many.
_WORST_SCENARIOS = 5
# An accuracy that this many fires or outages in a row do not reach is given up. Each try takes all its trials.
_TRIES_IN_VAIN = 8


@dataclass(frozen=True)
class Certificate:
    """The verdict on a design: the worse of two solves, at the file's own settings and at a tight accuracy.

    Attributes:
        cost: In the problem's currency. None for a network as it stands, which is no design. It is the sum of
            `capital_cost`, `energy_cost` and whatever is `priced`.
        feasible: Whether there is no violation.
        margin: The least spare head over a minimum pressure, in the network's unit of length.
        accuracy: That of the tight solve, or None if none converged.
        cases: The result of each load case.
        violations: Those with no solution first, and then the largest. A fire or an outage has one of each kind.
        junction_margins: Each junction's least spare head over all load cases.
        notes: What an engineer should know of the design, though it is no violation.
        worst_violation: In metres of head, as a search weighs it. 0 for a feasible design.
        scenarios: Those that are exported: the few with the least margin of a case with fires or outages, else all.
        capital_cost: Of what is built. None for a network as it stands.
        energy_cost: What the energy adds to the cost, for one period or as a present worth. None if it does not count.
        energy_kwh: That of one period, or None.
        measures: The values of the user's own measures, and of each that a key names. None where there is no solution.
        shortfalls: For each load case, limit and element that is broken, the furthest that it is.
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
    scenarios: tuple[Scenario, ...] = field(default=(), repr=False, compare=False)
    capital_cost: float | None = field(default=None, repr=False)
    energy_cost: float | None = field(default=None, repr=False)
    energy_kwh: float | None = field(default=None, repr=False)
    measures: dict[str, float | None] = field(default_factory=dict, repr=False, hash=False)
    shortfalls: tuple[Shortfall, ...] = field(default=(), repr=False, compare=False)

    def to_json(self, most_violations: int | None = None) -> dict[str, Any]:
        """Returns what `antpipe check --json` prints, with the `most_violations` worst, and one of each other kind."""
        kept = self.violations[:most_violations]
        kinds = {violation.kind for violation in kept}
        kept += tuple({found.kind: found for found in reversed(self.violations) if found.kind not in kinds}.values())
        of_energy = ("capital_cost", "energy_cost", "energy_kwh") * (self.energy_cost is not None)
        return {name: getattr(self, name) for name in ("cost", *of_energy, "feasible", "margin", "accuracy")} | {
            **({"measures": self.measures} if self.measures else {}),
            "cases": [asdict(case) for case in self.cases],
            "violation_count": len(self.violations),
            "violations": [asdict(violation) for violation in kept],
            "notes": list(self.notes),
        }


class RejectedError(Exception):
    """A design has failed a scenario, by `violation` metres of head. It may fail others by more."""

    def __init__(self, violation: float) -> None:
        super().__init__(violation)
        self.violation = violation


def passes(problem: Problem, design: Designs | None) -> bool:
    """The certificate's verdict alone, which for most failures takes far less time."""
    try:
        return certify(problem, design, gives_up=True, tries_finer_step=False).feasible
    except RejectedError:
        return False


def certify(
    problem: Problem, design: Designs | None, progress: Progress | None = None, *,
    gives_up: bool = False, tries_finer_step: bool = True,
) -> Certificate:  # fmt: skip
    """Solve every scenario in a fresh EPANET, twice, with no tolerance. None judges the network as it stands.

    If it `gives_up`, the first scenario that fails raises `RejectedError`. The finer step only ever adds a note.
    """
    if design is None:
        problem = replace(problem, cases=tuple(case.with_file_steps() for case in problem.cases))
    else:
        problem = as_written(problem, design)
    network, duplicated = problem.network, problem.duplicated(design)
    tallies, total, done = [_Tally(network, case) for case in problem.cases], problem.scenario_count(design), 0
    for tally in sorted(tallies, key=lambda tally: tally.case.duration):  # The quick ones have their say first.
        with closing(EpanetRuns(network, tally.case, partial(network_file, problem, design))) as runs:
            for scenario in tally.case.scenarios(duplicated):
                findings = Findings(network, tally.case.name, scenario, problem.decides_pipes)
                verdict = judge(findings, runs, tally.worth_trying)
                if gives_up and verdict.violations:
                    raise RejectedError(max(weight for _, weight in verdict.violations))
                verdict.notes += at_a_finer_step(findings, runs, verdict) if tries_finer_step else []
                tally.add(findings, verdict)
                if progress is not None:
                    progress(done := done + 1, total)
    results = [tally.result() for tally in tallies]
    weighed = [*(found for tally in tallies for found in tally.violations), *_too_many_starts(problem, design)]
    simulation = Simulator(problem).simulate(design, [tally.case.name for tally in tallies if not tally.is_solved])
    shown = {"energy_kwh": problem.measures["energy_kwh"]} if problem.energy_case else {}
    measures = problem.measures_in_use | problem.reported_measures | shown
    values = values_of(measures.values(), lambda measure: measure.certified_value(simulation, results))
    weighed = sorted([*weighed, *beyond_limits(problem, values)], key=lambda found: -found[1])
    capital = None if design is None else problem.cost(design)
    other_costs = sum(term.price * (values[term.measure.name] or 0) for term in problem.cost_terms)
    notes = [note for tally in tallies for note in tally.notes()]
    holds_at_any_step = tries_finer_step and not (weighed or any(tally.rests_on_step for tally in tallies))
    if problem.has_schedules and design is not None and holds_at_any_step:
        notes += _on_steps(problem)
    accuracies = {accuracy for tally in tallies for accuracy in tally.accuracies}
    return Certificate(
        cost=None if capital is None else round(capital + other_costs, 6),
        feasible=not weighed,
        margin=min((result.margin for result in results if result.margin is not None), default=None),
        accuracy=None if None in accuracies else max(filter(None, accuracies)),
        cases=tuple(results),
        violations=tuple(violation for violation, _ in weighed),
        junction_margins=np.min([tally.junction_margins for tally in tallies], axis=0),
        worst_violation=weighed[0][1] if weighed else 0.0,
        notes=tuple(notes),
        scenarios=tuple(scenario for tally in tallies for _, scenario in tally.worst),
        capital_cost=capital,
        energy_cost=values["energy_cost"] or 0.0 if problem.energy_case else None,
        energy_kwh=values["energy_kwh"] or 0.0 if problem.energy_case else None,
        measures={name: values[name] for name in problem.reported_measures},
        shortfalls=tuple(each for tally in tallies for each in tally.shortfalls.values()),
    )


def _on_steps(problem: Problem) -> Iterator[str]:
    """For a schedule that has passed at every step that was tried."""
    steppings = {case.stepping for case in problem.cases if case.duration}
    if Stepping.FINE in steppings:
        yield "The schedule is judged in steps of 1 min, so it also holds between the file's own steps."
    if Stepping.STATED in steppings:
        yield "The schedule also passes at a quarter of the hydraulic step."


def _too_many_starts(problem: Problem, design: Designs | None) -> Iterator[Weighed]:
    if design is None or problem.equipment is None:
        return
    case, advice = (problem.energy_case or problem.cases[0]).name, "Join some of its runs, or raise `max_starts`."
    for schedule, excess in problem.equipment.excess_starts(problem.equipment_options(design)):
        if excess:
            starts = f"starts {excess + (schedule.max_starts or 0)} times, and may start {schedule.max_starts}"
            message = f"{case}: the pump {schedule.name} {starts}. {advice}"
            violation = Violation(case, "max_starts", schedule.name, float(excess), None, message, advice, case)
            yield violation, float(excess) * START_WEIGHT


class _Tally:
    """What the scenarios of one load case add up to."""

    def __init__(self, network: Network, case: Case) -> None:
        self.case, self._network = case, network
        self.violations: list[Weighed] = []
        self.shortfalls: dict[tuple[str, int], Shortfall] = {}
        self.accuracies: set[float | None] = set()
        self.junction_margins = np.full(network.nodes.junction_count, np.inf)
        self.worth_trying, self._in_vain = list(TIGHT_ACCURACIES), 0
        self.worst: list[tuple[float, Scenario]] = []
        self._critical, self._least = CaseResult(case.name), np.inf
        self._solved = self._failing = 0
        self.is_solved = True  # Whether each of its scenarios has a solution.
        self._notes: dict[str, list[str]] = {}
        self._exempt = np.zeros(network.nodes.junction_count, bool)
        self._demand = case.demand_at(network).clip(min=0)
        self._most_cut_off: tuple[float, str | None] = 0.0, None

    def add(self, findings: Findings, verdict: Verdict) -> None:
        scenario, margin = findings.scenario, -np.inf
        self._solved, self._failing = self._solved + 1, self._failing + bool(verdict.violations)
        self.violations += verdict.violations
        self.accuracies.add(verdict.accuracy)
        for kind, words in verdict.notes:
            self._notes.setdefault(kind, []).append(f"{scenario.name}: {words}")
        self.is_solved &= verdict.envelope is not None
        if verdict.envelope is not None:
            for each in findings.shortfalls(verdict.envelope) if verdict.violations else ():
                known = self.shortfalls.setdefault((each.limit.kind, each.element), each)
                if each.amount > known.amount:
                    self.shortfalls[each.limit.kind, each.element] = each
            spare = findings.pressures(verdict.envelope).value - scenario.limits.service_pressure
            np.minimum(self.junction_margins, spare, out=self.junction_margins)
            if (margin := spare.min()) < self._least or self._critical.scenario is None:
                self._critical, self._least = findings.result(verdict.envelope), margin
        self.worst.append((margin, scenario))
        if contingency := scenario.contingency:
            self.worst = sorted(self.worst, key=lambda pair: pair[0])[:_WORST_SCENARIOS]
            self._in_vain = (self._in_vain + 1) * (verdict.accuracy != self.worth_trying[0])
            if self._in_vain == _TRIES_IN_VAIN and len(self.worth_trying) > 1:
                self.worth_trying, self._in_vain = self.worth_trying[1:], 0
            self._exempt[contingency.exempt] = True
            if (cut_off := float(self._demand[contingency.dry].sum())) > self._most_cut_off[0]:
                self._most_cut_off = cut_off, scenario.name

    @property
    def rests_on_step(self) -> bool:
        return "step" in self._notes

    def result(self) -> CaseResult:
        result = replace(self._critical, scenarios=self._solved, failing=self._failing)
        if not (self.case.contingencies and self.case.contingencies.outages):
            return result
        exempt, (flow, name) = np.flatnonzero(self._exempt), self._most_cut_off
        names = tuple(self._network.nodes.ids[junction] for junction in exempt)
        return replace(result, exempt=names, cut_off_share=flow and flow / float(self._demand.sum()), cut_off_by=name)

    def notes(self) -> Iterator[str]:
        for first, *others in self._notes.values():
            if self.case.contingencies and others:
                yield f"{first} The like holds in {len(others):,} more of its scenarios."
            else:
                yield from (first, *others)
