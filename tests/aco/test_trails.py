import numpy as np
import pytest

from aco import SearchSpace, create_algorithm, trails
from tests.aco import toy

TWO_POINTS = SearchSpace(np.array([[10.0, 20, 40], [0, 50, 50]]), np.array([3, 2]), np.array([1.0, 5.0]), ((1,), (0,)))
ANTS = np.array([[0, 1], [2, 1], [1, 0]], np.int16)
# Costs 60, 90 and 20. The third ant is 2 m short, so Eq. 8 gives it 20 + 90 · 2 = 200.
SCORES = toy.scores([60, 90, 20], [0, 0, 2])
PAPER = {
    "rho": 0.8,
    "reward": 180,
    "pheromone_penalty": 0.5,
    "penalty_cost": 90,
    "initial_pheromone": 10,
    "floor_share": 0,
}


def trails_after_one_iteration(name, **parameters):
    colony = create_algorithm(name, TWO_POINTS, parameters)
    colony.tell(ANTS, SCORES)
    return colony.trails[TWO_POINTS.offered]


def test_eq_1_worked_on_paper():
    # τ² / cost: 1/10, 4/20, 16/40. The free option costs a virtual 4 · 5 = 20: 9/20 against 1/50.
    chances = trails.probabilities(np.array([[1.0, 2, 4], [3, 1, 99]]), 2, trails.heuristic(TWO_POINTS, 1, 4))
    assert chances == pytest.approx(np.array([[1 / 7, 2 / 7, 4 / 7], [45 / 47, 2 / 47, 0]]))


def test_ants_choose_with_the_frequencies_of_eq_1():
    chances, ants = np.array([[1 / 7, 2 / 7, 4 / 7], [45 / 47, 2 / 47, 0]]), 200_000
    designs = trails.sample(chances, TWO_POINTS.option_counts, ants, np.random.default_rng(1))
    pairs = np.bincount(designs[:, 0] * 3 + designs[:, 1], minlength=9) / ants
    expected = np.outer(*chances).ravel()  # The points are independent.
    assert (np.abs(pairs - expected) <= 4 * np.sqrt(expected / ants)).all()


def test_huge_exponents_and_vanished_trails_give_proper_chances():
    faint = np.array([[1e-300, 1e300, 0], [0, 0, 0]])
    chances = trails.probabilities(faint, 500, trails.heuristic(TWO_POINTS, 400, 4))
    assert chances == pytest.approx(np.array([[0, 1, 0], [1, 0, 0]]))


def test_all_ants_update_worked_on_paper():
    # Eq. 7 gives 180/60 = 3, 180/90 = 2 and 180/200 − 0.5 · 2 = −0.1, on top of 0.8 · 10.
    assert trails_after_one_iteration("ant_system", **PAPER) == pytest.approx([11, 7.9, 10, 7.9, 13])


def test_iteration_best_update_worked_on_paper():
    assert trails_after_one_iteration("iteration_best", **PAPER) == pytest.approx([11, 8, 8, 8, 11])


@pytest.mark.parametrize(
    ("reading", "expected"),
    [
        ({"reward_cost": "plain"}, [11, 16, 10, 16, 13]),  # 180/20 − 1 = 8.
        ({"negative_deposits": False}, [11, 8, 10, 8, 13]),
        ({"pheromone_penalty": 50, "pheromone_floor": 0.25}, [11, 0.25, 10, 0.25, 13]),
        ({"pheromone_penalty": 50, "at_floor": "refill"}, [11, 10, 10, 10, 13]),
        ({"floor_share": 0.8}, [11, 8.8, 10, 10.4, 13]),
    ],
)
def test_each_open_reading_of_the_paper(reading, expected):
    assert trails_after_one_iteration("ant_system", **PAPER | reading) == pytest.approx(expected)


def test_elitist_update_worked_on_paper():
    # Trails start at (3 + 2) / 0.5 = 10. Deposits are 60/60, 60/90 and 60/200, and 2 more for the best.
    found = trails_after_one_iteration("elitist", ants=3, elite=2, rho=0.5, penalty_cost=90)
    assert found == pytest.approx([8, 5.3, 5 + 2 / 3, 5.3, 8 + 2 / 3])


def test_rank_update_worked_on_paper():
    # Trails start at 6 / 0.5 = 12. The best so far lays 3, the first ant 2, and the second 1 · 60/90.
    found = trails_after_one_iteration("rank", ranks=3, rho=0.5, penalty_cost=90)
    assert found == pytest.approx([11, 6, 6 + 2 / 3, 6, 11 + 2 / 3])


def test_mmas_keeps_trails_between_its_bounds_and_restarts():
    # With best_chance 0.64 each of two points keeps its best option at 0.8, so τmin / τmax = 0.2 / (1.5 · 0.8).
    colony = create_algorithm("mmas", TWO_POINTS, {"rho": 0.5, "best_chance": 0.64, "patience": 20, "penalty_cost": 90})
    for _ in range(20):
        colony.tell(ANTS, SCORES)
    assert colony.trails[TWO_POINTS.offered] == pytest.approx([2, 1 / 3, 1 / 3, 1 / 3, 2])
    colony.tell(ANTS, SCORES)
    assert (colony.trails == 2).all()
