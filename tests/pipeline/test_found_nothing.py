"""A run whose algorithm found nothing feasible hands over a fallback or its nearest miss, and counts as a failure."""

import contextlib
import csv
import json
import shutil
import sqlite3
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pipeline.running.selection
from hydraulics import Evaluator, check, load_problem
from pipeline import load, optimise
from pipeline.store.parquet import read_rows, rows_to_parquet
from tests.networks import make_problem
from tests.pipeline.cluster.harness import logged_runs
from tests.pipeline.report.folders import figures, words

QUIETLY = ("executor=local", "tracking=none")
# Hanoi's 39,420 m of pipe, all at 40 inches and 278.28 a metre. Hardly any other random design is feasible.
LARGEST = pytest.approx(39_420 * 278.28, rel=1e-5)


# It asks for one design, with every pipe at one size. Only the last of Hanoi's six is feasible.
UNIFORM = """
import numpy as np
from aco.parameters import Parameters as Base

class Parameters(Base):
    size: int = 0
    idle: float = 0.0

class Algorithm:
    searches_fronts = True

    def __init__(self, space, parameters: Parameters, rng, start):
        self.design = np.full((1, space.points), parameters.size)

    def ask(self):
        return self.design

    def tell(self, designs, scores):
        pass
"""
ON_HANOI = ("problem=hanoi", "algorithm=uniform.py", "budget.evaluations=3", "solver=epanet", *QUIETLY, "out=out")
OUT = Path("out")


@pytest.fixture(autouse=True)
def uniform(tmp_path):
    (tmp_path / "uniform.py").write_text(UNIFORM)


def as_an_older_release_wrote_it(folder):
    def older(row):
        return {name: value for name, value in row.items() if not name.startswith("found_")}

    for path in folder.glob("run-*/result.json"):
        result = json.loads(path.read_text())
        path.write_text(json.dumps(result | {"row": older(result["row"])}))
    table = folder / "runs.parquet"
    table.write_bytes(rows_to_parquet("runs", list(map(older, read_rows(table)))))


class Smallest:
    """It only ever asks for the smallest sizes."""

    searches_fronts = True

    def __init__(self, space, parameters, rng, start):
        self._designs = np.zeros((7, space.points), np.int16)

    def ask(self):
        return self._designs

    def tell(self, designs, scores):
        pass


@pytest.fixture
def only_the_largest_is_certified(monkeypatch):
    def certify(problem, design, *_, **__):
        if (design == problem.largest_design).all():
            return check(problem, design)
        return replace(check(problem, np.zeros_like(design)), cost=problem.cost(design))

    monkeypatch.setattr(pipeline.running.selection, "certify", certify)


@pytest.mark.parametrize("front", [None, "resilience"])
def test_the_last_evaluation_is_no_find(front):
    result = optimise("hanoi", Smallest, evaluations=20, front=front, solver="epanet")
    with Evaluator(load_problem("hanoi"), "epanet") as evaluator:
        (violation,) = evaluator.evaluate(np.zeros((1, 34), np.int16)).violation
    assert (result.cost, result.feasible, result.found_feasible) == (LARGEST, True, False)
    assert (result.violation, result.found_violation, result.rejected) == (0, pytest.approx(violation), 0)
    assert [point.cost for point in result.front] == [LARGEST] * bool(front)


def test_the_largest_sizes_are_a_find_where_the_algorithm_itself_asks_for_them():
    result = optimise("hanoi", "nsga2", evaluations=5, solver="epanet")
    assert (result.cost, result.found_feasible, result.found_violation) == (LARGEST, True, 0)


def test_nor_is_it_a_find_when_the_certificate_rejects_all_else(only_the_largest_is_certified):
    result = optimise("new_york", "mmas", evaluations=300, solver="epanet")
    assert (result.design == result.problem.largest_design).all()
    assert (result.feasible, result.found_feasible) == (True, False)
    assert min(result.rejected, result.found_violation) > 0


@pytest.mark.parametrize(("pressure", "passes"), [(20, True), (39, False)])
def test_the_town_as_built_stands_in_for_the_largest_sizes(tmp_path, pressure, passes):
    # D has some 37 m as built. The largest sizes give it 39 m, but give E more than it may have.
    decisions = "decisions: [{pipes: all, actions: [keep, duplicate, replace], roughness: 130}]"
    cases = f"cases: [{{min_pressure: {{D: {pressure} m}}, max_pressure: {{E: 43 m}}}}]"
    problem = make_problem(tmp_path, decisions=decisions, cases=cases)
    largest, as_built = (check(problem, design) for design in (problem.largest_design, "as_built"))
    assert not largest.feasible and (passes or largest.worst_violation < as_built.worst_violation)
    result = optimise(problem, Smallest, evaluations=20, solver="epanet")
    assert (result.cost, result.feasible, result.found_feasible) == (0, passes, False)
    assert result.found_violation == pytest.approx(check(problem, np.zeros(6, int)).worst_violation, rel=1e-3)
    if not passes:  # This algorithm begins with the largest sizes.
        assert (optimise(problem, "nsga2", evaluations=1, solver="epanet").design == problem.as_built()).all()


