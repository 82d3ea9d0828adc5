"""Copying an output folder's runs to MLflow, each exactly once."""

import contextlib
import math
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType
from mlflow.exceptions import MlflowException

from pipeline.config.schema import TrackingConfig
from pipeline.store.output import Output
from pipeline.store.parquet import FORMAT_VERSION, Row, read_columns
from pipeline.tracking.location import sqlite_path, sqlite_uri

_PLAN_TAG, _RUN_TAG = "antpipe.plan", "antpipe.run_id"
_PARENT = "parent"
_STATUSES = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_METRICS = (
    "cost", "feasible", "evaluations", "solves", "evaluations_to_best", "seconds", "margin", "violation", "resilience",
)  # fmt: skip
# The points of each curve that MLflow gets. Parquet keeps them all.
_CURVES = {"best_cost": 60, "feasible_share": 12, "concentration": 12}
_MOST_METRICS_PER_CALL = 800


class Mirror:
    def __init__(self, output: Output, tracking: TrackingConfig) -> None:
        self._output, self._plan = output, output.plan
        self._client, self.experiment_id = _open_experiment(str(tracking.uri), tracking.experiment)
        self._known = dict(self._logged_runs())
        self._parent = None if self._plan.kind == "run" else self._parent_run()

    def _logged_runs(self) -> Iterator[tuple[str, tuple[str, str]]]:
        """MLflow's ID and status of each of the plan's runs that it has. One that a user deleted stays deleted."""
        token = None
        while True:
            page = self._client.search_runs(
                [self.experiment_id],
                f"tags.`{_PLAN_TAG}` = '{self._plan.id}'",
                ViewType.ALL,
                500,
                page_token=token,
            )
            for run in page:
                deleted = run.info.lifecycle_stage != "active"
                if not (deleted and run.info.status == "KILLED"):
                    yield (
                        run.data.tags[_RUN_TAG],
                        (run.info.run_id, "FINISHED" if deleted else run.info.status),
                    )
            if not (token := page.token):
                return

    def _create(self, key: str, name: str, began: float, tags: Mapping[str, str]) -> str:
        own = {_PLAN_TAG: self._plan.id, _RUN_TAG: key, "antpipe.format_version": str(FORMAT_VERSION)}
        source = {"mlflow.source.name": "antpipe", "antpipe.version": self._plan.antpipe}
        run = self._client.create_run(
            self.experiment_id, int(began * 1000), own | source | dict(tags), name[:240]
        )
        self._known[key] = (run.info.run_id, "RUNNING")
        return str(run.info.run_id)

    def _parent_run(self) -> str:
        if _PARENT in self._known:
            return self._known[_PARENT][0]
        tags = {
            "antpipe.folder": str(self._output.path),
            "mlflow.note.content": f"`{self._plan.command[:4000]}`",
        }
        return self._create(
            _PARENT, f"{self._plan.name} ({len(self._plan.runs)} runs)", self._plan.created, tags
        )

    def log_run(self, run_id: str) -> None:
        mlflow_id, status = self._known.get(run_id, (None, None))
        if status in ("FINISHED", "FAILED"):
            return
        result = self._output.result(run_id)
        assert result is not None
        row, ended, folder = result["row"], result["ended"], self._output.path / run_id
        if mlflow_id is not None and status == "KILLED":  # It has been run again, from its start.
            self._client.delete_run(mlflow_id)
            mlflow_id = None
        if mlflow_id is None:
            tags = {
                "antpipe.folder": str(folder),
                "mlflow.parentRunId": self._parent,
                "antpipe.error": row["error"],
            }
            given = {name: value[:4000] for name, value in tags.items() if value}
            mlflow_id = self._create(
                run_id, f"{row['label']} seed={row['seed']}", ended - (row["seconds"] or 0), given
            )
        # With the run's own timestamp, MLflow drops a point that it already has.
        stamp = int(ended * 1000)
        metrics = _metrics({name: row[name] for name in _METRICS}, stamp, row["evaluations"] or 0)
        if row["status"] != "failed":
            metrics += _curves(folder / "convergence.parquet", stamp)
        self._client.log_batch(mlflow_id, metrics, _parameters(row))
        self._client.log_artifacts(mlflow_id, str(folder))
        if self._parent is None:
            self._log_folder(mlflow_id)
        self._client.set_terminated(mlflow_id, _STATUSES[row["status"]], stamp)
        self._known[run_id] = (mlflow_id, _STATUSES[row["status"]])

    def close(self, *, complete: bool) -> None:
        """Add what was written after the last run: the tables, the best designs and the report."""
        key = self._plan.run_id(0) if self._parent is None else _PARENT
        if key not in self._known:
            return
        mlflow_id, status = self._known[key]
        if self._client.get_run(mlflow_id).info.lifecycle_stage != "active":
            return
        self._log_folder(mlflow_id)
        if self._parent is not None and status != "FINISHED":
            metrics = (
                _metrics(_grid_figures(self._output), int(self._plan.created * 1000), 0) if complete else []
            )
            for first in range(0, len(metrics), _MOST_METRICS_PER_CALL):
                self._client.log_batch(mlflow_id, metrics[first : first + _MOST_METRICS_PER_CALL])
            self._client.set_terminated(mlflow_id, "FINISHED" if complete else "KILLED")

    def _log_folder(self, mlflow_id: str) -> None:
        for path in self._output.own_files():
            self._client.log_artifact(mlflow_id, str(path))
        for problem in self._plan.problems if self._parent else ():
            if (sheet := self._output.best(problem)) is not None:
                for name in ("map.svg", "design.csv"):
                    place = f"best{self._output.suffix(problem)}"
                    self._client.log_artifact(
                        mlflow_id, str(self._output.path / sheet["run_id"] / name), place
                    )


