"""Runs in MLflow while they last."""

import signal
import sys

import pytest
from mlflow import MlflowClient
from mlflow.entities import ViewType

from tests.pipeline.cluster.harness import ANTPIPE, Command, assert_logged_once, logged_runs, run, wait_for
from tests.pipeline.report.browser import Visit, chromium
from tests.pipeline.test_ui import ANTPIPE as INTERRUPTIBLE
from tests.pipeline.test_ui import terminal

pytestmark = pytest.mark.slow

# It takes its time for as long as a file exists, except with seed 1.
SLOW = """
import os, time
from aco.algorithms import mmas

class Algorithm(mmas.Algorithm):
    def ask(self):
        if os.path.exists({gate!r}) and self.rng.bit_generator.seed_seq.entropy > 1:
            time.sleep(0.5)
        return super().ask()
"""


@pytest.fixture
def slow(tmp_path):
    """The words of a run, and its store."""
    (tmp_path / "gate").touch()
    (tmp_path / "slow.py").write_text(SLOW.format(gate=str(tmp_path / "gate")))
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    return [
        *ANTPIPE,
        "run",
        "-m",
        "algorithm=slow.py",
        "algorithm.ants=20",
        "budget.evaluations=20000",
        f"tracking.uri={uri}",
        "out=out",
    ], uri


def by_name(uri, folder):
    return (
        {each.data.tags["antpipe.run_id"]: each for each in logged_runs(uri)} if (folder / "mlflow.db").exists() else {}
    )


def steps(uri, logged):
    return [metric.step for metric in MlflowClient(uri).get_metric_history(logged.info.run_id, "best_cost")]


@pytest.mark.parametrize("executor", ["local", "ray"])
def test_a_killed_run_was_running_and_is_there_once_after_resume(slow, tmp_path, executor):
    words, uri = slow
    with Command([*words, "seed=1,2,3", f"executor={executor}", "executor.actors=1"], tmp_path) as driver:
        second = wait_for(lambda: by_name(uri, tmp_path).get("run-0002"), "the second run", driver)
        first_steps = wait_for(lambda: steps(uri, second), "its curve", driver)
        wait_for(lambda: len(steps(uri, second)) > len(first_steps), "its curve to grow", driver)
        runs = by_name(uri, tmp_path)
        assert {name: each.info.status for name, each in runs.items()} == {
            "parent": "RUNNING",
            "run-0001": "FINISHED",
            "run-0002": "RUNNING",
        }
        progress = wait_for(lambda: by_name(uri, tmp_path)["parent"].data.metrics["progress"], "progress", driver)
        assert progress == pytest.approx(1 / 3)
        assert runs["run-0002"].data.params["algorithm.ants"] == "20"
        wait_for((tmp_path / "out/checkpoints/run-0002/state.pickle").exists, "its checkpoint", driver)
        # A private cluster would leave its helpers behind after SIGKILL.
        driver.process.send_signal(signal.SIGKILL if executor == "local" else signal.SIGTERM)
        driver.finish()
    assert by_name(uri, tmp_path)["run-0002"].info.status == ("RUNNING" if executor == "local" else "KILLED")
    (tmp_path / "gate").unlink()
    assert run([*ANTPIPE, "resume", "out", "executor=local"], tmp_path).code == 0
    assert_logged_once(tmp_path / "out", uri)
    client = MlflowClient(uri)
    assert len(client.search_runs([second.info.experiment_id], run_view_type=ViewType.ALL)) == 4
    whole = steps(uri, second)
    assert (len(set(whole)), max(whole)) == (len(whole), 20_000)
    assert by_name(uri, tmp_path)["parent"].data.metrics["progress"] == 1
    assert "algorithm-slow.py" in [each.path for each in client.list_artifacts(runs["parent"].info.run_id)]


def test_a_curve_grows_in_the_ui(slow, tmp_path, monkeypatch):
    words, uri = slow
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with chromium() as browser, Command([*words, "seed=2", "executor=local"], tmp_path) as driver:
        logged = wait_for(lambda: by_name(uri, tmp_path).get("run-0001"), "the run", driver)
        with terminal([sys.executable, "-c", INTERRUPTIBLE, "ui", f"tracking.uri={uri}", "--port", "0"]) as ui:
            server = next(line.split()[1] for line in ui.stdout if line.startswith("Open http")).partition("#")[0]
            page = Visit(browser).page
            page.goto(f"{server}#/experiments/{logged.info.experiment_id}/runs/{logged.info.run_id}")
            page.get_by_text("Running", exact=True).first.wait_for()
            page.get_by_role("tab", name="Model metrics").click()

            def drawn():
                chart = page.locator("[data-testid='experiment-view-compare-runs-card']", has_text="best_cost")
                chart.locator(".scatterlayer path.js-line").first.wait_for(state="attached")
                return chart.locator(".js-plotly-plot").first.evaluate("plot => Math.max(...plot.data[0].x)")

            before = drawn()
            wait_for(lambda: max(steps(uri, logged)) > before, "a later point", driver)
            page.reload()
            assert drawn() > before
            ui.send_signal(signal.SIGINT)
            ui.wait(60)
