"""Copying an output folder's runs to MLflow, each exactly once."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mlflow.entities import ViewType
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from pipeline.criterion import fell_back
from pipeline.store.output import Output
from pipeline.store.parquet import FORMAT_VERSION, Row
from pipeline.store.runs import News
from pipeline.store.settings import TrackingConfig
from pipeline.tables import fallback_words
from pipeline.tracking.figures import (
    curve_metrics,
    finding_metrics,
    grid_metrics,
    progress_metrics,
    run_metrics,
    run_parameters,
)
from pipeline.tracking.location import artifact_root
from pipeline.tracking.store import lasting_artifacts, open_experiment

_PLAN_TAG, _RUN_TAG = "antpipe.plan", "antpipe.run_id"
_PARENT = "parent"
_STATUSES = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_MOST_METRICS_PER_CALL = 800
_RUNS_PER_PAGE = 500
_PROGRESS_SECONDS = 2.0


class _Logged(NamedTuple):
    """A run in MLflow."""

    id: str
    status: str
    end_time: int | None
    artifact_uri: str
    deleted: bool = False


class Mirror:
    def __init__(self, output: Output, tracking: TrackingConfig, root: str | None = None) -> None:
        self._output, self._plan, self._uri = output, output.plan, str(tracking.uri)
        self._root = root or artifact_root(self._uri)
        self._client, self.experiment_id = open_experiment(self._uri, tracking.experiment, self._root)
        self._known: dict[str, _Logged] = {}
        self._last_steps: dict[str, int] = {}
        self._done, self._progress_due = -1, 0.0
        # The IDs of runs that an older release logged, which took a fallback for a find.
        self._outdated: set[str] = set()
        for key, logged in list(self._logged_runs()):
            location = lasting_artifacts(self._uri, logged.id, logged.artifact_uri, self._root)
            self._note(key, logged._replace(artifact_uri=location))
        self._parent = None if self._plan.kind == "run" else self._parent_run()

    def _logged_runs(self) -> Iterator[tuple[str, _Logged]]:
        """The plan's runs that MLflow has, newest first."""
        query, token = f"tags.`{_PLAN_TAG}` = '{self._plan.id}'", None
        while True:
            page = self._client.search_runs([self.experiment_id], query, ViewType.ALL, _RUNS_PER_PAGE, page_token=token)
            for run in page:
                info, deleted = run.info, run.info.lifecycle_stage != "active"
                key = run.data.tags[_RUN_TAG]
                has_result = key == _PARENT or "feasible" in run.data.metrics  # Else it was cut short, and will go on.
                old, new = ("success_rate", "found_feasible_rate") if key == _PARENT else ("feasible", "found_feasible")
                if old in run.data.metrics and new not in run.data.metrics:
                    self._outdated.add(info.run_id)
                yield (
                    key,
                    _Logged(
                        info.run_id, info.status, info.end_time if has_result else None, info.artifact_uri, deleted
                    ),
                )
            if not (token := page.token):
                return

    def _note(self, key: str, logged: _Logged) -> None:
        """Keep one copy of each run. A slow server may have made another after the call to it timed out."""
        known = self._known.get(key, logged)
        if known.id == logged.id:
            self._known[key] = logged
            return
        self._known[key], spare = sorted((known, logged), key=lambda run: (run.deleted, -(run.end_time or 0)))
        if not spare.deleted and spare.status == "RUNNING":
            self._client.delete_run(spare.id)

    def _create(self, key: str, name: str, began: float, tags: Mapping[str, str | None]) -> _Logged:
        own = {_PLAN_TAG: self._plan.id, _RUN_TAG: key, "antpipe.format_version": str(FORMAT_VERSION)}
        source = {"mlflow.source.name": "antpipe", "antpipe.version": self._plan.antpipe}
        given = {tag: value.encode(errors="replace").decode()[:4000] for tag, value in tags.items() if value}
        run = self._client.create_run(self.experiment_id, int(began * 1000), own | source | given, name[:240])
        self._known[key] = _Logged(run.info.run_id, "RUNNING", None, run.info.artifact_uri)
        return self._known[key]

    def _parent_run(self) -> str:
        if _PARENT not in self._known:
            plan = self._plan
            tags = {"antpipe.folder": str(self._output.path), "mlflow.note.content": f"`{plan.command[:3990]}`"}
            self._create(_PARENT, f"{plan.name} ({len(plan.runs)} runs)", plan.created, tags)
        return self._known[_PARENT].id

    def log_run(self, run_id: str) -> None:
        result = self._output.result(run_id)
        if result is None:  # Its folder has been deleted since.
            return
        row, ended, folder = result["row"], result["ended"], self._output.path / run_id
        # With the run's own timestamp, MLflow drops a point that it already has.
        stamp, status = int(ended * 1000), _STATUSES[row["status"]]
        earlier_end = self._known[run_id].end_time if run_id in self._known else None
        logged = self._child(row, ended - (row["seconds"] or 0), is_done_again=earlier_end not in (None, stamp))
        if logged.deleted:  # What a user has deleted stays deleted.
            return
        if logged.end_time is not None:
            if logged.id in self._outdated:
                self._label_fallback(logged, row)
                # Of two values at one step, MLflow shows the later.
                self._client.log_batch(logged.id, finding_metrics(row, stamp + 1))
                self._outdated.remove(logged.id)
            return
        self._label_fallback(logged, row)
        if row["error"]:  # It may have been running when it was made.
            self._client.set_tag(logged.id, "antpipe.error", row["error"][:4000])
        metrics = run_metrics(row, folder, stamp, after=self._last_step(run_id))
        self._client.log_batch(logged.id, metrics, run_parameters(row))
        self._artifacts(logged).log_artifacts(str(folder))
        self._client.set_terminated(logged.id, status, stamp)
        self._known[run_id] = logged._replace(status=status, end_time=stamp)

    def _label_fallback(self, logged: _Logged, row: Row) -> None:
        if fell_back(row):
            self._client.set_tag(logged.id, "antpipe.fallback", fallback_words(row))

    def log_news(self, news: News) -> None:
        run_id = news.row["run_id"]
        earlier_end = self._known[run_id].end_time if run_id in self._known else None
        logged = self._child(news.row, news.began, is_done_again=(earlier_end or math.inf) < 1000 * news.began)
        if logged.deleted or logged.end_time is not None:
            return
        self._set_running(run_id)
        after = self._last_step(run_id)
        metrics = curve_metrics(news.curve, int(time.time() * 1000), after)
        self._client.log_batch(logged.id, metrics, run_parameters(news.row))
        self._last_steps[run_id] = max((metric.step for metric in metrics), default=after)

    def log_progress(self) -> None:
        """The parent's count of finished runs, now and then."""
        if self._parent is None or self._known[_PARENT].deleted or time.monotonic() < self._progress_due:
            return
        done = sum(logged.end_time is not None for key, logged in self._known.items() if key != _PARENT)
        if done != self._done and done < len(self._plan.runs):
            self._set_running(_PARENT)
            self._client.log_batch(self._parent, progress_metrics(done, len(self._plan.runs), int(time.time() * 1000)))
            self._done, self._progress_due = done, time.monotonic() + _PROGRESS_SECONDS

    def _child(self, row: Row, began: float, *, is_done_again: bool) -> _Logged:
        run_id = row["run_id"]
        if run_id in self._known and not is_done_again:
            return self._known[run_id]
        if is_done_again and not self._known[run_id].deleted:
            self._client.delete_run(self._known[run_id].id)
        own = self._plan.algorithms.get(row["algorithm"])
        tags = {
            "antpipe.folder": str(self._output.path / run_id), "mlflow.parentRunId": self._parent,
            "antpipe.error": row["error"], "antpipe.algorithm_sha256": own.sha256 if own else None,
        }  # fmt: skip
        self._last_steps[run_id] = -1
        return self._create(run_id, f"{row['label']} seed={row['seed']}", began, tags)

    def _set_running(self, key: str) -> None:
        if (logged := self._known[key]).status != "RUNNING":
            self._client.update_run(logged.id, "RUNNING")
            self._known[key] = logged._replace(status="RUNNING")

    def _last_step(self, run_id: str) -> int:
        """How far its curves reach already. A seed repeats them, so a run that was killed goes on from there."""
        if run_id not in self._last_steps:
            history = self._client.get_metric_history(self._known[run_id].id, "concentration")
            self._last_steps[run_id] = max((metric.step for metric in history), default=-1)
        return self._last_steps[run_id]

    def close(self, *, complete: bool) -> None:
        """Add what was written after the last run: the tables, the best designs and the report."""
        for key, unfinished in self._known.items():
            if key != _PARENT and unfinished.status == "RUNNING" and not unfinished.deleted:
                self._client.set_terminated(unfinished.id, "KILLED")
        self._progress_due = 0.0
        self.log_progress()
        logged = self._known.get(self._plan.run_id(0) if self._parent is None else _PARENT)
        if logged is None or self._client.get_run(logged.id).info.lifecycle_stage != "active":
            return
        self._log_folder(logged)
        if self._parent is not None:
            # With this timestamp a repeat is dropped, and a run that was done again gives newer figures.
            # Those of an older release are superseded a millisecond later.
            stamp = self._last_end() + (logged.id in self._outdated)
            metrics = grid_metrics(self._output, stamp) if complete else []
            for first in range(0, len(metrics), _MOST_METRICS_PER_CALL):
                self._client.log_batch(logged.id, metrics[first : first + _MOST_METRICS_PER_CALL])
            self._client.set_terminated(logged.id, "FINISHED" if complete else "KILLED", self._last_end())

    def _last_end(self) -> int:
        ends = (logged.end_time or 0 for key, logged in self._known.items() if key != _PARENT)
        return max(int(self._plan.created * 1000), max(ends, default=0))

    def _artifacts(self, logged: _Logged) -> Any:
        # The client would first fetch the whole run again, only to learn this URI, and would then keep it for good.
        return get_artifact_repository(logged.artifact_uri, self._uri)

    def _log_folder(self, logged: _Logged) -> None:
        artifacts = self._artifacts(logged)
        for path in self._output.own_files():
            artifacts.log_artifact(str(path))
        for problem in self._plan.problems if self._parent else ():
            if (sheet := self._output.best(problem)) is not None:
                folder = self._output.path / sheet["run_id"]
                for path in (folder / "map.svg", *sorted(folder.glob("*.csv"))):
                    artifacts.log_artifact(str(path), f"best{self._output.suffix(problem)}")
