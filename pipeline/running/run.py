"""One run from start to certificate."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from aco.algorithms import create_algorithm
from aco.archive import Found
from aco.arrays import Designs, Floats
from aco.guidance.errand import Errand, Outcome
from aco.parameters import Parameters
from aco.search import Budget, CurvePoint, Improving, Search, Stop, Workforce
from aco.space import Scores, Start
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.export.writing import write_design
from hydraulics.problem.limits import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.quantities import BillItem, PipeChoice, bill_of_quantities, pipe_choices
from pipeline.config.schema import algorithm_parameters
from pipeline.running.workbench import Workbench
from pipeline.store.plan import Configuration

Proceed = Callable[[Search], bool]
_rehearsed: set[str] = set()


class Crew(Workforce, Protocol):
    def prepare(self, improving: bool) -> None:
        """Get ready for a run, before its clock starts."""


@dataclass(frozen=True)
class RunSpec:
    run: int  # Its place in the plan.
    run_id: str
    configuration_place: int
    configuration: Configuration
    seed: int
    start: Start | None
    problem_file: str | None


@dataclass(frozen=True, eq=False)
class Result:
    """The best design that passed its certificate, or the least violating one if none did."""

    problem: Problem
    cost: float
    feasible: bool
    violation: float = field(repr=False)  # In metres of head.
    evaluations: int
    solves: int = field(repr=False)
    evaluations_to_best: int = field(repr=False)
    seconds: float
    stopped: Stop = field(repr=False)
    rejected: int = field(repr=False)  # Cheaper designs that the search took for feasible, and the certificate did not.
    solver: str = field(repr=False)
    solver_reason: str = field(repr=False)
    design: Designs = field(repr=False)
    certificate: Certificate = field(repr=False)
    curve: list[CurvePoint] = field(repr=False)
    parameters: dict[str, Any] = field(repr=False)  # With those that were scaled from the problem.
    chances: Floats = field(repr=False)

    @property
    def pipes(self) -> list[PipeChoice]:
        return pipe_choices(self.problem, self.design)

    @property
    def bill(self) -> list[BillItem]:
        return bill_of_quantities(self.pipes)

    def export(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `best.inp`, a network per load case, `design.csv` and `bill.csv`."""
        return write_design(self.problem, self.design, folder)


def run_spec(spec: RunSpec, bench: Workbench, crew: Crew | None = None, proceed: Proceed | None = None) -> Result:
    configuration = spec.configuration
    parameters = algorithm_parameters(configuration.algorithm, configuration.parameters)
    budget = Budget(**dict(configuration.budget))
    return run_search(bench, configuration.algorithm, parameters, spec.seed, budget, spec.start, crew, proceed)


def run_search(
    bench: Workbench, name: str, parameters: Parameters, seed: int, budget: Budget, start: Start | None = None,
    crew: Crew | None = None, proceed: Proceed | None = None,
) -> Result:  # fmt: skip
    """Search on `crew`, or else on the bench itself, and certify the result."""
    search = prepare_search(bench, name, parameters, seed, budget, start, crew)
    stopped = search.run(None if start is None else start.design, proceed)
    found, certificate, rejected = _certified(bench, search)
    solver, reason = bench.evaluator.solver
    if isinstance(search.algorithm, Improving):
        solver, reason = "epanet", f"{name} solves one design at a time, close to its limits"
    return Result(
        problem=bench.problem,
        cost=bench.problem.cost(found.design),
        feasible=certificate.feasible,
        violation=0.0 if certificate.feasible else found.violation or _violation(bench.problem, certificate),
        evaluations=search.evaluations,
        solves=search.solves,
        evaluations_to_best=found.evaluations,
        seconds=search.seconds,
        stopped=stopped,
        rejected=rejected,
        solver=solver,
        solver_reason=reason,
        design=found.design.copy(),
        certificate=certificate,
        curve=search.curve,
        parameters=parameters.scaled(bench.space).model_dump(),
        chances=search.algorithm.chances,
    )


def prepare_search(
    bench: Workbench,
    name: str,
    parameters: Parameters,
    seed: int,
    budget: Budget,
    start: Start | None,
    crew: Crew | None,
) -> Search:
    space, crew = bench.space, crew or bench
    algorithm = create_algorithm(name, space, dict(parameters), seed, start)
    if name not in _rehearsed:
        # A few iterations that solve nothing, so that the search's own compiled code is loaded too.
        _rehearsed.add(name)
        rehearsal = Search(create_algorithm(name, space, dict(parameters), 0), space, _Idle(), Budget(None))
        rehearsal.run(proceed=lambda search: len(search.curve) < 2)
    crew.prepare(isinstance(algorithm, Improving))
    return Search(algorithm, space, crew, budget)


class _Idle:
    def evaluate(self, designs: Designs) -> Scores:
        return Scores(np.ones(len(designs)), np.zeros(len(designs)), np.zeros(len(designs)))

    def improve(self, errands: Sequence[Errand], seconds: float) -> list[Outcome]:
        return [Outcome(errand.design, (1.0, 0.0, 0.0), 1, 1) for errand in errands]


def _certified(bench: Workbench, search: Search) -> tuple[Found, Certificate, int]:
    """The cheapest design that passes, its certificate, and how many failed before it."""
    failures: list[tuple[Found, Certificate]] = []
    for found in search.archive.candidates():
        certificate = certify(bench.problem, found.design)
        if certificate.feasible:
            return found, certificate, len(failures)
        failures.append((found, certificate))
    rejected = sum(found.violation == 0 for found, _ in failures)
    if rejected:  # The search saw no need to try the largest sizes, but there is one now.
        strongest = Found(bench.space.strongest, 0.0, 0.0, search.evaluations)
        failures.append((strongest, certify(bench.problem, strongest.design)))
    return *min(failures, key=lambda failure: _violation(bench.problem, failure[1])), rejected


def _violation(problem: Problem, certificate: Certificate) -> float:
    amounts = (
        UNSOLVED if found.amount is None else found.amount * problem.network.units.metres
        for found in certificate.violations
    )
    return max(amounts, default=0.0)
