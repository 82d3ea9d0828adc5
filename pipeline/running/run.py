"""One run from start to certificate."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from aco.archive import Found
from aco.arrays import Designs
from aco.definition import Definition
from aco.parameters import Parameters
from aco.search import Budget, Evaluator, Search
from aco.space import Start
from hydraulics.evaluation.certificate import Progress, certify
from hydraulics.inputs.code import Code
from hydraulics.solvers.choice import SolverName
from pipeline.config.algorithms import definition_of
from pipeline.config.schema import algorithm_parameters
from pipeline.running.checkpoints import Keeper, Saver, restore
from pipeline.running.evaluator import LocalEvaluator, solver_for
from pipeline.running.front import FrontPoint, certified_front, objectives, usual_points
from pipeline.running.live import Listener, reporting
from pipeline.running.result import Result
from pipeline.running.selection import select
from pipeline.store.plan import Configuration

Proceed = Callable[[Search], bool]
_TIME_TOLERANCE = 0.05
_NEAR_MISSES = 15  # With the design itself, they fill one batch of a solver.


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
    found, certificate, rejected, found_feasible, found_violation = select(local, search, stopped, watchers.certified)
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
        hypervolumes=search.hypervolumes, solve_seconds=_solve_seconds(local, search, found.design),
        near_misses=[] if certificate.feasible else _near_misses(search),
    )  # fmt: skip


def _near_misses(search: Search) -> list[Designs]:
    """The nearest few, and then some at ever wider steps."""
    misses = search.archive.misses()
    places = np.unique(np.geomspace(1, len(misses), _NEAR_MISSES).round()).astype(int) if misses else ()
    return [misses[place - 1].design for place in places]


def _solve_seconds(local: LocalEvaluator, search: Search, design: Designs) -> float | None:
    """How long one design takes, if the search has missed its time limit."""
    if search.seconds <= (1 + _TIME_TOLERANCE) * (search.budget.seconds or math.inf):
        return None
    began = time.perf_counter()
    local.evaluate(design[None])
    return time.perf_counter() - began
