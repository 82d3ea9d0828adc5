"""One search from Python, in this process, with no files written."""

import operator
import os

from aco.search import Budget, Search
from aco.space import Start
from hydraulics.api import DesignLike, to_design
from hydraulics.audit.reach import require_reachable
from hydraulics.evaluation.ranges import require_working_measures
from hydraulics.measures.own import MeasuresLike, own_measures
from hydraulics.problem.model import Problem
from hydraulics.problem_file.loading import load_problem
from hydraulics.solvers.choice import SolverName, choose_solver
from pipeline.config.algorithms import AlgorithmLike, find_algorithm
from pipeline.config.schema import RunConfig, algorithm_parameters, require_fit_for_front, validated, whole
from pipeline.running.evaluator import LocalEvaluator, solver_for
from pipeline.running.front import usual_points, with_front
from pipeline.running.interrupts import Interrupts
from pipeline.running.result import Result
from pipeline.running.run import Watchers, run_search
from pipeline.running.start import load_start


def optimise(
    problem: Problem | str | os.PathLike[str],
    algorithm: AlgorithmLike = "guided",
    *,
    seed: int = 1,
    evaluations: int | None = 50_000,
    seconds: float | None = None,
    target: float | None = None,
    solver: SolverName = "auto",
    start: DesignLike | None = None,
    front: str | None = None,
    front_points: int | None = None,
    measures: MeasuresLike | None = None,
    **parameters: float | str | bool | None,
) -> Result:
    """Search for the cheapest feasible design in this process, and certify it. No file is written.

    The arguments are those of `antpipe run`, and give the same result. Ctrl-C ends the search with its best so far.

    Args:
        problem: A loaded problem, the name of a built-in one, or the path of a problem file.
        algorithm: One of those that `antpipe list algorithms` shows, the path of your own file, or your own class.
        seed: Fixes the result, unless the search runs into `seconds`.
        evaluations: Stop after this many. None needs `seconds`.
        seconds: Stop after this long.
        target: Stop at a feasible design that costs no more than this.
        solver: "epanet", "batch", or "auto" for the batch solver wherever it covers the problem.
        start: Begin from an array of options, a design file, the folder of an earlier run, or "as_built".
        front: The name of a measure, such as "network_resilience", to search for its whole trade-off against cost.
        front_points: The most that a front keeps. By default up to 1,000, and fewer where certificates take long.
        measures: Your own, as `load_problem` takes them.
        parameters: The algorithm's keys, such as `rho=0.95`.

    Returns:
        The best design with its certificate. With `front`, it is the cheapest of the result's `front`. If the algorithm
        found none that is feasible, `found_feasible` is false. The design is then the network as built or the largest
        sizes, if one of those passes, or else the nearest miss, and `diagnosis` says which limits to ease.

    Raises:
        InputError: A setting or a file is faulty, or no design can meet the limits.
    """
    budget = {"evaluations": whole(evaluations), "seconds": seconds, "target": target}
    if isinstance(problem, Problem):
        problem = problem.with_own_measures(own_measures(measures)) if measures else problem
    else:
        problem = load_problem(problem, measures=measures)
    of_front = {"front": front or (problem.front and problem.front.name), "front_points": whole(front_points)}
    config = validated(RunConfig, {"seed": operator.index(seed), "budget": budget, "solver": solver} | of_front)
    definition = find_algorithm(algorithm)
    settings = algorithm_parameters(definition, parameters)
    require_fit_for_front(config, definition)
    problem = problem if front is None else with_front(problem, front)
    problem = require_reachable(problem)
    require_working_measures(problem)
    choose_solver(problem, solver)
    beginning: Start | None
    if isinstance(start, str | os.PathLike):
        beginning = load_start(os.fspath(start), problem)
    else:
        beginning = None if start is None else Start(to_design(problem, start))
    most_points = config.front_points or usual_points(problem)
    with Interrupts() as interrupts:
        local = LocalEvaluator(problem, solver_for(problem, definition, solver), lambda: interrupts.requested)
        with local.hydraulics:
            created = definition.create(local.space, dict(settings), config.seed, beginning)
            search = Search(created, local.space, local, Budget(**dict(config.budget)), most_points)
            return run_search(
                local, search, definition, settings, beginning, Watchers(lambda _: not interrupts.requested)
            )
