"""What a real SQLite store holds after a run, a grid, and a resume."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from mlflow import MlflowClient
from mlflow.artifacts import download_artifacts

from pipeline.store.output import Output
from pipeline.tracking.mirror import Mirror
from tests.pipeline.cluster.harness import SHORT_RUN, assert_logged_once, logged_runs, rows

pytestmark = pytest.mark.slow

RUN = ["run", *SHORT_RUN, "executor=local"]
GRID = [*RUN, "-m", "algorithm.rho=0.9,0.95", "seed=1,2"]


@pytest.fixture(scope="module")
def uri(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/Zürich 水 #1/my runs.db"


@pytest.fixture
def tracked(antpipe, uri, tmp_path):
    """Each test logs to an experiment of its own."""

    def call(*words):
        reply = antpipe(*words, f"tracking.uri={uri}", f"tracking.experiment={tmp_path.name}")
        assert (reply.code, "Not all runs" in reply.out) == (0, False), reply
        return {run.data.tags["antpipe.run_id"]: run for run in logged_runs(uri, tmp_path.name)}

    return call


def artifact(uri, run, name):
    return Path(download_artifacts(run_id=run.info.run_id, artifact_path=name, tracking_uri=uri)).read_bytes()


def test_a_run_has_its_parameters_metrics_curve_and_files(tracked, uri, tmp_path):
    [logged] = tracked(*RUN, "budget.evaluations=20000", "algorithm.rho=0.95", "seed=7", "out=out").values()
    out = tmp_path / "out"
    [row] = rows(out)
    assert logged.info.status == "FINISHED"
    given = {"problem": "hanoi", "algorithm": "mmas", "algorithm.rho": "0.95", "seed": "7"}
    assert given.items() <= logged.data.params.items()
    for name in ("cost", "feasible", "evaluations", "solves", "evaluations_to_best"):
        assert logged.data.metrics[name] == row[name]
    curve = pq.read_table(out / "run-0001" / "convergence.parquet").to_pylist()
    whole = [(point["evaluations"], point["best_cost"]) for point in curve if point["best_cost"]]
    history = MlflowClient(uri).get_metric_history(logged.info.run_id, "best_cost")
    thinned = sorted((point.step, point.value) for point in history)
    assert len(thinned) > 2
    assert set(thinned) <= set(whole)
    assert (thinned[0], thinned[-1]) == (whole[0], whole[-1])
    for name in ("convergence.parquet", "design.parquet", "config.yaml"):
        assert artifact(uri, logged, name) == (out / "run-0001" / name).read_bytes()
    assert artifact(uri, logged, "best.inp") == (out / "best.inp").read_bytes()
    store = Path(uri.removeprefix("sqlite:///"))
    assert list(store.parent.parent.iterdir()) == [store.parent]
    assert (store.parent / "mlflow-artifacts" / logged.info.run_id).is_dir()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_front_has_a_curve_of_hypervolume_that_ends_at_the_certified_one(tracked, uri, tmp_path):
    [logged] = tracked(
        "run",
        "algorithm=nsga2",
        "front=resilience",
        "front_points=5",
        "budget.evaluations=2000",
        "executor=local",
        "out=out",
    ).values()
    history = MlflowClient(uri).get_metric_history(logged.info.run_id, "hypervolume")
    assert len({point.value for point in history}) > 5
    assert logged.data.metrics["hypervolume"] == rows(tmp_path / "out")[0]["hypervolume"]
    assert logged.data.params["front"] == "resilience"


def test_a_grid_is_a_parent_with_a_child_per_run_and_resume_repeats_none(tracked, uri, tmp_path):
    out = tmp_path / "out"
    first = tracked(*GRID, "out=out")
    assert_logged_once(out, uri, tmp_path.name)
    assert artifact(uri, first["parent"], "runs.parquet") == (out / "runs.parquet").read_bytes()
    assert first["parent"].data.metrics["runs"] == 4

    MlflowClient(uri).delete_run(first["run-0001"].info.run_id)
    shutil.rmtree(out / "run-0002")
    second = tracked("resume", "out")

    assert len(logged_runs(uri, tmp_path.name)) == 4
    assert "run-0001" not in second  # What a user deleted stays deleted.
    renewed = [name for name, run in second.items() if run.info.run_id != first[name].info.run_id]
    assert renewed == ["run-0002"]


def test_a_grid_that_ran_untracked_can_be_logged_later(antpipe, tracked, uri, tmp_path):
    antpipe(*GRID, "tracking=none", "out=out")
    tracked("resume", "out")
    assert_logged_once(tmp_path / "out", uri, tmp_path.name)
    assert Output.open(tmp_path / "out").plan.tracking.uri == uri


def test_a_run_that_was_logged_halfway_or_made_twice_ends_up_whole_and_once(antpipe, tracked, uri, tmp_path):
    antpipe(*GRID, "tracking=none", "out=out")
    output = Output.open(tmp_path / "out")
    tracking = output.plan.tracking.model_copy(update={"uri": uri, "experiment": tmp_path.name})
    mirror, client = Mirror(output, tracking), MlflowClient(uri)
    (output.path / "run-0001" / "unreadable").symlink_to("nowhere")
    with pytest.raises(OSError, match="unreadable"):
        mirror.log_run("run-0001")
    (output.path / "run-0001" / "unreadable").unlink()
    [half] = (run for run in logged_runs(uri, tmp_path.name) if "cost" in run.data.metrics)
    client.create_run(mirror.experiment_id, 0, half.data.tags)

    logged = tracked("resume", "out")["run-0001"]

    assert_logged_once(output.path, uri, tmp_path.name)
    assert len(client.get_metric_history(logged.info.run_id, "cost")) == 1


def test_runs_beyond_the_first_page_of_a_search_are_not_logged_again(tracked, uri, tmp_path, monkeypatch):
    first = tracked(*GRID, "out=out")
    monkeypatch.setattr("pipeline.tracking.mirror._RUNS_PER_PAGE", 2)
    output = Output.open(tmp_path / "out")
    mirror = Mirror(output, output.plan.tracking)
    for row in rows(output.path):
        mirror.log_run(row["run_id"])
    assert len(logged_runs(uri, tmp_path.name)) == len(first) == 5


def test_a_store_that_cannot_be_opened_does_not_stop_the_run(antpipe, tmp_path):
    (tmp_path / "notes.db").write_text("These notes are no database. " * 10)
    reply = antpipe(*RUN, "tracking.uri=sqlite:///notes.db", "out=out")
    assert reply.code == 0
    assert "Not all runs reached" in reply.out
    assert "not a database" in reply.out
    assert (tmp_path / "notes.db").read_text() == "These notes are no database. " * 10
