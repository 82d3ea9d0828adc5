"""Sweeps on a real Ray cluster whose nodes share no disk with the driver, and come and go."""

import os
import shutil
import signal

import pytest

from pipeline.version import SOURCE_ROOT, VERSION
from tests.networks import write_problem
from tests.pipeline.cluster.harness import (
    ANTPIPE,
    SHORT_RUN,
    assert_logged_once,
    finished_runs,
    noise,
    results,
    rows,
    run,
    wait_for,
)

pytestmark = pytest.mark.slow

GRID = ["-m", "../problem.yaml", "algorithm=mmas", "solver=epanet", "budget.evaluations=500", "seed=range(1,9)"]


@pytest.fixture(scope="module")
def study(shared_cluster):
    """The driver's folder, with the problem's files."""
    return write_problem(shared_cluster.disk / "study").parent


@pytest.fixture
def folder(study, tmp_path):
    (study / tmp_path.name).mkdir()
    return study / tmp_path.name


def run_locally(folder, words):
    folder.mkdir()
    reply = run([*ANTPIPE, "run", *words, "executor=local", "tracking=none", "out=out"], folder)
    assert reply.code == 0, reply
    return results(folder / "out")


@pytest.fixture(scope="module")
def undisturbed(study):
    return run_locally(study / "undisturbed", GRID)


def store(folder):
    return f"sqlite:///{folder.parent}/mlflow.db"


def start_grid(cluster, folder, *settings):
    tracking = [f"tracking.uri={store(folder)}", f"tracking.experiment={folder.name}"]
    joined = f"executor.address={cluster.address}"
    return cluster.antpipe(folder, "run", *GRID, joined, *tracking, "out=out", *settings)


def assert_whole(reply, folder, undisturbed):
    assert (reply.code, noise(reply)) == (0, []), reply
    assert results(folder / "out") == undisturbed
    assert_logged_once(folder / "out", store(folder), folder.name)


@pytest.mark.parametrize("algorithm", ["mmas", "guided front=network_resilience front_points=5"])
def test_a_seed_gives_the_same_bits_in_this_process_and_on_one_or_two_actors(cluster, folder, algorithm):
    words = [*SHORT_RUN, *f"algorithm={algorithm}".split()]
    local = run_locally(folder / "local", words)
    for actors in (1, 2):
        settings = [f"executor.actors={actors}", "tracking=none", f"out={actors}"]
        by_variable = {"RAY_ADDRESS": cluster.address}
        with cluster.antpipe(folder, "run", *words, *settings, environment=by_variable) as driver:
            reply = driver.finish()
        assert f"ants among {actors} Ray actor" in reply.out, reply
        assert results(folder / str(actors)) == local


def test_fires_and_outages_give_the_same_bits_on_actors(cluster, folder):
    write_problem(folder.parent / "fires", cases="cases: [{fire_flow: 9 L/s, outage: all, min_pressure: 5 m}]")
    words = ["-m", str(folder.parent / "fires/problem.yaml"), "algorithm=guided,mmas", "budget.evaluations=300"]
    with cluster.antpipe(
        folder, "run", *words, f"executor.address={cluster.address}", "tracking=none", "out=out"
    ) as driver:
        assert driver.finish().code == 0
    assert results(folder / "out") == run_locally(folder / "local", words)


@pytest.mark.parametrize("fault", ["", "1 / 0 + "])
def test_an_algorithm_runs_on_nodes_that_cannot_read_its_file(cluster, folder, fault):
    example = (SOURCE_ROOT / "docs/example/top_ants.py").read_text()
    (folder / "mine.py").write_text(example.replace("best = ", f"best = {fault}"))
    assert all(node.run(["cat", folder / "mine.py"]).code for node in cluster.nodes)
    words = ["-m", *SHORT_RUN, f"algorithm={folder / 'mine.py'}", "algorithm.top=1,3", "seed=1,2"]
    with cluster.antpipe(
        folder, "run", *words, f"executor.address={cluster.address}", "tracking=none", "out=out"
    ) as driver:
        reply = driver.finish()
    assert "whole runs on 2 Ray actors" in reply.out
    if fault:
        assert 'mine.py", line 18, in reinforce\n    best = 1 / 0 + ' in reply.out
    else:
        assert results(folder / "out") == run_locally(folder / "local", words)