def test_a_search_that_overruns_says_how_long_a_solve_takes(antpipe):
    assert "of a budget of 1e-09 s. One solve takes" in antpipe("run", *ON_HANOI, "budget.seconds=1e-9").out
    assert "One solve takes" in words(OUT)
    assert "One solve takes" not in antpipe("run", *ON_HANOI, "budget.seconds=1000", "out=other").out


def test_a_search_that_has_no_time_left_still_falls_back():
    result = optimise("hanoi", Smallest, seconds=1e-9, solver="epanet")
    assert (result.cost, result.feasible, result.found_feasible, result.evaluations) == (LARGEST, True, False, 1)


def test_no_ant_begins_when_time_is_up():
    assert optimise("hanoi", seconds=1e-9).curve[0].evaluations == 1


def test_the_table_of_runs_tells_a_find_from_a_fallback(antpipe, tmp_path):
    words = "problem=hanoi", "algorithm=rank,guided", "budget.evaluations=100", "solver=epanet", "out=out"
    assert antpipe("run", "-m", *words, *QUIETLY).code == 0
    rows = read_rows(tmp_path / "out/runs.parquet")
    assert [(row["feasible"], row["found_feasible"]) for row in rows] == [(True, False), (True, True)]


def test_a_fallback_is_handed_over_with_a_label(antpipe):
    reply = antpipe("run", *ON_HANOI)
    assert (reply.code, (OUT / "best.inp").exists()) == (0, True)
    assert "Fallback design for hanoi" in reply.out
    for text in (reply.out, words(OUT), (OUT / "best.fallback.txt").read_text()):
        assert "This design is a fallback: uniform found no feasible design" in text
    assert json.loads((OUT / "best.json").read_text())["found_feasible"] is False
    assert [trace["name"] for trace in figures(OUT)["Convergence"]["data"]] == ["Least violation"]


@pytest.mark.parametrize("is_older", [False, True])
def test_a_grid_counts_a_fallback_as_a_failure(antpipe, is_older):
    reply = antpipe("run", "-m", *ON_HANOI, "algorithm.size=0,4,5", "seed=1,2", "success_tolerance=1")
    assert "In 4 of 6 runs the algorithm found no feasible design" in reply.out
    written = read_rows(OUT / "runs.parquet")
    if is_older:
        as_an_older_release_wrote_it(OUT)
    loaded = load(OUT)
    assert loaded.runs.to_pylist() == written
    assert loaded.runs["found_feasible"].to_pylist() == [False] * 4 + [True] * 2
    assert loaded.curves["found_feasible"].to_pylist() == [False] * 12 + [True] * 6
    # The larger size comes nearer to passing, so it ranks before the smaller.
    assert [(row["feasible"], row["fallbacks"], row["successes"]) for row in loaded.summary.to_pylist()] == [
        (2, 0, 2), (0, 2, 0), (0, 2, 0),
    ]  # fmt: skip
    assert written[0]["found_violation"] > written[2]["found_violation"] > 0
    lines = [trace for trace in loaded.figures["Convergence across seeds"].data if trace.name and "size" in trace.name]
    assert [any(cost is not None for cost in line.y) for line in lines] == [False, False, True]

    assert "uniform size=0 and uniform size=4 found nothing feasible" in antpipe("compare", OUT, "-o", "table").out
    table = csv.DictReader(Path("table/comparison.csv").read_text("utf-8-sig").splitlines())
    assert [(row["feasible"], row["fallbacks"]) for row in table] == [("2", "0"), ("0", "2"), ("0", "2")]
    assert antpipe("resume", OUT).code == 0
    assert read_rows(OUT / "runs.parquet") == written
    assert not (OUT / "best.fallback.txt").exists()


def test_an_older_folder_tells_each_kind_of_fallback_from_a_find_at_the_last_evaluation(antpipe, request):
    antpipe("run", *ON_HANOI, "algorithm.size=5", "budget.evaluations=1", "out=first")
    antpipe("run", *ON_HANOI, "out=bare")
    for name in ("convergence", "trails"):
        Path(f"bare/run-0001/{name}.parquet").unlink()
    request.getfixturevalue("only_the_largest_is_certified")
    antpipe("run", *ON_HANOI, "problem=new_york", "algorithm.size=12", "out=rejected")
    for folder, found in (("first", True), ("bare", False), ("rejected", False)):
        as_an_older_release_wrote_it(Path(folder))
        (row,) = load(folder).runs.to_pylist()
        assert (row["feasible"], row["evaluations_to_best"], row["found_feasible"]) == (True, row["evaluations"], found)


