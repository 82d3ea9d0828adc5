"""`executor=auto`, and the choice between the two levels of parallel work."""

import pytest

from pipeline.config.grid import expand
from pipeline.executors.job import Job
from pipeline.executors.pilot import ray_ends_sooner
from pipeline.executors.sizing import gives_whole_runs
from pipeline.experiments.planning import make_plan
from pipeline.running.interrupts import Interrupts
from pipeline.running.run import Watchers
from tests.pipeline.cluster.harness import SHORT_RUN, results

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("algorithm", ["mmas", "guided"])
def test_a_tiny_job_stays_in_this_process_and_the_pilot_changes_nothing(antpipe, tmp_path, algorithm):
    grid = ["run", "-m", *SHORT_RUN, f"algorithm={algorithm}", "seed=1,2,3", "tracking=none"]
    assert "Running in this process" in antpipe(*grid, "executor.actors=2", "out=auto").out
    antpipe(*grid, "executor=local", "out=local")
    assert results(tmp_path / "auto") == results(tmp_path / "local")


@pytest.mark.parametrize(("actors", "expected"), [(1, False), (2, True)])
def test_a_long_grid_is_worth_ray_given_two_cores(actors, expected):
    settings = [*SHORT_RUN, "budget.evaluations=10000000", "seed=range(20)", "tracking=none"]
    plan, inputs, _ = make_plan(expand(settings, multirun=True), "")
    job = Job(plan, inputs, range(20), [(plan, range(20))], Watchers(), Interrupts(), print, print, lambda _: None)
    assert ray_ends_sooner(job, actors) == expected


@pytest.mark.parametrize(
    ("runs", "actors", "expected"), [(1, 1, False), (2, 2, False), (3, 2, True), (100, 1000, True)]
)
def test_whole_runs_go_to_actors_when_sharing_ants_would_leave_some_idle(runs, actors, expected):
    assert gives_whole_runs(runs, actors) == expected
