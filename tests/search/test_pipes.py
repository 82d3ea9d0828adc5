"""The cheapest pipes, on a budget that is a tiny share of the designs."""

import numpy as np
import pytest

from hydraulics import load_problem
from tests.search.districts import least_cost, town
from tests.search.witness import RandomSearch, gaps


def test_guided_sizes_five_districts(tmp_path):
    problem, optimum = town(tmp_path, 5), least_cost(5)
    assert np.median(gaps(problem, optimum, "guided", 200)) < 0.3
    assert gaps(problem, optimum, RandomSearch, 200).min() > 10


@pytest.mark.parametrize("algorithm", ["mmas", "rank", "elitist", "iteration_best", "ant_system", "ga", "nsga2"])
def test_a_classic_algorithm_sizes_two(tmp_path, algorithm):
    most = 7 if algorithm == "ant_system" else 2  # All its ants lay trails, the poor ones too, so it learns slowly.
    assert np.median(gaps(town(tmp_path, 2), least_cost(2), algorithm, 4000, seeds=(101, 102, 103))) < most


def test_random_search_does_not_size_two(tmp_path):
    assert np.median(gaps(town(tmp_path, 2), least_cost(2), RandomSearch, 4000)) > 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "districts", "evaluations", "solver"),
    [("guided", 3, 300, "auto"), ("guided", 2, 200, "epanet"), ("ga", 2, 6000, "auto")],
)
def test_fires_and_outages_are_met_for_the_least_cost(tmp_path, algorithm, districts, evaluations, solver):
    problem, optimum = town(tmp_path, districts, with_events=True), least_cost(districts, with_events=True)
    assert optimum > 1.1 * least_cost(districts)
    assert np.median(gaps(problem, optimum, algorithm, evaluations, solver=solver)) < 2
    assert np.median(gaps(problem, optimum, RandomSearch, evaluations)) > 10


@pytest.mark.slow
def test_guided_nears_the_best_known_cost_of_balerma_at_once():
    """Its 454 pipes and four sources do not fall into parts, so this needs the annealing to find a good layout."""
    problem = load_problem("balerma")
    assert np.median(gaps(problem, problem.best_known, "guided", 2000)) < 0.3
    assert gaps(problem, problem.best_known, RandomSearch, 2000, seeds=[101]) > 10
