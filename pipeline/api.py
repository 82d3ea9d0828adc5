"""One search from Python, in this process, with no files written."""

import operator
import os

from aco.search import Budget
from aco.space import Start
from hydraulics.api import DesignLike, to_design
from hydraulics.evaluation.evaluator import SolverName
from hydraulics.problem.model import Problem
from hydraulics.problem.reach import require_reachable
from hydraulics.problem_file.loading import load_problem
from pipeline.config.schema import RunConfig, algorithm_parameters, validated, whole
from pipeline.running.interrupts import Interrupts
from pipeline.running.run import Result, run_search
from pipeline.running.start import load_start
from pipeline.running.workbench import Workbench


def optimise(
    problem: Problem | str | os.PathLike[str],
    algorithm: str = "guided",
    *,
    seed: int = 1,
    evaluations: int | None = 50_000,
    seconds: float | None = None,
    target: float | None = None,
    solver: SolverName = "auto",
    start: DesignLike | None = None,
    **parameters: float | str | bool | None,
) -> Result:
    """Search for the cheapest feasible design, and certify it. Ctrl-C ends the search with its best so far.

    The arguments are those of `antpipe run`, and give the same result. `parameters` are the algorithm's.
    """
    budget = {"evaluations": whole(evaluations), "seconds": seconds, "target": target}
    config = validated(RunConfig, {"seed": operator.index(seed), "budget": budget, "solver": solver})
    settings = algorithm_parameters(algorithm, parameters)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    require_reachable(problem)
    beginning: Start | None
    if isinstance(start, str | os.PathLike):
        beginning = load_start(os.fspath(start), problem)
    else:
        beginning = None if start is None else Start(to_design(problem, start))
    with Interrupts() as interrupts:
        bench = Workbench(problem, solver, lambda: interrupts.requested)
        with bench.evaluator:
            return run_search(
                bench, algorithm, settings, config.seed, Budget(**dict(config.budget)), beginning,
                proceed=lambda _: not interrupts.requested,
            )  # fmt: skip
