import itertools

import numpy as np

from aco.local_search.knapsack import Knapsack, anneal

POINTS, SLOTS, LIMITS = 7, 3, 4


def solved(margins, effects, costs, is_open, penalty):
    knapsack = Knapsack.of(np.float32(margins), np.float32(effects), costs, is_open)
    return anneal(knapsack, 40_000, (1.0, 0.005), (0.02 * penalty, penalty), np.random.default_rng(0))


def gap(seed):
    rng, sizes = np.random.default_rng(seed), np.arange(1, SLOTS + 1)[:, None]
    costs = (2 + sizes) * rng.uniform(0.1, 0.4, POINTS)  # A high fixed cost, as that of a trench.
    effects = (rng.random((LIMITS, 1, POINTS)) ** 2 * sizes**1.5).reshape(LIMITS, -1)
    is_open, margins = rng.random(costs.shape) < 0.9, np.full(LIMITS, -4.0)
    options = ([[], *([slot * POINTS + at] for slot in range(SLOTS) if is_open[slot, at])] for at in range(POINTS))
    every = ([*itertools.chain(*choice)] for choice in itertools.product(*options))
    least = min(costs.ravel()[moves].sum() for moves in every if (margins + effects[:, moves].sum(axis=1)).min() >= 0)
    moves = solved(margins, effects, costs, is_open, 3.0)
    assert (margins + effects[:, moves].sum(axis=1)).min() >= 0
    return costs.ravel()[moves].sum() / least - 1


def test_it_mostly_finds_the_cheapest_moves_that_meet_every_limit():
    gaps = np.array([gap(seed) for seed in range(8)])
    assert np.count_nonzero(gaps < 1e-9) >= 6 and gaps.max() < 0.1


def test_a_limit_that_cannot_be_met_buys_only_what_is_worth_its_penalty():
    moves = solved([-10.0], [[0.1, 2.0]], np.ones((1, 2)), np.ones((1, 2), bool), 1.0)
    assert moves.tolist() == [1]
