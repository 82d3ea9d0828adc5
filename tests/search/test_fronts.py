"""Fronts against the true one, on a budget that is a tiny share of the designs."""

import numpy as np
import pytest

from pipeline import optimise
from tests.search.districts import town, true_front
from tests.search.witness import RandomSearch

pytestmark = pytest.mark.slow


def shortfalls(problem, true, algorithm, evaluations, **keys):
    """By seed and true point: how much less resilience the found front gives for that money."""
    rows = []
    for seed in (101, 102, 103):
        front = optimise(problem, algorithm, front="resilience", seed=seed, evaluations=evaluations, **keys).front
        costs, indices = np.array([(-np.inf, 0), *((point.cost, point.index) for point in front)]).T
        rows.append(true[:, 1] - indices[np.searchsorted(costs, true[:, 0], "right") - 1])
    assert np.min(rows) > -1e-4, "No design can beat the true front."
    return np.array(rows)


def share_found(*arguments):
    return (shortfalls(*arguments) < 1e-5).mean()


def test_guided_finds_most_points_of_the_true_front(tmp_path):
    """Without the Pareto local search, or without predictions of resilience, it finds little over half."""
    problem, true = town(tmp_path, 3), true_front(3)
    assert len(true) > 150
    assert share_found(problem, true, "guided", 3000) > 0.72
    assert share_found(problem, true, RandomSearch, 3000) < 0.05


def test_guided_comes_close_to_a_front_that_has_too_many_points_to_find(tmp_path):
    problem, true = town(tmp_path, 8), true_front(8)
    assert np.median(shortfalls(problem, true, "guided", 3000).mean(axis=1)) < 0.012
    assert shortfalls(problem, true, RandomSearch, 3000).mean() > 0.1


@pytest.mark.parametrize("keys", [{"steps": 1}, {"annealing": 0}])
def test_guided_still_nears_the_front_without_its_parts(tmp_path, keys):
    problem, true = town(tmp_path, 2), true_front(2)
    assert shortfalls(problem, true, "guided", 1500, **keys).mean() < 0.06
    assert shortfalls(problem, true, RandomSearch, 1500).mean() > 0.15


def test_nsga2_finds_most_points_of_a_smaller_one(tmp_path):
    problem, true = town(tmp_path, 2), true_front(2)
    assert share_found(problem, true, "nsga2", 10_000) > 0.72
    assert share_found(problem, true, RandomSearch, 10_000) < 0.05
