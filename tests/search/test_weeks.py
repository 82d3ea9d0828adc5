"""Schedules for many days, against the optimum that dynamic programming gives."""

import numpy as np
import pytest

from pipeline import optimise
from tests.hydraulics.pumping.problems import equipped
from tests.hydraulics.pumping.witness import pumping_main
from tests.search.weeks import WEEK, WEEKDAY, least_cost, problem_of
from tests.search.witness import RandomSearch, gaps

pytestmark = pytest.mark.slow

SEEDS = 101, 102, 103


def test_a_fortnight_soon_costs_no_more_than_its_best_day_repeated(tmp_path):
    # Twelve hours of pumping just make up for this day, so it can be repeated.
    day, intervals = WEEKDAY._replace(demands=(8, 20, 14, 17.9)), (1, 2)
    problem = problem_of(tmp_path, (day,) * 14, intervals, 28, step="1 h")
    repeated = 14 * sum(least_cost([day], hours, 2) for hours in intervals)
    runs = [optimise(problem, seed=seed, evaluations=1500) for seed in SEEDS]
    assert all(each.found_feasible for each in runs) and np.median([each.cost for each in runs]) < 1.001 * repeated


def test_a_day_that_would_fill_the_tower_if_it_were_repeated_is_repaired(tmp_path):
    # Its best schedule ends 0.17 m higher than it begins, so the pump would stall against a full tower in time.
    problem = problem_of(tmp_path, (WEEKDAY,) * 7, [1], 21, step="1 h")
    assert np.median(gaps(problem, least_cost((WEEKDAY,) * 7, 1, 21), "guided", 1000, SEEDS)) < 15


def test_a_week_stores_water_from_its_cheap_weekend_with_starts_that_the_days_do_not_divide(tmp_path):
    intervals = 2, 3
    problem = problem_of(tmp_path, WEEK, intervals, 10, step="1 h")
    optimum = sum(least_cost(WEEK, hours, 10) for hours in intervals)
    assert sum(least_cost([day], hours, 10) for day in WEEK for hours in intervals) > 1.3 * optimum
    assert np.median(gaps(problem, optimum, "guided", 25_000, SEEDS)) < 8
    assert gaps(problem, optimum, RandomSearch, 25_000, SEEDS[:1]) > 30


def test_the_days_of_a_week_keep_to_any_budget(tmp_path):
    problem = problem_of(tmp_path, WEEK, [3], 10, step="3 h")
    for evaluations in (*range(1, 60, 3), 150, 400):
        assert optimise(problem, evaluations=evaluations).evaluations <= evaluations


def test_the_annealers_begin_with_the_operation_in_the_file(tmp_path):
    """Left on, this pump fills its tower and stalls. The budget allows no step of the chains."""
    controls = "[CONTROLS]\nLINK Lift OPEN AT CLOCKTIME 0:00\nLINK Lift CLOSED AT CLOCKTIME 16:00"
    problem = equipped(tmp_path, "{pumps: all, schedule: {every: 1 h}}", network=pumping_main(more=controls))
    result = optimise(problem, evaluations=8)
    assert result.found_feasible and result.design.tolist() == [1] * 16 + [0] * 8
