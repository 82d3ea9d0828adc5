"""A long period's days: how a design is cut into them, and the moves that change several at once."""

import numpy as np

from aco import SearchSpace
from aco.choices import Sizes
from aco.local_search.days import Days
from aco.schedules import Cycle
from tests.aco.operators.test_chains import proposals

ALIKE = (1,), (0, 2)
# A size, a schedule with two intervals a day, another size, and a schedule with three.
KINDS = (
    Sizes([0, 7]),
    Cycle(range(1, 7), max_starts=5, alike_days=ALIKE),
    Cycle(range(8, 17), max_starts=6, alike_days=ALIKE),
)
SPACE = SearchSpace(np.ones((17, 2)), np.full(17, 2), np.ones(17), ((),) * 17, kinds=KINDS)
ONLY = {"one_day": 1e-9, "alike_days": 0.0, "days_in_a_row": 0.0, "copying": 0.0, "across_days": 0.0}


def test_each_day_has_its_own_intervals_and_all_the_other_points():
    days = Days(SPACE)
    assert days.of(np.arange(17))[1].tolist() == [0, 3, 4, 7, 11, 12, 13]
    repeated = days.repeated(np.zeros(17, int), np.arange(1, 8), (0, 2))
    assert repeated.tolist() == [1, 2, 3, 0, 0, 2, 3, 4, 5, 6, 7, 0, 0, 0, 5, 6, 7]


def test_a_day_has_a_share_of_the_starts_that_all_days_can_afford():
    assert Days(SPACE).space(1).schedules == ((1, 2, 1), (4, 3, 2))


def moved(design, **keys):
    kinds = (Cycle(range(32), max_starts=32, alike_days=((0, 1, 2, 3),)),)
    space = SearchSpace(np.ones((32, 2)), np.full(32, 2), np.ones(32), ((),) * 32, kinds=kinds)
    return proposals(space, design, 20, further_move=0.0, crossover=0.0, **ONLY | keys).reshape(-1, 4, 8)


def test_a_move_on_alike_days_keeps_them_the_same_and_one_on_a_single_day_does_not():
    day = [1, 1, 1, 0, 0, 1, 0, 0]
    together, apart = moved(day * 4, alike_days=1.0), moved(day * 4)
    assert (together == together[:, :1]).all() and (together != day).any(axis=(1, 2)).all()
    assert set((apart != day).any(axis=2).sum(axis=1)) == {1, 2}  # A day's length may reach over midnight.


def test_a_day_is_copied_to_the_same_hours_of_others():
    copied = moved([0, 0, 1] + [0] * 29, copying=1.0)
    assert not np.delete(copied, 2, axis=2).any() and set(copied.sum(axis=(1, 2))) == {0, 2, 3, 4}