def test_the_label_goes_when_a_resumed_folder_gains_a_find(antpipe):
    antpipe("run", "-m", *ON_HANOI, "algorithm.size=0,5")
    shutil.rmtree(OUT / "run-0002")
    (OUT / "best.fallback.txt").write_text("From when only the first run had ended.")
    antpipe("resume", OUT)
    assert not (OUT / "best.fallback.txt").exists()


def test_a_fallback_is_no_point_of_a_front(antpipe):
    antpipe("run", "-m", *ON_HANOI, "algorithm.size=0,5", "front=resilience")
    assert load(OUT).front["run_id"].to_pylist() == ["run-0002"]
    assert [row["median_hypervolume"] is None for row in read_rows(OUT / "summary.parquet")] == [False, True]
    # A process that was killed left no front.parquet. Here the fallback comes first, and so would win the tie.
    as_an_older_release_wrote_it(OUT)
    (OUT / "front.parquet").unlink()
    assert load(OUT).front["run_id"].to_pylist() == ["run-0002"]


def test_a_tuning_prefers_a_find_to_a_fallback_of_the_same_cost(antpipe):
    few = "tune.trials=6", "tune.seeds=1", "tune.fresh_seeds=4"
    antpipe("tune", *ON_HANOI, "algorithm.size=4,5", *few)
    assert json.loads((OUT / "tuned.json").read_text()) == {"algorithm.size": 5}
    trials = read_rows(OUT / "trials.parquet")
    assert [row["feasible"] for row in trials] == [row["algorithm.size"] == 5 for row in trials]


def test_a_sensitivity_study_sees_what_decides_whether_anything_is_found(antpipe):
    ranges = "sensitivity.ranges={alpha:null,beta:null,rho:null,ants:null,penalty_factor:null,size:[2,5],idle:[0,1]}"
    assert antpipe("run", "experiment=sensitivity", *ON_HANOI, ranges, "sensitivity.samples=2", "seed=1").code == 0
    indices = read_rows(OUT / "sensitivity.parquet")
    assert {row["parameter"]: row["value"] > 0 for row in indices} == {"size": True, "idle": False}
    # To an older release every run had the same cost.
    as_an_older_release_wrote_it(OUT)
    flat = [row | {"value": 0.0} for row in indices]
    (OUT / "sensitivity.parquet").write_bytes(rows_to_parquet("sensitivity", flat))
    antpipe("report", OUT)
    assert f"size Morris μ* {indices[0]['value']:,.3f}" in words(OUT)


def test_reproduce_takes_no_mean_cost_from_fallbacks(antpipe):
    # The first evaluation goes to a start that is infeasible, and the second to the largest sizes.
    settings = "experiment=paper_new_york", "start=as_built", "budget.evaluations=2", "seed=1,2", *QUIETLY, "out=out"
    reply = antpipe("reproduce", *settings)
    (row,) = read_rows(OUT / "reproduction.parquet")
    assert (row["feasible"], row["mean_cost"]) == (0, None)
    assert "nothing feasible" in reply.out
    assert "EPANET says" in reply.out


@pytest.mark.slow
def test_mlflow_counts_a_fallback_as_a_failure_and_mends_what_an_older_release_logged(antpipe, tmp_path):
    uri = f"sqlite:///{tmp_path}/store.db"

    def check_the_store():
        runs = {run.data.tags["antpipe.run_id"]: run.data for run in logged_runs(uri)}
        fallback, find, parent = (runs[name] for name in ("run-0001", "run-0002", "parent"))
        assert [(run.metrics["found_feasible"], "best_cost" in run.metrics) for run in (fallback, find)] == [
            (0, False), (1, True),
        ]  # fmt: skip
        assert ["antpipe.fallback" in run.tags for run in (fallback, find)] == [True, False]
        assert (parent.metrics["success_rate"], parent.metrics["found_feasible_rate"]) == (0.5, 0.5)

    settings = [word for word in ON_HANOI if word != "tracking=none"]
    antpipe("run", "-m", *settings, "algorithm.size=0,5", "success_tolerance=1", f"tracking.uri={uri}")
    check_the_store()
    as_an_older_release_wrote_it(OUT)
    with contextlib.closing(sqlite3.connect(tmp_path / "store.db")) as store, store:
        store.execute("delete from tags where key = 'antpipe.fallback'")
        for table in ("metrics", "latest_metrics"):
            store.execute(f"delete from {table} where key like 'found%'")
            store.execute(f"update {table} set value = 1 where key = 'success_rate'")
    antpipe("resume", OUT)
    check_the_store()
