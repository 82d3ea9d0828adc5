import pytest

from aco.local_search.operators.descent import Descent
from tests.aco.mains import Main


def test_exchanges_reach_an_optimum_that_single_moves_do_not():
    main = Main(points=7, head=40)
    with_them, without = (main.apply(Descent(exchanges=each)).scores[0] for each in (60, 0))
    assert with_them == pytest.approx(main.optimum) and without > 1.001 * main.optimum


def test_a_weight_leads_to_the_least_weighted_cost():
    main = Main(has_front=True)
    cost, *_, value = main.apply(Descent(), price=2000.0).scores
    assert cost + 2000 * value == pytest.approx((main.front[0] + 2000 * main.front[1]).min())
    assert cost > 1.1 * main.optimum


def test_it_leaves_alone_what_is_not_predicted_wherever_that_lies():
    result = Main(pumps=(0, 3)).apply(Descent(), design=[2, 4, 4, 3, 4, 4])
    assert result.design[[0, 3]].tolist() == [2, 3] and result.design[[1, 2, 4, 5]].max() < 4
