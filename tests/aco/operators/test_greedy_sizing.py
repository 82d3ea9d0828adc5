import numpy as np

from aco.local_search.operators.greedy_sizing import GreedySizing
from aco.local_search.operators.relaxation import Relaxation
from tests.aco.mains import Main


def test_it_ends_at_the_cheapest_feasible_design_that_any_multiplier_gives():
    main = Main()
    designs = (main.costs + np.geomspace(1, 1e3, 2000)[:, None, None] * main.losses).argmin(axis=2)
    cost, violation, _ = main.table(designs)
    assert main.apply(GreedySizing(noise=0.0, rounds=30)).scores[0] == cost[violation == 0].min()


def test_it_leaves_fixed_points_and_a_relaxed_design_alone():
    main = Main()
    assert main.apply(GreedySizing(), fixed=(2,)).design[2] == 4 > main.apply(GreedySizing()).design[2]
    assert main.apply(Relaxation(), GreedySizing()).evaluations == main.apply(Relaxation()).evaluations
