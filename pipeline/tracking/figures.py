"""What MLflow is told of a run and of a grid: parameters, final metrics and curves."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from mlflow.entities import Metric, Param

from pipeline.criterion import fell_back, found_feasible
from pipeline.store.output import Output
from pipeline.store.parquet import MEASURE_PREFIX, Row, read_columns

_FINAL_METRICS = (
    "cost", "feasible", "evaluations", "solves", "evaluations_to_best", "seconds", "margin", "violation",
    "resilience", "front_size", "capital_cost", "energy_cost", "found_feasible", "found_violation",
)  # fmt: skip
# The points of each curve that MLflow gets, since it takes its time over each. Parquet keeps them all.
_CURVES = {"best_cost": 40, "hypervolume": 40, "feasible_share": 8, "concentration": 8}


def run_metrics(row: Row, folder: Path, stamp: int, after: int = -1) -> list[Metric]:
    """The curves leave out their steps up to `after`."""
    names = (*_FINAL_METRICS, *(name for name in row if name.startswith(MEASURE_PREFIX)))
    final = _metrics({name: row.get(name) for name in names}, stamp, row["evaluations"] or 0)
    if row["status"] == "failed":
        return final
    columns = read_columns(folder / "convergence.parquet", ["evaluations", *_CURVES])
    if not found_feasible(row):  # Any cost in its curve is that of a fallback, or has failed the certificate.
        del columns["best_cost"]
        columns["feasible_share"][-1] = None if row["feasible"] else columns["feasible_share"][-1]
    if "hypervolume" in columns:  # MLflow's tables show a curve's last value, which must be the certified one.
        columns["hypervolume"][-1] = row["hypervolume"] if found_feasible(row) else 0.0
        after = min(after, columns["evaluations"][-1] - 1)
    return final + curve_metrics(columns, stamp, after)


def finding_metrics(row: Row, stamp: int) -> list[Metric]:
    """What a run lacks, if an older release logged it."""
    findings = {name: row[name] for name in ("found_feasible", "found_violation")}
    if fell_back(row) and row.get("hypervolume") is not None:
        findings["hypervolume"] = 0.0
    return _metrics(findings, stamp, row["evaluations"] or 0)


def grid_metrics(output: Output, stamp: int) -> list[Metric]:
    runs, trials = len(output.plan.runs), output.table("trials")
    of_trials = [
        metric
        for row in trials
        for metric in _metrics({"against_defaults": row["against_defaults"]}, stamp, row["trial"])
    ]
    return _metrics(_grid_figures(output), stamp, 0) + progress_metrics(runs, runs, stamp) + of_trials


def progress_metrics(done: int, runs: int, stamp: int) -> list[Metric]:
    return _metrics({"runs_done": done, "progress": done / runs}, stamp, done)


def run_parameters(row: Row) -> list[Param]:
    plain = ("problem", "algorithm", "seed", "solver", "solvers", "start", "front")
    wanted = (name for name in row if name in plain or name.startswith(("algorithm.", "budget.")))
    return [Param(name, str(row[name])) for name in wanted if row[name] is not None]


def _metrics(values: Mapping[str, Any], stamp: int, step: int) -> list[Metric]:
    finite = {name: float(value) for name, value in values.items() if value is not None and math.isfinite(value)}
    return [Metric(re.sub(r"[^\w\-./ ]", "_", name)[:250], value, stamp, step) for name, value in finite.items()]


def curve_metrics(columns: Mapping[str, list[Any]], stamp: int, after: int) -> list[Metric]:
    """Each curve against evaluations. The cost begins at the first feasible design."""
    metrics = []
    for name, most in _CURVES.items():
        if name not in columns:
            continue
        values = np.array(columns[name], float)
        places = np.flatnonzero(np.isfinite(values) & (np.array(columns["evaluations"]) > after))
        if len(places) > most and name == "best_cost":  # A staircase needs only its corners.
            steps = np.flatnonzero(np.diff(values[places]))
            places = places[np.unique([0, *steps, *(steps + 1), len(places) - 1])]
        if len(places) > most:
            places = places[np.linspace(0, len(places) - 1, most).round().astype(int)]
        metrics += [Metric(name, float(values[place]), stamp, int(columns["evaluations"][place])) for place in places]
    return metrics


def _grid_figures(output: Output) -> dict[str, float]:
    summary = output.table("summary")
    runs = sum(row["runs"] for row in summary)
    figures = {"runs": runs, "success_rate": sum(row["successes"] for row in summary) / runs}
    figures["found_feasible_rate"] = sum(row["feasible"] for row in summary) / runs
    for problem in output.plan.problems:
        if costs := [row["best_cost"] for row in summary if row["problem"] == problem and row["feasible"]]:
            figures[f"least_cost{output.suffix(problem)}"] = min(costs)
            if output.plan.front:
                best = max(row["best_hypervolume"] or 0 for row in summary if row["problem"] == problem)
                figures[f"best_hypervolume{output.suffix(problem)}"] = best
    indices = output.table("sensitivity")
    several = len({row["study"] for row in indices}) > 1
    for row in indices:
        name = "/".join(["sensitivity", *[row["study"].replace("/", "_")] * several, row["index"], row["parameter"]])
        figures |= {name: row["value"], f"{name}_low": row["low"], f"{name}_high": row["high"]}
    return figures