@pytest.mark.parametrize(("seeds", "sharing"), [("1,2,3,4", "whole runs"), ("1", "ants among")])
def test_measures_run_on_nodes_that_cannot_read_their_file(cluster, folder, seeds, sharing):
    (folder / "mine.py").write_text("def fastest(simulation):\n    return simulation.cases['c'].velocities.max()\n")
    problem = write_problem(folder, cases="cases: [{name: c, min_pressure: 20 m}]\npriced: {fastest: 1000}")
    assert all(node.run(["cat", folder / "mine.py"]).code for node in cluster.nodes)
    words = ["-m", str(problem), f"measures={folder / 'mine.py'}", "algorithm=mmas", "solver=epanet", f"seed={seeds}"]
    words += ["budget.evaluations=300"]
    place = f"executor.address={cluster.address}"
    with cluster.antpipe(folder, "run", *words, place, "tracking=none", "out=out") as driver:
        assert sharing in driver.finish().out
    assert results(folder / "out") == run_locally(folder / "local", words)
    assert all(
        row["cost"] == pytest.approx(row["capital_cost"] + 1000 * row["measure.fastest"])
        for row in rows(folder / "out")
    )


def test_a_tuning_is_the_same_on_actors(cluster, folder):
    words = [
        "tune",
        *SHORT_RUN,
        "algorithm.rho=interval(0.5,0.9)",
        "tune.trials=12",
        "tune.seeds=1",
        "tune.fresh_seeds=3",
        "tracking=none",
    ]
    for name, place in (("local", "executor=local"), ("actors", f"executor.address={cluster.address}")):
        with cluster.antpipe(folder, *words, place, f"out={name}") as driver:
            assert driver.finish().code == 0
    assert results(folder / "actors") == results(folder / "local")


def test_an_actor_that_dies_with_its_share_of_the_ants_changes_nothing(cluster, folder):
    words = [*SHORT_RUN, "budget.evaluations=3000"]
    cluster.faults.set("die-once")
    settings = [f"executor.address={cluster.address}", "tracking=none", "out=out"]
    with cluster.antpipe(folder, "run", *words, *settings) as driver:
        reply = driver.finish()
    assert not cluster.faults.has("die-once"), reply
    assert results(folder / "out") == run_locally(folder / "local", words)


def test_an_error_in_a_share_of_the_ants_keeps_the_actors_traceback(cluster, folder):
    cluster.faults.set("raise-in-search")
    settings = [f"executor.address={cluster.address}", "tracking=none", "out=out"]
    with cluster.antpipe(folder, "run", *SHORT_RUN, *settings) as driver:
        assert driver.finish().code == 1
    assert "in _before_batch" in (folder / "out/run-0001/traceback.txt").read_text()


def test_a_killed_actor_costs_only_a_retry(cluster, folder, undisturbed):
    cluster.faults.set("hold-3")
    with start_grid(cluster, folder) as driver:
        [actor] = wait_for(lambda: cluster.faults.starts(3), "the third run", driver)
        assert "study" not in cluster.node_of(actor).shell('ls "$1"', cluster.disk)
        os.kill(actor, signal.SIGKILL)
        cluster.faults.lift()
        reply = driver.finish()
    assert_whole(reply, folder, undisturbed)
    assert [len(cluster.faults.starts(seed)) for seed in range(1, 9)] == [1, 1, 2, 1, 1, 1, 1, 1]
    assert "whole runs on 2 Ray actors" in reply.out


def test_resume_after_a_killed_driver_redoes_no_finished_run(cluster, folder, undisturbed):
    cluster.faults.set("hold-6")
    with start_grid(cluster, folder) as driver:
        wait_for(lambda: len(finished_runs(folder / "out")) >= 5, "five runs", driver)
        wait_for(lambda: list(folder.parent.rglob("mlflow-artifacts/*/artifacts")), "MLflow", driver)
        driver.process.kill()
    done = [int(name.removeprefix("run-")) for name in finished_runs(folder / "out")]
    left = ("pipeline.tracking", "AntpipeActor")
    machines = [cluster.head, *cluster.nodes]
    wait_for(
        lambda: not any(name in str(machine.processes()) for name in left for machine in machines),
        "the driver's actors and its logging process to end",
    )
    cluster.faults.lift()
    with cluster.antpipe(folder, "resume", "out") as driver:
        assert_whole(driver.finish(), folder, undisturbed)
    assert 6 not in done
    assert {len(cluster.faults.starts(seed)) for seed in done} == {1}


