import numpy as np
import pytest

from aco.local_search.metropolis import sweep
from aco.local_search.operators.annealing import Annealing
from tests.aco.mains import Main, Solved

either_walk = pytest.mark.parametrize("has_surrogate", [True, False], ids=["surrogate", "true solves"])


def made(shortfall, effects, costs, thresholds, neighbours=((), (), ()), most=9):
    """The moves that one sweep makes under one limit with a stiffness of 1. Each move has a point of its own."""
    arrays = (np.array(values, np.float32) for values in ([shortfall], [effects], [1], costs, thresholds))
    first, flat = np.cumsum([0, *map(len, neighbours)]), np.array(sum(neighbours, ()), np.int64)
    return sweep(*arrays, np.arange(3), first, flat, most)[0].tolist()


def test_a_move_is_made_if_it_adds_less_than_its_threshold():
    assert made(-9, [0, 0, 0], [1, 1, -1], [0.9, 1.1, 0]) == [2, 1]


def test_a_move_pays_the_penalty_that_the_moves_before_it_leave():
    # Alone, each adds 0.2² - 0.1. A second one adds 0.4² - 0.2² - 0.1, which is more than 0.
    assert len(made(0, [-0.2] * 3, [-0.1] * 3, [0] * 3)) == 1


def test_neighbours_do_not_move_together_and_no_more_than_the_most_do():
    assert made(-9, [0] * 3, [-2, -3, -1], [0] * 3, neighbours=((1,), (0,), ())) == [1, 2]
    assert made(-9, [0] * 3, [-2, -3, -1], [0] * 3, most=1) == [1]


def test_a_dearer_option_is_taken_with_the_chance_of_the_metropolis_rule():
    # The one move costs one mean move, and no limit is near. With no surrogate, a move that is made is solved.
    main = Main(points=1, head=1e4, has_surrogate=False)
    for seed in range(600):
        main.apply(Annealing(steps=1, temperature=2.0, quench_steps=1), design=[0], seed=seed)
    assert sum(design != [0] for design in main.solved) / 600 == pytest.approx(np.exp(-1 / 2), abs=0.06)


@either_walk
def test_it_ends_feasible_and_near_the_optimum_from_the_weakest_design(has_surrogate):
    main = Main(points=7, head=60, has_surrogate=has_surrogate)
    results = [main.apply(Annealing(steps=300), design=[0] * 7, seed=seed) for seed in range(3)]
    assert all(each.scores[1] == 0 and each.scores[0] < 1.05 * main.optimum for each in results)


@either_walk
def test_fixed_points_and_pumps_keep_their_options(has_surrogate):
    main = Main(pumps=(1,), has_surrogate=has_surrogate)
    assert main.apply(Annealing(), fixed=(3,)).scores[0] < main.space.dearest
    assert {(design[1], design[3]) for design in main.solved} == {(4, 4)}


@either_walk
def test_a_weight_makes_it_pay_for_the_second_objective(has_surrogate):
    main = Main(has_front=True, has_surrogate=has_surrogate)
    assert main.apply(Annealing(), design=[3] * 6, price=1e6).design.tolist() == [4] * 6


def test_a_step_that_fails_by_far_more_than_was_predicted_is_undone(monkeypatch):
    main, bases, predict = Main(has_surrogate=False, hidden_excess=lambda d: 1e3 * (d[:, 0] < 4)), [], Solved.predict
    monkeypatch.setattr(Solved, "predict", lambda self, *moves: bases.append(self.design[0]) or predict(self, *moves))
    main.apply(Annealing(steps=200))
    assert set(bases) == {4} and 0 < sum(design[0] < 4 for design in main.solved) <= 200 / 10 + 1
