"""One row per configuration of a grid: how often it succeeds, what it costs, and whether the seeds can tell."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pipeline.analysis.comparison import leader_and_worse
from pipeline.criterion import COST, HYPERVOLUME, Criterion, fell_back, found_feasible
from pipeline.store.parquet import Row, grouped
from pipeline.store.plan import Plan
from pipeline.store.runs import run_order

_NORMAL_QUANTILE = 1.959963984540054
_HALF_CENT = 0.005
LEADER, WORSE, UNDECIDED = "leader", "worse", "undecided"


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95% interval of a success rate. SciPy's takes a millisecond, and a study has thousands of rates."""
    square = _NORMAL_QUANTILE**2
    centre = (successes + square / 2) / (trials + square)
    spread = _NORMAL_QUANTILE * math.sqrt(successes * (trials - successes) / trials + square / 4) / (trials + square)
    return 0.0 if successes == 0 else centre - spread, 1.0 if successes == trials else centre + spread


def reference_costs(plan: Plan, rows: Sequence[Row]) -> dict[str, float]:
    """Each problem's best known cost, or else the least cost that an algorithm of the grid found."""
    known = {name: entry.best_known for name, entry in plan.problems.items() if entry.best_known is not None}
    return _least_losses(rows, COST) | known


def reference_losses(plan: Plan, rows: Sequence[Row]) -> dict[str, float]:
    """As `reference_costs`, in the plan's own criterion."""
    return _least_losses(rows, plan.criterion) if plan.front else reference_costs(plan, rows)


def _least_losses(rows: Sequence[Row], criterion: Criterion) -> dict[str, float]:
    feasible = grouped([row for row in rows if found_feasible(row)], "problem")
    return {problem: min(map(criterion.loss, runs)) for problem, runs in feasible.items()}


def success_threshold(reference: float | None, tolerance: float) -> float:
    """The most that a successful run may cost."""
    return -math.inf if reference is None else reference * (1 + tolerance) + _HALF_CENT


def summary_order(row: Row) -> tuple[bool, float, float, float]:
    """The leader comes first, then the most successful, then the most often feasible, then the cheapest.

    After the leader, fronts are in the order of their median hypervolume.
    """
    if "median_hypervolume" in row:
        return row["comparison"] != LEADER, -row["feasible"] / row["runs"], -(row["median_hypervolume"] or 0), 0
    cost = math.inf if row["median_cost"] is None else row["median_cost"]
    return row["comparison"] != LEADER, -row["success_rate"], -row["feasible"] / row["runs"], cost


def by_configuration(rows: Sequence[Row]) -> dict[int, list[Row]]:
    return grouped(rows, "configuration")


def summarise(plan: Plan, rows: Sequence[Row]) -> list[Row]:
    """Each problem's rows stand together, with its leader first."""
    references, groups = reference_costs(plan, rows), by_configuration(rows)
    verdicts: dict[int, str] = {}
    for problem in plan.problems:
        verdicts |= compare({place: runs for place, runs in groups.items() if runs[0]["problem"] == problem})
    summary = []
    for place, runs in groups.items():
        configuration = plan.configurations[place]
        reference = references.get(configuration.problem)
        heading = {
            "configuration": place, "label": configuration.label, "problem": configuration.problem,
            "algorithm": configuration.algorithm, "reference_cost": reference,
            "success_tolerance": configuration.success_tolerance,
        }  # fmt: skip
        figures = _figures(runs, success_threshold(reference, configuration.success_tolerance))
        if plan.front:
            figures |= _quartiles(runs, HYPERVOLUME)
        summary.append(heading | figures | {"comparison": verdicts[place]})
    problems = list(plan.problems)
    return sorted(summary, key=lambda row: (problems.index(row["problem"]), summary_order(row)))


def _figures(runs: Sequence[Row], threshold: float) -> Row:
    """Costs and evaluations are those of the runs that found a feasible design."""
    feasible = [run for run in runs if found_feasible(run)]
    successes = [run for run in feasible if run["cost"] <= threshold]
    low, high = wilson_interval(len(successes), len(runs))

    def average(kind: Callable[[list[float]], Any], column: str, among: Sequence[Row]) -> float | None:
        values = [run[column] for run in among if run[column] is not None]
        return float(kind(values)) if values else None

    return {
        "runs": len(runs),
        "failed": sum(run["status"] == "failed" for run in runs),
        "feasible": len(feasible),
        "fallbacks": sum(map(fell_back, runs)),
        "successes": len(successes),
        "success_rate": len(successes) / len(runs),
        "success_low": low,
        "success_high": high,
        **_quartiles(runs, COST),
        "mean_cost": average(np.mean, "cost", feasible),
        "median_evaluations_to_best": average(np.median, "evaluations_to_best", feasible),
        "mean_evaluations_to_success": average(np.mean, "evaluations_to_best", successes),
        "median_seconds": average(np.median, "seconds", runs),
    }


def _quartiles(runs: Sequence[Row], criterion: Criterion) -> Row:
    values = [run[criterion.name] for run in runs if found_feasible(run)]
    best = float(criterion.sign < 0)
    shares = {"best": best, "q1": 0.25, "median": 0.5, "q3": 0.75, "worst": 1 - best}
    found = np.quantile(values, list(shares.values())).tolist() if values else [None] * len(shares)
    return {f"{name}_{criterion.name}": value for name, value in zip(shares, found, strict=True)}


def compare(groups: dict[int, list[Row]], *, break_ties: bool = True) -> dict[int, str]:
    """Set each configuration of one problem against the leader. With `break_ties`, the sooner of equal costs wins."""
    if len(groups) < 2:
        return dict.fromkeys(groups, LEADER)
    keys = [[run_order(run)[: None if break_ties else -1] for run in runs] for runs in groups.values()]
    ranks = {key: rank for rank, key in enumerate(sorted({key for own in keys for key in own}))}
    samples = [np.array([ranks[key] for key in own], float) for own in keys]
    leader, worse = leader_and_worse(samples)
    verdicts = dict.fromkeys(worse, WORSE) | {leader: LEADER}
    return {configuration: verdicts.get(place, UNDECIDED) for place, configuration in enumerate(groups)}
