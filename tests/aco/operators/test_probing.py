"""Limits, costs and objectives that show only in the scores."""

import numpy as np
import pytest

from aco.front import hypervolume
from aco.local_search.operators.descent import Descent
from aco.local_search.operators.probing import Probing
from tests.aco.mains import Main

_TABLE = np.random.default_rng(3).random((7, 5))


def rugged(designs):
    return _TABLE[np.arange(designs.shape[1]), designs].sum(axis=1)


def velocity(designs):
    return (3 * np.exp(-0.4 * designs) * np.linspace(1, 2, designs.shape[1])).max(axis=1)


HIDDEN = {
    "limit": {"hidden_excess": lambda designs: 5 * (rugged(designs) - 2.1)},
    "cost": {"hidden_cost": lambda designs: 300 * rugged(designs) - 5000},  # Every cost is then below 0.
}
OBJECTIVES = {
    "velocity": {"hidden_objective": velocity, "objective_range": (0.5, 3.0)},
    "kilograms": {"hidden_objective": lambda designs: 2e6 + 1e5 * rugged(designs), "objective_range": (2e6, 2.1e6)},
}
with_or_without_pumps = pytest.mark.parametrize("pumps", [(), (0, 3)], ids=["pipes", "pumps"])


@pytest.mark.parametrize("hidden", HIDDEN)
def test_probing_finds_what_a_descent_cannot_see(hidden):
    main = Main(points=7, head=84, **HIDDEN[hidden])
    probed, descended = main.apply(Probing(evaluations=1000)).scores, main.apply(Descent()).scores
    assert probed[1] == 0 and probed[0] < main.optimum + 0.1 * abs(main.optimum)
    assert (probed[2], probed[0]) < (descended[2], descended[0])


def test_a_set_of_moves_leaves_a_design_that_no_single_move_improves():
    main = Main(points=2, head=1e4, hidden_excess=lambda designs: designs[:, 0] != designs[:, 1])
    assert main.apply(Probing()).design.tolist() == [0, 0]


@pytest.mark.parametrize("evaluations", [1, 2, 3, 20, 40])
def test_it_keeps_to_the_budget(evaluations):
    main = Main(points=7, **HIDDEN["cost"])
    assert main.apply(Probing(), evaluations=evaluations).evaluations == len(main.solved) <= evaluations


@pytest.mark.slow
@with_or_without_pumps
@pytest.mark.parametrize("hidden", HIDDEN)
def test_guided_finds_the_optimum_among_78125_designs(hidden, pumps):
    main, plain = Main(7, head=84, pumps=pumps, **HIDDEN[hidden]), Main(7, head=84, pumps=pumps)
    found = next(main.search(6000, seed=101).archive.candidates())
    assert found.cost == pytest.approx(main.optimum)
    assert plain.space.cost(found.design) > 1.01 * plain.optimum


@pytest.mark.slow
@with_or_without_pumps
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_guided_finds_the_true_front_of_a_hidden_objective(objective, pumps):
    main = Main(7, head=84, pumps=pumps, has_front=True, **OBJECTIVES[objective])
    assert main.search(15_000, seed=101).front.points == pytest.approx(main.front)


def test_nsga2_copes_with_an_objective_of_any_scale():
    main = Main(5, head=84, has_front=True, **OBJECTIVES["kilograms"] | {"objective_range": (2e6, 2.5e6)})
    search = main.search(2000, "nsga2", population=50)
    assert search.front.points == pytest.approx(main.front) and 0 < search.hypervolumes[-1] < 1


def test_a_budget_that_covers_every_design_is_sure_of_the_optimum():
    needle = np.array([3, 0, 4, 0, 2])
    main = Main(5, head=1e4, hidden_cost=lambda designs: -1e4 * (designs == needle).all(axis=1))
    assert next(main.search(5**5 + 1500).archive.candidates()).design.tolist() == needle.tolist()
    assert len({tuple(design) for design in main.solved}) == 5**5


def test_the_hypervolume_is_a_share_of_the_objectives_range():
    # Of a frame of 10 by 4, the first point has 8 by 1. The second adds 5 by the 3 that are left within the range.
    assert hypervolume(np.array([[2.0, 5], [5, 0]]), 10, (2, 6)) == pytest.approx((8 + 15) / 40)
