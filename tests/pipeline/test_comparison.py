"""The summary's `comparison`, on grids whose truth is known. `scripts/benchmark comparison` simulates many more."""

import time

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from pipeline.analysis.comparison import leader_and_worse, upper_tail

EQUAL = {
    "10 seeds": lambda random, count: random.normal(size=(count, 10)),
    "30 seeds": lambda random, count: random.normal(size=(count, 30)),
    "unequal seeds": lambda random, count: [random.normal(size=size) for size in np.linspace(4, 16, count, dtype=int)],
    "ties": lambda random, count: np.maximum(random.random((count, 20)), 0.7),
}


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize("kind", EQUAL)
@pytest.mark.parametrize(("count", "grids"), [(2, 4000), (10, 500), (100, 150)])
def test_at_most_one_grid_in_twenty_calls_an_equal_configuration_worse(random, kind, count, grids):
    false = sum(bool(leader_and_worse(list(EQUAL[kind](random, count)))[1]) for _ in range(grids))
    assert false <= 0.05 * grids


def test_poor_configurations_are_found_and_do_not_drag_equal_ones_with_them(random):
    means = np.repeat([0, 4], 10)[:, None]
    found = [leader_and_worse(list(random.normal(means, 1, (20, 10))))[1] for _ in range(300)]
    assert np.mean([min(worse) < 10 for worse in found]) <= 0.05
    assert np.mean([worse >= set(range(10, 20)) for worse in found]) > 0.95


@pytest.mark.parametrize("poor", [1, 99])
def test_ten_seeds_find_what_is_clearly_worse_among_a_hundred(random, poor):
    samples = random.random((100, 10)) + (np.arange(100) < poor)[:, None]
    assert leader_and_worse(list(samples))[1] == set(range(poor))


def test_identical_results_are_undecided():
    assert leader_and_worse([np.zeros(size) for size in (20, 5, 40)]) == (0, set())


@pytest.mark.parametrize(("sizes", "method"), [((4, 9), "exact"), ((40, 25), "exact"), ((30, 400), "asymptotic")])
def test_the_chances_are_scipys(random, sizes, method):
    test = mannwhitneyu(random.normal(1, 1, sizes[0]), random.normal(0, 1, sizes[1]), True, "greater", method=method)
    assert upper_tail(test.statistic, *sizes) == pytest.approx(test.pvalue, rel=1e-6, abs=0)


def test_thousands_of_configurations_are_compared_quickly(random):
    samples, began = random.normal(size=(5000, 20)), time.process_time()
    samples[7] += 3
    assert 7 in leader_and_worse(list(samples))[1]
    assert time.process_time() - began < 2
