import numpy as np
import pytest

from hydraulics import Evaluator, check, load_problem
from pipeline import optimise
from pipeline.store.parquet import read_rows
from tests.hydraulics.reference import bundled_problem, random_problem
from tests.networks import HAMLET, make_problem, write_problem

QUIETLY = ("executor=local", "tracking.enabled=false")


@pytest.mark.parametrize(
    ("name", "optimum"), [("fourteen_pipe", 1_750_103.24), ("new_york", 38_637_600), ("hanoi", 6_081_150.90)]
)
def test_it_finds_the_published_optimum(name, optimum):
    result = optimise(name, target=optimum)
    assert (result.cost, result.feasible) == (optimum, True)


@pytest.mark.parametrize("seed", range(3))
def test_no_single_change_improves_its_answer_with_every_action_and_limit(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    result = optimise(problem, evaluations=1500)
    changes = [(point, option) for point, count in enumerate(problem.choices.option_counts) for option in range(count)]
    neighbours = np.repeat(result.design[None], len(changes), axis=0)
    neighbours[np.arange(len(changes)), [point for point, _ in changes]] = [option for _, option in changes]
    cost, violation, _ = Evaluator(problem, "epanet").evaluate(neighbours)
    assert result.feasible
    assert cost[violation == 0].min() == result.cost


def test_it_makes_a_tank_recover_under_controls(tmp_path):
    problem = bundled_problem(
        tmp_path, "asce-tf-wdst/Net1.inp", "min_pressure: 70 ft, duration: 18 h, tanks_recover: true"
    )
    assert not check(problem, "as_built").feasible
    assert optimise(problem, evaluations=200, start="as_built").feasible


def test_it_works_through_a_network_too_large_to_look_at_whole(tmp_path):
    problem = bundled_problem(tmp_path, "asce-tf-wdst/KL.inp")
    result = optimise(problem, evaluations=250)
    assert (result.feasible, result.evaluations) == (True, 250)
    assert result.cost < problem.cost(problem.as_built())


@pytest.mark.parametrize("algorithm", ["guided", "mmas"])
def test_the_search_never_sees_a_stored_diameter_or_the_record(tmp_path, algorithm):
    other = HAMLET.replace(" 150 120", " 0.0001 120").replace(" 200 120", " 999 120")
    problems = (
        make_problem(tmp_path / "a"),
        make_problem(tmp_path / "b", network=other, cases="cases: [{min_pressure: 20 m}]\nbest_known: 5"),
    )
    first, second = (np.array(optimise(problem, algorithm, evaluations=400).curve) for problem in problems)
    assert np.array_equal(first, second, equal_nan=True)


@pytest.mark.parametrize("algorithm", ["guided", "mmas", "ga"])
def test_the_result_is_never_worse_than_a_feasible_start(algorithm):
    problem = load_problem("fossolo")  # The design in its file costs this much.
    assert optimise(problem, algorithm, evaluations=200, start="as_built").cost <= 29_202.99


@pytest.mark.parametrize("start", ["first", "first/run-0001", "first/run-0001/design.csv"])
def test_a_start_carries_over_to_a_changed_network(antpipe, tmp_path, start):
    antpipe("run", write_problem(tmp_path / "old"), "budget.evaluations=300", "out=first", *QUIETLY)
    grown = HAMLET.replace("E 31 9", "E 31 9\nF 29 1").replace("spur C E", "new E F 100 200 120\nspur C E")
    changed = write_problem(tmp_path / "new", network=grown, cases="cases: [{min_pressure: 5 m, closed: [cross]}]")
    antpipe("run", changed, f"start={start}", "budget.evaluations=1", "out=second", *QUIETLY)
    before, after = (
        {row["pipe"]: row["diameter"] for row in read_rows(tmp_path / name / "run-0001/design.parquet")}
        for name in ("first", "second")
    )
    assert after == before | {"new": 200}


def test_a_colony_begins_with_an_earlier_runs_trails(antpipe, tmp_path):
    antpipe("run", "problem=hanoi", "algorithm=mmas", "budget.evaluations=8000", "out=first", *QUIETLY)
    earlier = np.array([row["chance"] for row in read_rows(tmp_path / "first/run-0001/trails.parquet")]).reshape(34, 6)
    stray = 3 / 34  # The share of choices that a start leaves open.
    chances = optimise("hanoi", "mmas", start=tmp_path / "first", evaluations=1).chances
    assert chances == pytest.approx((1 - stray) * earlier + stray / 6)
