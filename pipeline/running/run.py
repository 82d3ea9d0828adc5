"""One run from start to certificate."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from aco.archive import Found
from aco.definition import Definition
from aco.parameters import Parameters
from aco.search import Budget, Evaluator, Search
from aco.space import Start
from hydraulics.evaluation.certificate import Certificate, Progress, certify
from hydraulics.inputs.code import Code
from hydraulics.problem.model import Problem
from hydraulics.solvers.choice import SolverName
from pipeline.config.algorithms import definition_of
from pipeline.config.schema import algorithm_parameters
from pipeline.running.checkpoints import Keeper, Saver, restore
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.front import FrontPoint, certified_front, objectives, usual_points
from pipeline.running.live import Listener, reporting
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
    code: Code | None
    saved_state: bytes | None = None
    measures_sha256: str | None = None  # Of the user's own.

    @property
    def definition(self) -> Definition:
        return definition_of(self.configuration.algorithm, self.code)

    def row(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Its row of runs.parquet, with no results in it yet."""
        configuration = self.configuration
        return {
            "run_id": self.run_id, "problem": configuration.problem, "algorithm": configuration.algorithm,
            "seed": self.seed,
            **{f"algorithm.{name}": value for name, value in parameters.items()},
            "cost": None, "feasible": False, "found_feasible": False, "evaluations": None, "solves": None,
            "evaluations_to_best": None, "seconds": None, "folder": self.run_id,
            "configuration": self.configuration_place, "label": configuration.label,
            **dict.fromkeys(("margin", "violation", "found_violation", "resilience", "status", "error")),
            **dict.fromkeys(("stopped", "rejected", "solver", "solver_reason", "solvers")),
            "start": configuration.start,
            **{f"budget.{name}": value for name, value in configuration.budget},
            **({"front": configuration.front, "hypervolume": None, "front_size": None} if configuration.front else {}),
        }  # fmt: skip


@dataclass(frozen=True)
class Watchers:
    """Who follows a run."""

    proceed: Proceed | None = None  # Asked after each iteration.
    certified: Progress | None = None
    listener: Listener | None = None
    keeper: Keeper | None = None


def solver_for(problem: Problem, definition: Definition, asked: SolverName) -> SolverName:
    """A local search of pipes alone solves one design at a time, which does not fill the batch solver."""
    fills_lanes = problem.contingent_cases or problem.equipment or problem.measures_in_use or problem.is_black_box
    return "epanet" if definition.has_local_search and not fills_lanes else asked


def run_spec(spec: RunSpec, local: LocalEvaluator, evaluator: Evaluator | None, watchers: Watchers) -> Result:
    configuration, definition = spec.configuration, spec.definition
    parameters = algorithm_parameters(definition, configuration.parameters)
    budget = Budget(**dict(configuration.budget))
    algorithm = definition.create(local.space, dict(parameters), spec.seed, spec.start)
    most_points = configuration.front_points or usual_points(local.problem)
    search = Search(algorithm, local.space, evaluator or local, budget, most_points)
    if spec.saved_state is not None:
        restore(search, spec.saved_state)
    if watchers.keeper is not None:
        saver = Saver(spec.run_id, local.problem, search, watchers.keeper)
        watchers = replace(watchers, proceed=partial(_proceed_and_save, watchers.proceed, saver))
    with ExitStack() as stack:
        if watchers.listener is not None:
            stack.enter_context(
                reporting(search, spec.row(parameters.scaled(local.space).model_dump()), watchers.listener)
            )
        return run_search(local, search, definition, parameters, spec.start, watchers)


def _proceed_and_save(proceed: Proceed | None, saver: Saver, search: Search) -> bool:
    goes_on = proceed is None or proceed(search)
    saver.after_iteration(interrupted=not goes_on)
    return goes_on


def run_search(
    local: LocalEvaluator, search: Search, definition: Definition, parameters: Parameters, start: Start | None,
    watchers: Watchers,
) -> Result:  # fmt: skip
    """Search, and certify the result."""
    problem, space = local.problem, local.space
    stopped = search.run(None if start is None else start.designs, watchers.proceed)
    found, certificate, rejected, found_feasible, found_violation = _certified(problem, search, watchers.certified)
    front = []
    if space.has_front:
        known = FrontPoint.of(problem, found.design.copy(), certificate)
        if search.fallback_at is None:  # Otherwise the search's front holds nothing that the algorithm found.
            front = certified_front(
                problem, search.front, search.front_points, known if found_feasible else None, watchers.certified
            )
        if not front and certificate.feasible:
            front = [known]
        if front and front[0] is not known:
            place = next(at for at, design in enumerate(search.front.designs) if design is front[0].design)
            found = Found(front[0].design, front[0].cost, 0.0, int(search.front.found_at[place]))
            certificate, found_feasible, found_violation = certify(problem, found.design), True, 0.0
    solver, reason = local.hydraulics.solver
    if solver_for(problem, definition, "auto") == "epanet":
        reason = f"{definition.name} solves one design at a time, close to its limits"
    return Result(
        problem=problem, cost=certificate.cost or 0.0, feasible=certificate.feasible,
        violation=0.0 if certificate.feasible else found.violation or certificate.worst_violation,
        found_feasible=found_feasible, found_violation=found_violation,
        evaluations=search.evaluations, solves=search.solves, evaluations_to_best=found.evaluations,
        seconds=search.seconds, stopped=stopped, rejected=rejected, solver=solver, solver_reason=reason,
        solvers={each.scenario: each.solver for each in local.hydraulics.assignments},
        design=found.design.copy(), certificate=certificate, curve=search.curve,
        parameters=parameters.scaled(space).model_dump(), chances=search.chances, times=search.times, front=front,
        hypervolume=search.hypervolume(objectives(problem, front)) if space.has_front else None,
        hypervolumes=search.hypervolumes,
    )  # fmt: skip


class _Certified(NamedTuple):
    """The design that a run hands over. The last three fields are those of `Result`."""

    found: Found
    certificate: Certificate
    rejected: int
    found_feasible: bool
    found_violation: float


def _certified(problem: Problem, search: Search, progress: Progress | None) -> _Certified:
    """The cheapest design that passes. If the algorithm found none, the largest sizes, or else the least violating."""
    tried: list[tuple[Found, Certificate]] = []
    for found in search.archive.candidates():
        certificate = certify(problem, found.design, progress)
        if certificate.feasible and found.evaluations != search.fallback_at:
            return _Certified(found, certificate, len(tried), found_feasible=True, found_violation=0.0)
        tried.append((found, certificate))
    rejected = sum(found.violation == 0 and not certificate.feasible for found, certificate in tried)
    if search.fallback_at is not None:  # The fallback is the last point of the curve.
        found_violation = search.curve[-2].least_violation
    else:
        found_violation = min(found.violation or certificate.worst_violation for found, certificate in tried)
        if rejected:  # The search saw no need to try the largest sizes, but there is one now.
            strongest = Found(problem.largest_design, 0.0, 0.0, search.evaluations)
            tried.append((strongest, certify(problem, strongest.design, progress)))
    found, certificate = min(tried, key=lambda pair: (not pair[1].feasible, pair[1].worst_violation))
    return _Certified(found, certificate, rejected, found_feasible=False, found_violation=found_violation)
