"""One run from start to certificate."""

from collections.abc import Callable
from dataclasses import dataclass

from aco.algorithms import create_algorithm, has_local_search
from aco.archive import Found
from aco.parameters import Parameters
from aco.search import Budget, Evaluator, Search
from aco.space import Start
from hydraulics.evaluation.certificate import Certificate, Progress, certify
from hydraulics.problem.model import Problem
from hydraulics.solvers.choice import SolverName
from pipeline.config.schema import algorithm_parameters
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.result import Result
from pipeline.store.plan import Configuration

Proceed = Callable[[Search], bool]


@dataclass(frozen=True)
class RunSpec:
    run: int  # Its place in the plan.
    run_id: str
    configuration_place: int
    configuration: Configuration
    seed: int
    start: Start | None
    problem_file: str | None
    solver: SolverName


def solver_for(problem: Problem, algorithm: str, asked: SolverName) -> SolverName:
    """A local search solves one design at a time, which fills the batch solver only with fires or outages."""
    return "epanet" if has_local_search(algorithm) and not problem.contingent_cases else asked


def run_spec(
    spec: RunSpec, local: LocalEvaluator, evaluator: Evaluator | None = None, proceed: Proceed | None = None,
    certified: Progress | None = None,
) -> Result:  # fmt: skip
    configuration = spec.configuration
    parameters = algorithm_parameters(configuration.algorithm, configuration.parameters)
    budget = Budget(**dict(configuration.budget))
    name = configuration.algorithm
    return run_search(local, name, parameters, spec.seed, budget, spec.start, evaluator, proceed, certified)


def run_search(
    local: LocalEvaluator, name: str, parameters: Parameters, seed: int, budget: Budget, start: Start | None = None,
    evaluator: Evaluator | None = None, proceed: Proceed | None = None, certified: Progress | None = None,
) -> Result:  # fmt: skip
    """Search on `evaluator`, or else on the local one, and certify the result."""
    problem, space = local.problem, local.space
    search = Search(create_algorithm(name, space, dict(parameters), seed, start), space, evaluator or local, budget)
    stopped = search.run(None if start is None else start.design, proceed)
    found, certificate, rejected = _certified(problem, search, certified)
    solver, reason = local.hydraulics.solver
    if has_local_search(name) and not problem.contingent_cases:
        reason = f"{name} solves one design at a time, close to its limits"
    return Result(
        problem=problem, cost=problem.cost(found.design), feasible=certificate.feasible,
        violation=0.0 if certificate.feasible else found.violation or certificate.worst_violation,
        evaluations=search.evaluations, solves=search.solves, evaluations_to_best=found.evaluations,
        seconds=search.seconds, stopped=stopped, rejected=rejected, solver=solver, solver_reason=reason,
        design=found.design.copy(), certificate=certificate, curve=search.curve,
        parameters=parameters.scaled(space).model_dump(), chances=search.algorithm.chances,
    )  # fmt: skip


def _certified(problem: Problem, search: Search, progress: Progress | None) -> tuple[Found, Certificate, int]:
    """The cheapest design that passes, its certificate, and how many failed before it."""
    failures: list[tuple[Found, Certificate]] = []
    for found in search.archive.candidates():
        certificate = certify(problem, found.design, progress)
        if certificate.feasible:
            return found, certificate, len(failures)
        failures.append((found, certificate))
    rejected = sum(found.violation == 0 for found, _ in failures)
    if rejected:  # The search saw no need to try the largest sizes, but there is one now.
        strongest = Found(problem.largest_design, 0.0, 0.0, search.evaluations)
        failures.append((strongest, certify(problem, strongest.design, progress)))
    return *min(failures, key=lambda failure: failure[1].worst_violation), rejected
