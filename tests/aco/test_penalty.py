import numpy as np
import pytest

from aco.parameters import PenaltyParameters
from aco.penalty import Penalty
from tests.aco import toy

SCORES = toy.scores([50, 10, 20, 5], [0, 0, 1, 0.5], total=[0, 0, 1, 4])


def penalty(form, **more):
    return Penalty(toy.SPACE, PenaltyParameters(penalty=form, penalty_cost=10, **more))


def test_worst_and_sum():
    assert penalty("worst").objective(SCORES).tolist() == [50, 10, 30, 10]
    assert penalty("worst", penalty_factor=3).objective(SCORES).tolist() == [50, 10, 50, 20]
    assert penalty("sum").objective(SCORES).tolist() == [50, 10, 30, 45]


def test_feasible_first_ranks_by_cost_and_then_by_violation():
    assert np.argsort(penalty("feasible_first").objective(SCORES)).tolist() == [1, 0, 2, 3]


def test_adaptive_penalty_rises_while_the_leader_is_infeasible():
    adaptive = penalty("adaptive")
    adaptive.adapt(best_is_feasible=False)
    adaptive.adapt(best_is_feasible=False)
    assert adaptive.objective(SCORES)[2] == pytest.approx(20 + 14.4)
    adaptive.adapt(best_is_feasible=True)
    assert adaptive.objective(SCORES)[2] == pytest.approx(20 + 12)


def test_costs_of_zero_and_below_keep_their_order_and_stay_above_zero():
    penalty = Penalty(toy.SPACE, PenaltyParameters().scaled(toy.SPACE))
    objective = penalty.objective(toy.scores([-500, -20, 0, 7], [0] * 4))
    assert 0 < objective[0] < objective[1] < objective[2] < objective[3] == 7
