import numpy as np
import pytest

from aco.front import non_dominated
from aco.local_search.operators.pareto import Pareto
from tests.aco.mains import Main


def front_from_the_strongest(main, operator):
    result = main.apply(operator, front=np.empty((2, 0)), price=1000.0)
    points = result.others[1][[0, 3]]
    return points[:, non_dominated(points)], result.evaluations


def test_it_walks_the_whole_front_from_one_end_in_a_share_of_the_designs():
    main = Main(has_front=True)
    found, evaluations = front_from_the_strongest(main, Pareto(evaluations=10_000, districts=0))
    assert found == pytest.approx(main.front) and evaluations < 5**6 / 4


def test_it_solves_no_design_that_is_predicted_to_fail_and_none_twice_but_to_go_on_from_it():
    main = Main(has_front=True)
    front_from_the_strongest(main, Pareto(evaluations=2000, districts=0))
    designs, counts = np.unique(main.solved, axis=0, return_counts=True)
    assert main.table(designs)[1].max() < 1e-4 and counts.max() == 2


def test_a_district_shifts_more_points_than_a_set_of_moves():
    main = Main(has_front=True, points=9, head=200)
    front_from_the_strongest(main, Pareto(evaluations=1))
    assert (np.array(main.solved) != 4).sum(axis=1).max() > Pareto().largest_set
