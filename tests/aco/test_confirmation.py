"""Chains that move on estimates, in a made-up problem whose cheap designs only seem feasible."""

from types import SimpleNamespace

import numpy as np

from aco.local_search.confirmation import BestOfChains


class KindEstimates:
    """A design is one number, which is its cost. Those under 5 really miss their limit by 1."""

    def __init__(self, first=9):
        self.incumbent = SimpleNamespace(design=np.array([first], np.int16), rank=(0.0, first), violation=0.0)
        self.evaluations_left, self.weight, self.confirmed = 100, 0.0, []
        self.seconds = np.inf

    def seconds_left(self):
        return self.seconds

    def visit(self, design):
        cost, violation, _ = self.scores(design[None], confirm=True)[:, 0]
        solution = SimpleNamespace(design=design, rank=(violation, cost), violation=violation)
        self.incumbent = min(self.incumbent, solution, key=lambda each: each.rank)
        return solution

    accept = visit

    def scores(self, designs, *, confirm):
        costs = designs[:, 0].astype(float)
        self.confirmed += costs.tolist() * confirm
        self.seconds -= len(designs) * confirm  # Each exact solve takes a second.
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


def descend(best, first, last):
    for cost in range(first, last - 1, -1):
        if best.has_time:
            best.judge(np.array([[cost]], np.int16))


def test_each_right_estimate_doubles_the_wait_and_the_last_solve_confirms_the_last_design():
    best = BestOfChains(trajectory := KindEstimates(100), longest_wait=7)
    descend(best, 99, 70)
    best.accept()
    assert trajectory.confirmed == [99, 97, 93, 85, 77, 70] and trajectory.incumbent.design.tolist() == [70]


def test_designs_that_were_passed_over_are_confirmed_when_the_last_one_fails():
    best = BestOfChains(trajectory := KindEstimates(10), longest_wait=7)
    descend(best, 9, 3)
    assert best.was_misled and trajectory.confirmed == [9, 7, 3, 4, 5, 6] and best.design.tolist() == [5]


def test_time_is_kept_for_the_last_solve():
    best = BestOfChains(trajectory := KindEstimates(100))
    trajectory.seconds = 4.5
    descend(best, 99, 70)
    best.accept()
    assert trajectory.seconds >= 0 and trajectory.incumbent.design.tolist() == [70]
