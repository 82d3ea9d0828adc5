"""The guided colony: what its parts add, what its predictions cost, and what a warm start saves."""

import statistics
import time

import numpy as np

from aco.algorithms import built_in
from aco.search import Budget, Search
from benchmarks.bare import BareLoop
from benchmarks.setting import FIRST_SEED, Setting, seeds, table
from hydraulics import Problem, load_problem
from hydraulics.problem_file.loading import builtin_problems
from pipeline import Result, optimise
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.run import Watchers, run_search

_VARIANTS = {
    "Whole": (),
    "No trails (alpha=0)": ("algorithm.alpha=0",),
    "No local search (steps=1)": ("algorithm.steps=1",),
}
_BUDGETS = {"2,500 evaluations": ("budget.evaluations=2500",), "5 s": ("budget.evaluations=null", "budget.seconds=5")}
_ABLATION_SEEDS = 4
_TURN_EVERY = 1_000  # Evaluations.


def measure(setting: Setting) -> None:
    _ablation(setting)
    _warm_start(setting, _against_the_bare_loop(setting.problem("balerma")))


def _against_the_bare_loop(problem: Problem) -> Result:
    """The bare loop takes a turn every second or so, since the machine's speed drifts within a minute."""
    loop, turns = BareLoop(problem), list[float]()

    def take_turn(search: Search) -> bool:
        if search.evaluations >= (len(turns) + 1) * _TURN_EVERY:
            # The best design so far, with one pipe changed, stands for the designs that the run solves.
            designs = np.repeat(next(search.archive.candidates()).design[None], len(problem.largest_design), axis=0)
            np.fill_diagonal(designs, 1)
            began = time.perf_counter()
            loop.solve(designs)
            turns.append(time.perf_counter() - began)
        return True

    local, guided = LocalEvaluator(problem, "epanet"), built_in("guided")
    search = Search(guided.create(local.space, {}, FIRST_SEED, None), local.space, local, Budget())
    run = run_search(local, search, guided, guided.parameters(), None, Watchers(take_turn))
    # The run's clock stops after the last turn, so it includes them all.
    own, bare = run.seconds - sum(turns), statistics.mean(turns) / len(run.design) * run.evaluations
    headings = ["guided, s", "Bare EPANET loop, s", "Ratio"]
    table("50,000 evaluations of Balerma", headings, [[f"{own:.1f}", f"{bare:.1f}", f"{own / bare:.2f}"]])
    return run


def _ablation(setting: Setting) -> None:
    names = setting.available(["balerma", "modena"])
    problems, lines = f"problem={','.join(map(setting.source, names))}", []
    for variant, change in _VARIANTS.items():
        line = [variant]
        for budget in _BUDGETS.values():
            rows = setting.run("ablation", problems, seeds(_ABLATION_SEEDS), "executor=ray", *change, *budget)
            for name in names:
                median = statistics.median(
                    row["cost"] if row["feasible"] else np.inf for row in rows if row["problem"] == name
                )
                line.append(f"{median:,.0f}".replace("inf", "infeasible"))
        lines.append(line)
    table(
        f"Median cost over {_ABLATION_SEEDS} seeds",
        ["Variant", *(f"{name}, {budget}" for budget in _BUDGETS for name in names)],
        lines,
    )


def _warm_start(setting: Setting, before: Result) -> None:
    """The largest demand rises by half. The cold run is given 10,000 evaluations."""
    network = before.problem.network
    demand = network.demand_at(0)
    extra = f"    extra_demand: {{{network.nodes.ids[demand.argmax()]}: {demand.max() / 2} L/s}}\n    min_pressure"
    changed = load_problem(
        setting.write(
            "balerma-grown.yaml", builtin_problems()["balerma"].read_text().replace("    min_pressure", extra)
        )
    )
    cold = optimise(changed, seed=FIRST_SEED, evaluations=10_000)
    goal = 1.005 * cold.cost
    cold_needed = next(point.evaluations for point in cold.curve if point.best_cost <= goal)
    warm = optimise(changed, seed=FIRST_SEED, start=before.design, target=goal)
    headings = ["Cold cost", "Cold: evaluations to within 0.5% of it", "Warm: evaluations", "Warm cost"]
    table(
        "A warm start after one demand rises by half",
        headings,
        [[f"{cold.cost:,.0f}", f"{cold_needed:,}", f"{warm.evaluations:,}", f"{warm.cost:,.0f}"]],
    )
