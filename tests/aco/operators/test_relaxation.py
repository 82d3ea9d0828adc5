import numpy as np

from aco.local_search.operators.relaxation import Relaxation
from tests.aco.mains import Main


def test_it_finds_the_sizes_that_calculus_gives():
    # Each point costs c·1.4^x and loses w·exp(-0.8x). At the optimum its loss is in proportion to its cost.
    main = Main(points=5, options=14, head=2.0)
    main.costs *= np.geomspace(1, 100, 5)[:, None]
    growth = np.log(1.4)
    sizes = np.log(main.loads[:, 0] / main.costs[:, 0]) / (0.8 + growth)
    sizes += np.log((main.loads[:, 0] * np.exp(-0.8 * sizes)).sum() / main.head) / 0.8
    result = main.apply(Relaxation(steps=200))
    assert np.abs(main.solved[-1] - sizes).max() < 0.6 and result.evaluations == 1 + 200 + 1


def test_fixed_points_and_pumps_keep_their_options():
    (main := Main(pumps=(1,))).apply(Relaxation(), fixed=(3,))
    assert [option == 4 for option in main.solved[-1]] == [False, True, False, True, False, False]


def test_with_no_surrogate_it_does_nothing():
    assert Main(has_surrogate=False).apply(Relaxation()).evaluations == 1
