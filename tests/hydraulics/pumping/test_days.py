"""The days of a long schedule, on stations whose energy and levels can be worked out on paper."""

import numpy as np
import pytest

from hydraulics import Evaluator
from hydraulics.problem.days import alike_days
from tests.search.weeks import KILOWATTS, WEEK, WEEKDAY, WEEKEND, problem_of

DEAR_DAY = WEEKDAY._replace(prices=(1, 1, 1, 1))


@pytest.mark.parametrize(
    ("days", "hours", "case", "expected"),
    [
        (WEEK, 1, {}, ((5, 6), (0, 1, 2, 3, 4))),
        ((WEEKDAY, DEAR_DAY), 1, {"duration": "4 d"}, ((0, 2), (1, 3))),
        ((WEEKDAY,), 1, {}, ((0,),)),
        ((WEEKDAY,), 1, {"duration": "36 h"}, ((0,),)),
        # Three parts of 32 h. After a whole day each, they end in 8 h that draw 68, 128 and 122 times 3.6 m³.
        ((WEEKDAY,), 16, {"duration": "4 d"}, ((1,), (2,), (0,))),
    ],
)
def test_days_are_alike_where_their_demands_and_prices_are(tmp_path, days, hours, case, expected):
    assert alike_days(problem_of(tmp_path, days, [hours], 9, **case)) == expected


@pytest.mark.parametrize("solver", ["epanet", "batch"])
@pytest.mark.parametrize(("day", "conditions"), [(0, WEEKDAY), (5, WEEKEND)])
def test_a_day_costs_what_a_week_of_such_days_would(tmp_path, solver, day, conditions):
    problem = problem_of(tmp_path, WEEK, [6], 9, energy={"demand_charge": "2 EUR/kW"})
    with Evaluator(problem, solver) as evaluator:
        cost, violation, _ = evaluator.of_day(day).evaluate(np.array([[0, 1, 0, 1], [0, 1, 0, 0]]))
    assert cost[0] == pytest.approx(KILOWATTS * (7 * 6 * sum(conditions.prices[1::2]) + 2), rel=1e-3)
    assert violation[0] == 0 < violation[1]


def test_a_day_may_use_only_its_share_of_a_tank_that_need_not_recover(tmp_path):
    # The tower holds 4 m. A day draws 4.5 m, and three hours of pumping give 1.27 m.
    problem = problem_of(tmp_path, (WEEKDAY,) * 4, [3], 9, tanks_recover=False)
    with Evaluator(problem) as evaluator:
        _, violation, _ = evaluator.of_day(0).evaluate(np.array([[1, 0, 1, 0, 1, 0, 0, 0], [1, 0, 1, 0, 0, 0, 0, 0]]))
    assert violation.tolist() == [0, pytest.approx(4.499 - 2 * 1.273 - 1, abs=0.01)]


def test_a_moment_counts_on_the_days_that_are_like_its_own(tmp_path):
    peak = {"name": "Sunday noon", "at": "156 h", "nodes": "demand", "min_pressure": "40 m"}
    with Evaluator(problem_of(tmp_path, WEEK, [6], 9, [peak])) as evaluator:
        violations = [evaluator.of_day(day).evaluate(np.array([[0, 1, 0, 1]])).violation[0] for day in (0, 5)]
    assert violations == [0, pytest.approx(6, abs=0.01)]
