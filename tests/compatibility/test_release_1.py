"""What was made with format version 1, commit 0dd1be3, still works. That commit wrote every expected value here.

results.tar.xz holds an output folder and its MLflow store, less report.html, from this command in /srv/project:
antpipe run -m problem=fossolo,study/problem.yaml algorithm=mmas solver=epanet budget.evaluations=400 seed=1,2 out=sweep
"""

import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest

from pipeline import optimise
from tests.compatibility.unpacking import unpack
from tests.pipeline.cluster.harness import assert_logged_once, logged_runs, rows
from tests.pipeline.report.folders import figures

RELEASE = Path(__file__).with_name("release_1")
SEEDS = list(csv.DictReader((RELEASE / "seeds.csv").read_text().splitlines()))


@pytest.fixture
def stored(tmp_path):
    unpack(RELEASE, tmp_path)
    return tmp_path / "sweep"


def test_a_released_program_prints_what_it_printed(stored, monkeypatch, capsys):
    monkeypatch.chdir(stored.parent)
    runpy.run_path(str(RELEASE / "program.py"))
    assert json.loads(capsys.readouterr().out) == json.loads((RELEASE / "program.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("row", SEEDS, ids="{0[problem]} {0[algorithm]}".format)
def test_a_classic_seed_keeps_its_result(row):
    settings = {"seed": int(row["seed"]), "evaluations": int(row["evaluations"]), "solver": "epanet"}
    result = optimise(row["problem"], row["algorithm"], **settings)
    assert (result.cost, result.evaluations_to_best) == (float(row["cost"]), int(row["evaluations_to_best"]))
    assert result.curve[-1].concentration == pytest.approx(float(row["concentration"]), abs=1e-8)


def test_a_released_folder_gets_its_report_and_starts_a_new_run(antpipe, stored):
    assert antpipe("report", stored).code == 0
    assert {"Map", "Convergence"} <= set(figures(stored))
    quietly = ("budget.evaluations=1", "executor=local", "tracking=none", "out=next")
    assert antpipe("run", "study/problem.yaml", "start=sweep", *quietly).code == 0
    assert rows(stored.parent / "next")[0]["cost"] == 334_950


def test_a_released_folder_resumes_to_the_same_rows_and_files(antpipe, stored):
    # Fossolo's built-in file has been edited since.
    before, files = rows(stored), {path: path.read_bytes() for path in stored.glob("**/*.inp")}
    for lost in ("run-0002", "run-0004"):
        shutil.rmtree(stored / lost)
    assert antpipe("resume", stored, "tracking=none").code == 0
    assert [{key: now[key] for key in then} for now, then in zip(rows(stored), before, strict=True)] == before
    assert len(files) == 5
    assert {path: path.read_bytes() for path in files} == files


@pytest.mark.slow
def test_a_released_store_keeps_its_runs_and_takes_new_ones(antpipe, stored):
    uri = f"sqlite:///{stored.parent}/runs/mlflow.db"
    old = {run.info.run_id for run in logged_runs(uri)}
    assert antpipe("resume", stored).code == 0
    assert_logged_once(stored, uri)
    assert antpipe("run", "study/problem.yaml", "start=sweep", "budget.evaluations=1", "executor=local").code == 0
    now = logged_runs(uri)
    assert (len(old), len(now)) == (5, 6)
    assert old < {run.info.run_id for run in now}
    assert all(list(Path(run.info.artifact_uri.removeprefix("file://")).glob("*.parquet")) for run in now)
