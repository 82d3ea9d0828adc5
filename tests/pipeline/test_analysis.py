import math

import numpy as np
import pytest
from scipy.stats import binomtest

from pipeline.analysis.sampling import samples, unit_samples
from pipeline.analysis.sensitivity import indices, responses
from pipeline.analysis.summary import LEADER, UNDECIDED, WORSE, compare, success_threshold, wilson_interval
from pipeline.store.settings import SensitivityConfig


def study(method, count, **ranges):
    ranges = ranges or dict.fromkeys("xyz", [0.0, 1.0])  # noqa: RUF024
    return SensitivityConfig(method=method, samples=count, seed=0, ranges=ranges, log_scale=["ants"])


def runs(*costs):
    return [
        {"feasible": cost is not None, "cost": cost or 1.0, "violation": 0.0 if cost else 3.0, "evaluations_to_best": 9}
        for cost in costs
    ]


def test_sobol_recovers_the_closed_form_indices_of_ishigamis_function():
    config = study("sobol", 2048)
    points = unit_samples(config)
    x, y, z = (math.pi * (2 * np.array(points) - 1)).T
    found = indices(config, points, np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))
    first, second, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    exact = np.array([first, second, 0, first + joint, second, joint]) / (first + second + joint)
    assert [row["value"] for row in found] == pytest.approx(exact, abs=0.02)
    assert all(row["low"] < value < row["high"] for row, value in zip(found, exact, strict=True))


def test_morris_recovers_the_slopes_of_a_plane():
    config = study("morris", 8)
    points = unit_samples(config)
    assert [row["value"] for row in indices(config, points, np.array(points) @ [3, -5, 0])] == pytest.approx([3, 5, 0])


def test_a_flat_response_gives_zeros():
    config = study("sobol", 4)
    points = unit_samples(config)
    assert {row["value"] for row in indices(config, points, [1.0] * len(points))} == {0}


def test_samples_follow_their_scales_and_counts_stay_whole():
    values = [found for _, found in samples(study("morris", 20, ants=[10.0, 10_000.0], alpha=[0.0, 3.0]), "mmas")]
    assert {found["ants"] for found in values} == {10, 100, 1000, 10_000}
    assert {found["alpha"] for found in values} == {0, 1, 2, 3}


def test_a_run_with_nothing_feasible_scores_worse_but_finite():
    assert responses(runs(100, 110, None), 100) == pytest.approx([0, 10, 11 + math.log(4)])
    assert responses(runs(None), None) == pytest.approx([1 + math.log(4)])


@pytest.mark.parametrize(("successes", "trials"), [(0, 10), (7, 10), (10, 10), (1, 1), (45, 50)])
def test_the_success_interval_is_wilsons(successes, trials):
    assert wilson_interval(successes, trials) == pytest.approx(
        tuple(binomtest(successes, trials).proportion_ci(method="wilson"))
    )


def test_few_seeds_cannot_tell_configurations_apart_and_more_can():
    # A clean split of 3 against 3 has a chance of 2 in 20, and one of 6 against 6 has 2 in 924.
    assert compare({0: runs(4, 5, 6), 1: runs(1, 2, 3)}) == {0: UNDECIDED, 1: LEADER}
    grid = {0: runs(1, 3, 5, 7, 9, 11), 1: runs(2, 4, 6, 8, 10, 12), 2: runs(20, 21, 22, None, None, None)}
    assert compare(grid) == {0: LEADER, 1: UNDECIDED, 2: WORSE}


def test_a_success_lies_within_the_tolerance_of_the_reference():
    assert 1010 <= success_threshold(1000, 0.01) < 1010.01
    assert success_threshold(None, 0.01) < 0