def test_runs_that_raise_or_crash_epanet_are_recorded_and_the_rest_go_on(cluster, folder, undisturbed):
    cluster.faults.set("crash-2", "raise-5")
    with start_grid(cluster, folder) as driver:
        reply = driver.finish()
    assert (reply.code, noise(reply)) == (1, []), reply
    table = rows(folder / "out")
    crashed, raised = (row for row in table if row["status"] == "failed")
    assert (crashed["seed"], raised["seed"]) == (2, 5)
    assert "EPANET crashes" in crashed["error"]
    assert raised["error"] == "ZeroDivisionError: this seed is unlucky"
    assert raised["error"] in reply.out
    assert "in _before_run" in (folder / "out" / raised["folder"] / "traceback.txt").read_text()
    assert [row for row in table if not row["error"]] == [r for r, _ in undisturbed if r["seed"] not in (2, 5)]
    assert_logged_once(folder / "out", store(folder), folder.name)


def test_a_submitted_job_leaves_its_results_where_they_outlast_it(cluster, folder, undisturbed):
    if not cluster.has_job_server:
        pytest.skip("Needs Ray's job server, which ray[default] installs.")
    write_problem(folder)
    (folder / "job.py").write_text(ANTPIPE[-1])
    words = [word.removeprefix("../") for word in GRID]
    reply = cluster.ray(
        cluster.head, "job", "submit", f"--address={cluster.job_server}", f"--working-dir={folder}", "--",
        ANTPIPE[0], "job.py", "run", *words, "tracking=none", "out=sweep",
    )  # fmt: skip
    assert reply.code == 0, reply
    assert "whole runs on 2 Ray actors" in reply.out
    assert f"Results  {cluster.home}/antpipe/sweep" in reply.out
    assert results(cluster.home / "antpipe" / "sweep") == undisturbed


def test_an_address_with_no_cluster_gets_a_plain_error(cluster, folder):
    with start_grid(cluster, folder, "executor.address=127.0.0.1:1", "tracking.enabled=false") as driver:
        reply = driver.finish()
    assert reply.code == 2
    assert reply.err.startswith("antpipe: Cannot join the Ray cluster at 127.0.0.1:1")
    assert reply.err.count("\n") == 1


def test_a_killed_node_costs_only_a_retry_and_a_node_that_joins_is_used(cluster, folder, undisturbed):
    cluster.faults.set("hold-3", "hold-4", "hold-5", "hold-6")

    def holders():
        return [pid for seed in range(3, 7) for pid in cluster.faults.starts(seed)]

    with start_grid(cluster, folder) as driver:
        wait_for(lambda: len(holders()) == 2, "a held run on each node", driver)
        cluster.remove_node(cluster.node_of(holders()[0]))
        newcomer = cluster.add_node()
        wait_for(lambda: set(holders()) & set(newcomer.processes()), "a run on the new node", driver)
        cluster.faults.lift()
        assert_whole(driver.finish(), folder, undisturbed)


def test_a_node_with_another_version_gets_a_plain_error(cluster, folder, undisturbed):
    other = cluster.root / "other" / "pipeline"
    other.mkdir(parents=True)
    shutil.copy(SOURCE_ROOT / "pipeline" / "__init__.py", other)
    source = (SOURCE_ROOT / "pipeline" / "version.py").read_text()
    (other / "version.py").write_text(source.replace(VERSION, "0.0.7"))
    cluster.faults.set("hold-8")
    with start_grid(cluster, folder, "tracking.enabled=false") as driver:
        wait_for(lambda: len(finished_runs(folder / "out")) == 7, "all runs but the last", driver)
        cluster.add_node({"PYTHONPATH": str(other.parent)})
        reply = driver.finish()
    assert reply.code == 2, reply
    assert f"The node 10.77.0.{cluster.hosts} has antpipe 0.0.7" in reply.err
    assert "Traceback" not in reply.err
    assert results(folder / "out") == undisturbed[:7]
