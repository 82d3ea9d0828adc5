"""The guided colony: what its parts add, and what a warm start saves."""

import statistics

import numpy as np

from benchmarks.setting import FIRST_SEED, Setting, seeds, table
from hydraulics import load_problem
from hydraulics.problem_file.loading import builtin_problems
from pipeline import Result, optimise

_VARIANTS = {
    "Whole": (),
    "No trails (alpha=0)": ("algorithm.alpha=0",),
    "No annealing (annealing=0)": ("algorithm.annealing=0",),
}
# A step of annealing takes a tenth of the time of a descent's, so only seconds compare the last variant fairly.
_BUDGET, _SEEDS = ("budget.evaluations=null", "budget.seconds=5"), 6


def measure(setting: Setting) -> None:
    names = setting.available(["balerma", "modena", "KL"])
    problems, lines = f"problem={','.join(map(setting.source, names))}", []
    for variant, change in _VARIANTS.items():
        rows = setting.run("ablation", problems, seeds(_SEEDS), "executor=ray", *change, *_BUDGET)
        costs = (
            [row["cost"] if row["feasible"] else np.inf for row in rows if row["problem"] == name] for name in names
        )
        lines.append([variant, *(f"{statistics.median(each):,.0f}" for each in costs)])
    table(f"Median cost after 5 s, over {_SEEDS} seeds", ["Variant", *names], lines)
    _warm_start(setting, optimise("balerma", seed=FIRST_SEED, evaluations=10_000))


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
