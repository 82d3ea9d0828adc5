"""Judging the trials of a tuning, and its winner against the defaults."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.analysis.comparison import SIGNIFICANCE, chance_of_luck
from pipeline.analysis.summary import reference_costs, success_threshold
from pipeline.criterion import COST, found_feasible, found_violation
from pipeline.store.parquet import Row
from pipeline.store.plan import DEFAULTS, WINNER, Plan

# Under `tune.objective=success`, a run that misses counts as this much dearer, in the logarithm of its cost.
_MISS = 1.0


def run_score(plan: Plan, row: Row) -> float:
    """The logarithm of its criterion, so that problems of any size weigh alike. Less is better, and feasible best."""
    assert plan.tuning is not None
    dearest, configuration = plan.tuning.dearest[row["problem"]], plan.configurations[row["configuration"]]
    if not found_feasible(row):
        violation = found_violation(row)
        return _MISS + 0.1 + math.log1p(math.log1p(1e10 if violation is None else violation))
    if plan.front:
        return math.log(1e-6 / (row["hypervolume"] + 1e-6))
    score = math.log(row["cost"] / dearest + 1e-6)
    if plan.tuning.objective == "success":
        goal = configuration.budget.target or reference_costs(plan, ())[row["problem"]]
        score += _MISS * (row["cost"] > success_threshold(goal, configuration.success_tolerance))
    return score


def _runs_by_trial(plan: Plan, rows: Sequence[Row]) -> dict[int | str, list[Row]]:
    runs: dict[int | str, list[Row]] = {}
    for row in rows:
        if (trial := plan.configurations[row["configuration"]].trial) is not None:
            runs.setdefault(trial, []).append(row)
    return runs


def values_of(plan: Plan, trial: int | str) -> dict[str, Any]:
    """By their keys on the command line."""
    assert plan.tuning is not None
    parameters = next(each.parameters for each in plan.configurations if each.trial == trial)
    return {key: parameters.get(key.removeprefix("algorithm.")) for key in plan.tuning.space}


def trial_table(plan: Plan, rows: Sequence[Row]) -> list[Row]:
    """A row for each trial that is whole. Trial 0 has the defaults."""
    assert plan.tuning is not None
    whole, table = plan.tuning.seeds * len(plan.problems), list[Row]()
    by_trial = {trial: runs for trial, runs in _runs_by_trial(plan, rows).items() if isinstance(trial, int)}
    for trial, runs in sorted(by_trial.items()):
        if len(runs) == whole:
            score = math.fsum(run_score(plan, run) for run in runs) / whole
            figures = {"score": score, "runs": whole, "feasible": sum(map(found_feasible, runs))}
            table.append({"trial": trial} | values_of(plan, trial) | figures)
    for row in table:
        ratio = math.exp(plan.criterion.sign * (row["score"] - table[0]["score"]))
        row["against_defaults"] = ratio if table[0]["trial"] == 0 else None
    return table


def verdict(plan: Plan, rows: Sequence[Row]) -> dict[str, Any] | None:
    """On the fresh seeds. None until they have all been run."""
    assert plan.tuning is not None
    by_trial, references = _runs_by_trial(plan, rows), reference_costs(plan, rows)
    sides = [by_trial.get(side, []) for side in (DEFAULTS, WINNER)]
    if any(len(runs) < plan.tuning.fresh_seeds * len(plan.problems) for runs in sides):
        return None

    def by_seed(runs: list[Row]) -> list[float]:
        seeds = sorted({run["seed"] for run in runs})
        return [math.fsum(run_score(plan, run) for run in runs if run["seed"] == seed) for seed in seeds]

    def figures(runs: list[Row], problem: str) -> dict[str, Any]:
        own = [run for run in runs if run["problem"] == problem]
        threshold = success_threshold(references.get(problem), plan.configurations[0].success_tolerance)
        median = float(np.median(list(map(plan.criterion.loss, own))))
        successes = sum(COST.loss(run) <= threshold for run in own)
        return {"median": plan.criterion.sign * median if median < np.inf else None, "successes": successes}

    chance = chance_of_luck(np.array(by_seed(sides[1])), np.array(by_seed(sides[0])))
    improves = chance <= SIGNIFICANCE
    return {
        "improves": improves, "p_value": chance, "fresh_seeds": plan.tuning.fresh_seeds, "measure": plan.criterion.name,
        "winner": values_of(plan, WINNER), "tuned": values_of(plan, WINNER if improves else DEFAULTS),
        "problems": {
            name: {side: figures(runs, name) for side, runs in zip((DEFAULTS, WINNER), sides, strict=True)}
            for name in plan.problems
        },
    }  # fmt: skip
