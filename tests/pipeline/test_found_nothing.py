"""A run whose algorithm found nothing feasible hands over the largest sizes, and counts as a failure."""

from dataclasses import replace

import numpy as np
import pytest

import pipeline.running.run
from hydraulics import Evaluator, check, load_problem
from pipeline import optimise
from pipeline.store.parquet import read_rows

QUIETLY = ("executor=local", "tracking=none")
# Hanoi's 39,420 m of pipe, all at 40 inches and 278.28 a metre. Hardly any other random design is feasible.
LARGEST = pytest.approx(39_420 * 278.28, rel=1e-5)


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
    def certify(problem, design, progress=None):
        if (design == problem.largest_design).all():
            return check(problem, design)
        return replace(check(problem, np.zeros_like(design)), cost=problem.cost(design))

    monkeypatch.setattr(pipeline.running.run, "certify", certify)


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


def test_the_table_of_runs_tells_a_find_from_a_fallback(antpipe, tmp_path):
    words = "problem=hanoi", "algorithm=rank,guided", "budget.evaluations=100", "solver=epanet", "out=out"
    assert antpipe("run", "-m", *words, *QUIETLY).code == 0
    rows = read_rows(tmp_path / "out/runs.parquet")
    assert [(row["feasible"], row["found_feasible"]) for row in rows] == [(True, False), (True, True)]