def _open_experiment(uri: str, name: str) -> tuple[MlflowClient, str]:
    database = sqlite_path(uri)
    if database is None:
        client = MlflowClient(uri)
        return client, _experiment(client, name, None)
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        if not database.exists():
            # Making the tables takes seconds. A store that was stopped halfway through would be useless for good.
            draft = database.with_name(f"{database.name}.antpipe-draft")
            draft.unlink(missing_ok=True)
            MlflowClient(sqlite_uri(draft)).search_experiments(max_results=1)
            shutil.copyfile(draft, f"{draft}.whole")
            Path(f"{draft}.whole").replace(database)
            with contextlib.suppress(OSError):  # Windows refuses while MLflow has it open.
                draft.unlink()
        client = MlflowClient(uri)
        return client, _experiment(client, name, (database.parent / "mlflow-artifacts").as_uri())


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return str(
            client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"})
        )
    if experiment.lifecycle_stage != "active":
        raise MlflowException(f"The experiment '{name}' is deleted. Restore it, or set tracking.experiment.")
    return str(experiment.experiment_id)


def _parameters(row: Row) -> list[Param]:
    plain = ("problem", "algorithm", "seed", "solver", "start")
    wanted = (name for name in row if name in plain or name.startswith(("algorithm.", "budget.")))
    return [Param(name, str(row[name])) for name in wanted if row[name] is not None]


def _metrics(values: Mapping[str, Any], stamp: int, step: int) -> list[Metric]:
    finite = {
        name: float(value) for name, value in values.items() if value is not None and math.isfinite(value)
    }
    return [
        Metric(re.sub(r"[^\w\-./ ]", "_", name)[:250], value, stamp, step) for name, value in finite.items()
    ]


def _curves(path: Path, stamp: int) -> list[Metric]:
    """Each curve against evaluations. The cost begins at the first feasible design."""
    columns = read_columns(path, ["evaluations", *_CURVES])
    metrics = []
    for name, most in _CURVES.items():
        values = np.array(columns[name], float)
        places = np.flatnonzero(np.isfinite(values))
        if len(places) > most and name == "best_cost":  # A staircase needs only its corners.
            steps = np.flatnonzero(np.diff(values[places]))
            places = places[np.unique([0, *steps, *(steps + 1), len(places) - 1])]
        if len(places) > most:
            places = places[np.linspace(0, len(places) - 1, most).round().astype(int)]
        metrics += [
            Metric(name, float(values[place]), stamp, columns["evaluations"][place]) for place in places
        ]
    return metrics


def _grid_figures(output: Output) -> dict[str, float]:
    summary = output.table("summary")
    runs = sum(row["runs"] for row in summary)
    figures = {"runs": runs, "success_rate": sum(row["successes"] for row in summary) / runs}
    for problem in output.plan.problems:
        if costs := [row["best_cost"] for row in summary if row["problem"] == problem and row["feasible"]]:
            figures[f"least_cost{output.suffix(problem)}"] = min(costs)
    indices = output.table("sensitivity")
    several = len({row["study"] for row in indices}) > 1
    for row in indices:
        name = "/".join(
            ["sensitivity", *[row["study"].replace("/", "_")] * several, row["index"], row["parameter"]]
        )
        figures |= {name: row["value"], f"{name}_low": row["low"], f"{name}_high": row["high"]}
    return figures
