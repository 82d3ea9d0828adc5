import itertools
import json
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml

import pipeline.running.selection
from aco.algorithms import algorithm_names
from hydraulics import Evaluator, InputError, check, load_problem
from pipeline import optimise
from pipeline.store.parquet import read_rows
from tests.networks import HAMLET, make_problem, write_problem

QUIETLY = ("executor=local", "tracking.enabled=false", "out=out")
WATCHED_RUN = """
import multiprocessing, sys
from numba.core.dispatcher import Dispatcher
import aco.search, pipeline.api

def run(search, *arguments, run=aco.search.Search.run):
    Dispatcher.compile = None  # Loading from the cache goes through it too.
    return run(search, *arguments)

aco.search.Search.run = run
for algorithm in sys.argv[1:]:  # Each in a process that has loaded nothing yet.
    child = multiprocessing.get_context("fork").Process(
        target=lambda: pipeline.optimise("fourteen_pipe", algorithm, evaluations=500, start="as_built")
    )
    child.start()
    child.join()
    assert child.exitcode == 0, algorithm
"""


def test_a_run_writes_the_documented_files(antpipe, tmp_path):
    reply = antpipe("run", "problem=new_york", "algorithm=mmas", "seed=4", "budget.evaluations=1000", *QUIETLY)
    (row,) = read_rows(tmp_path / "out/runs.parquet")
    folder = tmp_path / "out" / row["folder"]
    assert (reply.code, reply.err) == (0, "")
    assert (row["problem"], row["algorithm"], row["seed"], row["algorithm.alpha"]) == ("new_york", "mmas", 4, 1.0)
    assert (row["evaluations"], row["feasible"], row["solver"]) == (1000, True, "batch")
    assert json.loads(antpipe("check", "new_york", folder / "design.csv", "--json").out)["cost"] == row["cost"]
    assert sum(pipe["cost"] for pipe in read_rows(folder / "design.parquet")) == pytest.approx(row["cost"])
    curve = read_rows(folder / "convergence.parquet")
    reached = next(place for place, point in enumerate(curve) if point["best_cost"] == row["cost"])
    assert curve[reached - 1]["evaluations"] < row["evaluations_to_best"] <= curve[reached]["evaluations"]
    config = yaml.safe_load((folder / "config.yaml").read_text())
    assert (config["algorithm"]["ants"], len(config["network"]["sha256"]), "epyt" in config["versions"]) == (
        96,
        64,
        True,
    )
    assert {pq.read_schema(path).metadata[b"antpipe.format_version"] for path in tmp_path.rglob("*.parquet")} == {b"1"}
    assert all(
        (tmp_path / "out" / name).is_file() for name in ("best.inp", "cases/design.inp", "bill.csv", "report.html")
    )
    assert optimise("new_york", "mmas", seed=4, evaluations=1000).cost == row["cost"]


def test_a_grid_of_problems_gets_a_summary_and_a_best_file_each(antpipe, tmp_path):
    reply = antpipe("run", "-m", "problem=fourteen_pipe,new_york", "seed=1,2,3", "budget.evaluations=150", *QUIETLY)
    rows, summary = (read_rows(tmp_path / f"out/{name}.parquet") for name in ("runs", "summary"))
    assert reply.code == 0
    assert [line["median_cost"] for line in summary] == [
        sorted(row["cost"] for row in part)[1] for part in (rows[:3], rows[3:])
    ]
    assert summary[0]["successes"] == sum(row["cost"] == 1_750_103.24 for row in rows[:3])
    assert sorted(path.name for path in tmp_path.glob("out/*.inp")) == ["best-fourteen_pipe.inp", "best-new_york.inp"]


def test_nothing_feasible_fails_a_single_run_but_not_a_grid(antpipe, tmp_path):
    problem = write_problem(tmp_path, cases="cases: [{min_pressure: 39.9 m}]")
    assert antpipe("run", problem, "budget.evaluations=50", *QUIETLY).code == 1
    (row,) = read_rows(tmp_path / "out/runs.parquet")
    assert (row["feasible"], (tmp_path / "out/best.inp").exists()) == (False, False)
    assert antpipe("run", problem, "-m", "seed=1,2", "budget.evaluations=50", *QUIETLY, "out=grid").code == 0


def test_a_sensitivity_study_writes_its_indices(antpipe, tmp_path):
    settings = ("experiment=sensitivity", "sensitivity.samples=2", "seed=1", "budget.evaluations=600")
    assert antpipe("run", *settings, *QUIETLY).code == 0
    found = read_rows(tmp_path / "out/sensitivity.parquet")
    assert [row["parameter"] for row in found] == ["alpha", "beta", "rho", "ants", "penalty_factor"]
    assert len(read_rows(tmp_path / "out/runs.parquet")) == 12
    assert all(row["low"] <= row["value"] <= row["high"] for row in found)


