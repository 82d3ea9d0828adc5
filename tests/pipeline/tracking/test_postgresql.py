"""Where a real PostgreSQL store's artifacts go, and what is said of a missing driver."""

import importlib.util
import shutil
from pathlib import Path
from urllib.parse import quote

import pytest
from mlflow import MlflowClient
from mlflow.artifacts import list_artifacts
from sqlalchemy import make_url

from pipeline.store.output import Output
from pipeline.tracking.location import store_uri
from pipeline.tracking.mirror import Mirror
from tests.pipeline.cluster.harness import SHORT_RUN, assert_logged_once, logged_runs
from tests.pipeline.tracking.postgresql import postgresql

pytestmark = pytest.mark.slow

RUN = ["run", *SHORT_RUN, "executor=local"]


@pytest.fixture(scope="module")
def uri():
    with postgresql() as uri:
        yield uri


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def log(folder, uri, experiment):
    """What the logging process does, without its seconds of start-up."""
    output = Output.open(folder)
    mirror = Mirror(output, output.plan.tracking.model_copy(update={"uri": uri, "experiment": experiment}))
    mirror.log_run("run-0001")
    mirror.close(complete=True)


def files(uri, run):
    location = MlflowClient(uri).get_run(run.info.run_id).info.artifact_uri
    return {Path(file.path).name for file in list_artifacts(artifact_uri=location)}


def test_artifacts_outlive_the_first_commands_folder(antpipe, uri, tmp_path, home):
    reply = antpipe(*RUN, f"tracking.uri={uri}", "out=first")
    assert (reply.code, "Not all runs" in reply.out) == (0, False), reply
    antpipe(*RUN, "tracking=none", "out=second")
    log(tmp_path / "second", uri, "antpipe")
    shutil.rmtree(tmp_path / "first")
    runs = logged_runs(uri)
    assert [{"best.inp", "design.csv"} <= files(uri, run) for run in runs] == [True, True]
    assert {path.name for path in (home / "antpipe/mlflow-artifacts").iterdir()} == {run.info.run_id for run in runs}
    # MLflow made this one itself, where the logging process worked.
    assert MlflowClient(uri).get_experiment("0").artifact_location.startswith(home.as_uri())


def test_an_experiment_that_points_into_an_output_folder_is_redirected_and_loses_nothing(antpipe, uri, tmp_path):
    client = MlflowClient(uri)
    for name in ("first", "second", "third"):
        antpipe(*RUN, "tracking=none", f"out={name}")
    strays = tmp_path / "first/.antpipe/mlruns/1"
    experiment = client.create_experiment("old", str(strays))
    tags = {"antpipe.plan": Output.open(tmp_path / "second").plan.id, "antpipe.run_id": "run-0001"}
    unfinished, other = client.create_run(experiment, tags=tags), client.create_run(experiment)
    for run in (unfinished, other):
        client.log_text(run.info.run_id, "Checked.", "note.txt")
    before = sorted(strays.rglob("*"))

    log(tmp_path / "third", uri, "old")
    log(tmp_path / "second", uri, "old")

    assert sorted(strays.rglob("*")) == before
    assert files(uri, other) == {"note.txt"}
    shutil.rmtree(tmp_path / "first")
    assert {"note.txt", "best.inp", "design.csv"} <= files(uri, unfinished)
    assert sum("best.inp" in files(uri, run) for run in logged_runs(uri, "old")) == 2


def test_a_location_that_the_user_chose_is_kept(antpipe, uri, tmp_path, monkeypatch):
    antpipe(*RUN, "tracking=none", "out=out")
    MlflowClient(uri).create_experiment("theirs", str(tmp_path / "theirs"))
    monkeypatch.setenv("MLFLOW_DEFAULT_ARTIFACT_ROOT", "team")
    for name in ("theirs", "team"):
        log(tmp_path / "out", uri, name)
        assert len(list((tmp_path / name).glob("*/artifacts/best.inp"))) == 1


@pytest.mark.skipif(importlib.util.find_spec("pg8000") is not None, reason="pg8000 is installed")
def test_a_missing_driver_is_named_and_does_not_stop_the_run(antpipe, tmp_path):
    setting = f"tracking.uri=postgresql+pg8000://ada:hydrant@/postgres?unix_sock={tmp_path}/absent"
    run, ui = antpipe(*RUN, setting, "out=out"), antpipe("ui", setting, "--port", 0)
    assert (run.code, ui.code) == (0, 2)
    for text in (run.out, ui.err):
        assert "The database driver pg8000 is missing. Run `pip install pg8000`" in " ".join(text.split())
        assert "hydrant" not in text
    assert "is not saved. Give the whole URI again" in antpipe("ui", "out").err


def test_a_password_with_any_signs_opens_the_store_and_is_kept_nowhere(antpipe, tmp_path):
    password = "open/a@b c&sesame"
    with postgresql(password) as typed:
        in_query = typed.replace(f":{password}", "") + f"&password={password}"
        replies = [antpipe(*RUN, "-m", "seed=1,2", f"tracking.uri={in_query}", "out=out")]
        shutil.rmtree(tmp_path / "out/run-0002")
        replies.append(antpipe("resume", "out"))
        assert "&password=*** is not saved" in replies[-1].err
        replies.append(antpipe("resume", "out", f"tracking.uri={typed}"))
        assert not any("Not all runs" in reply.out for reply in replies)
        uri = typed.replace(password, quote(password, safe=""))
        assert_logged_once(tmp_path / "out", uri)
        assert "sesame" not in str([run.to_dictionary() for run in logged_runs(uri)])
    assert "sesame" not in str(replies)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]


def test_a_relative_certificate_of_a_database_means_the_same_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "our ca.pem").touch()
    settings = make_url(store_uri("postgresql://db/runs?sslrootcert=our+ca.pem&sslcert=system")).query
    assert settings == {"sslrootcert": str(tmp_path / "our ca.pem"), "sslcert": "system"}
