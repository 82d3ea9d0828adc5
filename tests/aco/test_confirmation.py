"""Chains that move on estimates, in a made-up problem whose cheap designs only seem feasible."""

from types import SimpleNamespace

import numpy as np

from aco.local_search.confirmation import BestOfChains


class KindEstimates:
    """A design is one number, which is its cost. Those under 5 really miss their limit by 1."""

    def __init__(self):
        self.incumbent = SimpleNamespace(design=np.array([9], np.int16), rank=(0.0, 9.0))
        self.evaluations_left, self.weight, self.confirmed = 100, 0.0, []

    def scores(self, designs, *, confirm):
        costs = designs[:, 0].astype(float)
        self.confirmed += costs.tolist() * confirm
        return np.array([costs, (costs < 5) * confirm, (costs < 5) * confirm])


def test_only_a_confirmed_design_becomes_the_best_and_none_is_confirmed_twice():
    best = BestOfChains(trajectory := KindEstimates())
    designs = np.array([[12], [7], [3], [6], [4], [3]], np.int16)
    for _ in range(2):
        violations, _, _ = best.judge(designs)
        assert violations.tolist() == [0, 0, 1, 0, 1, 1] and best.design.tolist() == [6]
    assert trajectory.confirmed == [3, 4, 6, 7]


def test_a_leader_that_passes_is_the_only_one_to_be_confirmed():
    best = BestOfChains(trajectory := KindEstimates())
    best.judge(np.array([[8], [6], [7]], np.int16))
    assert trajectory.confirmed == [6] and best.design.tolist() == [6]