@pytest.mark.slow
def test_reproduce_sets_the_paper_beside_ours_and_says_where_they_differ(antpipe, tmp_path):
    reply = antpipe("reproduce", "seed=1,2", "budget.evaluations=300", *QUIETLY)
    experiments, designs = (read_rows(tmp_path / f"out/{name}.parquet") for name in ("reproduction", "table5"))
    assert reply.code == 0
    assert [row["paper_mean_evaluations"] for row in experiments[:3]] == [8509, 12455, 13928]
    assert experiments[2]["verdict"] == "differs: succeeds less often, dearer"
    assert experiments[2]["verdict"] in reply.out
    assert [round(row["margin"], 2) for row in designs] == [0.05, 0.11, -0.02, -0.22]  # As the paper prints them.
    assert [row["paper_margin"] for row in designs] == [0.05, 0.11, -0.02, -0.22]
    assert [row["feasible"] for row in designs] == [True, True, False, False]
    assert {row["solver"] for row in read_rows(tmp_path / "out/runs.parquet")} == {"epanet"}


@pytest.mark.parametrize("algorithm", algorithm_names())
def test_every_algorithm_finds_the_enumerated_optimum(tmp_path, algorithm):
    problem = make_problem(tmp_path)
    cost, violation, _ = Evaluator(problem, "epanet").evaluate(np.array(list(itertools.product(range(4), repeat=6))))
    optimum = cost[violation == 0].min()
    result = optimise(problem, algorithm, evaluations=20_000, target=optimum)
    assert (result.cost, result.feasible) == (optimum, True)


@pytest.mark.parametrize("algorithm", algorithm_names())
def test_every_algorithm_learns_its_way_near_to_hanois_record(algorithm):
    # Hardly any random design of Hanoi is feasible, and the largest sizes cost 80% more than the record.
    assert optimise("hanoi", algorithm, target=1.25 * 6_081_151).stopped == "target"


@pytest.mark.slow
def test_no_compiled_code_is_loaded_on_the_clock():
    subprocess.run([sys.executable, "-c", WATCHED_RUN, *algorithm_names()], check=True)


def test_every_algorithm_saves_its_scaled_parameters(antpipe, tmp_path):
    assert antpipe("run", "-m", "algorithm=glob(*)", "budget.evaluations=200", *QUIETLY).code == 0
    rows = read_rows(tmp_path / "out/runs.parquet")
    assert [row["algorithm"] for row in rows] == algorithm_names()
    assert all(row["algorithm.ants"] or row["algorithm.population"] for row in rows)


def test_the_papers_colony_finds_the_14_pipe_optimum(antpipe, tmp_path):
    antpipe("run", "experiment=paper_fourteen_pipe", "seed=1", *QUIETLY)
    assert read_rows(tmp_path / "out/runs.parquet")[0]["cost"] == 1_750_103.24


def test_a_velocity_that_only_the_certificate_finds_is_given_in_metres_of_head(monkeypatch, tmp_path):
    # All 39 L/s pass through the main, at 1.2414 m/s in its largest size. 10% over the limit is one metre.
    strict = make_problem(tmp_path / "strict", cases="cases: [{max_velocity: 1 m/s}]")
    monkeypatch.setattr(pipeline.running.selection, "certify", lambda _, design, *__, **___: check(strict, design))
    assert optimise(make_problem(tmp_path), "mmas", evaluations=200).violation == pytest.approx(2.414, abs=0.001)


def test_a_design_that_fails_its_certificate_gives_way_to_the_next_best(monkeypatch, tmp_path):
    # A certificate that is stricter than the search, as a tight solve can be.
    strict = make_problem(tmp_path / "strict", cases="cases: [{min_pressure: 24 m}]")
    monkeypatch.setattr(pipeline.running.selection, "certify", lambda _, design, *__, **___: check(strict, design))
    result = optimise(make_problem(tmp_path), "mmas", evaluations=3000)
    assert result.rejected > 0
    assert result.cost > result.curve[-1].best_cost
    assert result.feasible
    assert check(strict, result.design).feasible


@pytest.mark.parametrize("algorithm", ["guided", "mmas"])
def test_a_network_that_never_balances_is_never_feasible(tmp_path, algorithm):
    problem = make_problem(tmp_path, network=HAMLET.replace("Units LPS", "Units LPS\nTrials 1\nUnbalanced Stop"))
    result = optimise(problem, algorithm, evaluations=300)
    assert not result.feasible
    assert "Trials" in result.certificate.violations[0].message
    with pytest.raises(InputError, match="not feasible"):
        result.export(tmp_path / "export")


def test_the_api_refuses_bad_settings():
    with pytest.raises(InputError, match=r"Did you mean 'alpha'\?"):
        optimise(load_problem("hanoi"), alhpa=2)


@pytest.mark.parametrize("words", [["--help"], ["check", "new_york", "as_built"], ["list"], ["--version"]])
def test_quick_commands_import_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pipeline", *words], capture_output=True, text=True, check=False
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pipeline.cli.parser" in imported
    assert not imported & {"ray", "mlflow", "hydra", "numba", "scipy", "epyt"}
    assert done.stdout
    assert "\x1b" not in done.stdout
