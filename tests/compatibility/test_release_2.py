"""What was made with commit af349d8 still works. That commit wrote every expected value here.

results.tar.xz holds five output folders and their MLflow store, less report.html, from `antpipe run` in /srv/project.
Each folder's plan.json has its command.

front     Two fronts of the town, under fires and outages.
pumped    The village's main, pumps, tower, valve and schedule, for the least whole-life cost.
schedule  A schedule that passed at the file's step of an hour, and fails at a finer one.
stopped   A pumped grid with an algorithm of the user's. SIGTERM left one run and a checkpoint.
killed    A grid of fronts. SIGKILL left one run, and none of the last files.
"""

import json
import runpy
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from tests.compatibility.unpacking import unpack
from tests.pipeline.cluster.harness import logged_runs, rows
from tests.pipeline.report.folders import figures, words

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).with_name("release_2")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    unpack(RELEASE, tmp_path)
    monkeypatch.chdir(tmp_path)


def files_of_runs(folder):
    return {path: path.read_bytes() for path in Path(folder).glob("run-*/*")}


def assert_keeps(now, then):
    """Columns may have been added, and rows after the earlier ones."""
    assert [{key: new[key] for key in old} for new, old in zip(now[: len(then)], then, strict=True)] == then


def test_a_released_program_prints_what_it_printed(capsys):
    runpy.run_path(str(RELEASE / "program.py"))
    assert json.loads(capsys.readouterr().out) == json.loads((RELEASE / "program.json").read_text())


@pytest.mark.parametrize("folder", ["front", "pumped", "schedule", "stopped", "killed"])
def test_a_released_folder_opens_whole_and_resumes(antpipe, folder):
    before, files = pq.read_table(f"{folder}/runs.parquet").to_pylist(), files_of_runs(folder)
    assert_keeps(pipeline.load(folder).runs.to_pylist(), before)
    assert antpipe("report", folder).code == 0
    assert "Convergence" in figures(Path(folder))
    assert ("Map" in figures(Path(folder))) == (folder != "killed")

    assert antpipe("resume", folder, "tracking=none").code == 0
    after = pq.read_table(f"{folder}/runs.parquet").to_pylist()
    assert_keeps(after, before)
    assert [row["status"] for row in after] == ["finished"] * {"front": 2, "stopped": 3, "killed": 2}.get(folder, 1)
    assert files.items() <= files_of_runs(folder).items()
    assert "Map" in figures(Path(folder))


def test_a_released_schedule_is_reported_as_it_was_stored(antpipe):
    antpipe("report", "schedule")
    assert all(text in words(Path("schedule")) for text in ("95.02", "115.25", "Lift1", "21:00"))


def test_a_released_schedule_that_now_fails_keeps_its_files_and_is_labelled(antpipe):
    # The release itself noted that the tower does not recover at a quarter of the step.
    files = {name: Path("schedule", name).read_bytes() for name in ("best.inp", "schedule.csv", "bill.csv")}
    reply = antpipe("resume", "schedule")
    assert {name: Path("schedule", name).read_bytes() for name in files} == files
    assert "schedule/schedule.csv (no longer passes)" in reply.out
    for text in (reply.out, Path("schedule/best.rejected.txt").read_text()):
        assert "fails when it is checked now: as filed: Tower is" in text
    antpipe("resume", "front", "tracking=none")
    assert not Path("front/best.rejected.txt").exists()


def test_a_released_front_keeps_its_points_and_starts_a_new_search(antpipe):
    before = pq.read_table("front/front.parquet").to_pylist()
    assert antpipe("resume", "front", "tracking=none").code == 0
    assert_keeps(pq.read_table("front/front.parquet").to_pylist(), before)
    assert antpipe("pick", "killed", "--point", 1, "-o", "picked").code == 0
    settings = ["front=network_resilience", "algorithm=nsga2", "solver=epanet", "budget.evaluations=100"]
    quietly = ["executor=local", "tracking=none", "out=next"]
    assert antpipe("run", "study/upgrade.yaml", *settings, "start=front", *quietly).code == 0
    assert rows(Path("next"))[0]["cost"] <= before[0]["cost"]


def test_a_released_pumped_design_is_checked_and_audited(antpipe):
    certificate = json.loads(antpipe("check", "study/renewal.yaml", "pumped", "--json").out)
    assert certificate["capital_cost"] == 45_000
    # A finer time step moves the energy a little.
    assert certificate["energy_cost"] == pytest.approx(409_925.76, rel=0.02)
    assert antpipe("audit", "study/renewal.yaml", "pumped", "-o", "audit").code == 0


def test_a_released_store_takes_the_rest_of_a_stopped_grid(antpipe, tmp_path):
    uri = f"sqlite:///{tmp_path}/runs/mlflow.db"
    old = {run.info.run_id for run in logged_runs(uri)}
    assert antpipe("resume", "stopped").code == 0
    now, plan = logged_runs(uri), json.loads(Path("stopped/plan.json").read_text())["id"]
    assert (len(old), len(now)) == (6, 8)
    assert old < {run.info.run_id for run in now}
    assert [run.info.status for run in now if run.data.tags["antpipe.plan"] == plan] == ["FINISHED"] * 4
