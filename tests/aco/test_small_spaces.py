"""A search ends when it has seen every design that it can reach."""

import itertools
import pickle

import numpy as np
import pytest
from pymoo.core.mating import Mating

from aco import Scores, SearchSpace, create_algorithm
from aco.algorithms import algorithm_names
from aco.enumeration import enumerated
from aco.local_search.task import LocalSearchResult
from aco.search import Budget, Search
from aco.space import Schedule
from tests.aco import toy


def space_of(counts, *schedules):
    costs = np.tile(1.0 + np.arange(max(counts)), (len(counts), 1))
    equipment = sum(schedule.intervals for schedule in schedules)
    neighbours = ((),) * len(counts)
    return SearchSpace(costs, np.array(counts), np.ones(len(counts)), neighbours, 0, False, equipment, schedules)


def reachable(space):
    def starts(timetable):
        return sum(now > 0 and timetable[at - 1] == 0 for at, now in enumerate(timetable))

    return [
        list(design)
        for design in itertools.product(*map(range, space.option_counts))
        if all(starts(design[first : first + count]) <= most for first, count, most in space.schedules)
    ]


class Evaluator(toy.Evaluator):
    """A design passes if its options add up to `need`. A local search spends all that it may, and gains nothing."""

    def __init__(self, need=1):
        super().__init__(lambda designs: toy.scores(1 + designs.sum(axis=1), np.maximum(need - designs.sum(axis=1), 0)))

    def improve(self, tasks, seconds):
        scores = (np.array(self._evaluate(task.design[None]))[:, 0] for task in tasks)
        return [LocalSearchResult(t.design, s, t.max_evaluations, 1) for t, s in zip(tasks, scores, strict=True)]


def search_of(name, space, budget, evaluator=None, **parameters):
    return Search(create_algorithm(name, space, parameters), space, evaluator or Evaluator(), budget)


@pytest.mark.parametrize(
    "space",
    [
        space_of([3, 1, 4]),
        space_of([2] * 7, Schedule(0, 7, 0)),
        space_of([2] * 9, Schedule(0, 9, 2)),
        space_of([2] * 6, Schedule(0, 6, 10**30)),
        space_of([3, *[3] * 5, *[2] * 4], Schedule(1, 5, 1), Schedule(6, 4, 1)),
    ],
)
def test_the_enumeration_holds_each_reachable_design_once(space):
    expected = reachable(space)
    listed = np.concatenate([enumerated(space, first, 50) for first in range(0, len(expected), 50)])
    assert space.design_count == len(expected)
    assert sorted(listed.tolist()) == expected


def test_a_day_of_hours_with_one_start_has_554_timetables():
    # Always on, always off, or any of 24 hours to start at and any of the 23 others to stop at.
    space = space_of([2] * 24, Schedule(0, 24, 1))
    assert space.design_count == len(np.unique(enumerated(space, 0, 1000), axis=0)) == 2 + 24 * 23


@pytest.mark.parametrize("space", [space_of([2, 2]), space_of([2] * 4, Schedule(0, 4, 1))], ids=["pipes", "schedule"])
@pytest.mark.parametrize("name", algorithm_names())
def test_every_algorithm_ends_when_it_has_seen_all_designs(name, space):
    search = search_of(name, space, Budget(50_000), evaluator := Evaluator())
    assert search.run() == "exhausted"
    assert sorted(evaluator.solved) == reachable(space)
    assert (search.solves, search.archive.best_cost) == (len(evaluator.solved), 2)
    assert search.evaluations < 2000


@pytest.mark.parametrize("name", ["mmas", "guided"])
def test_where_no_design_passes_there_is_nothing_to_fall_back_on(name):
    search = search_of(name, space_of([2, 2]), Budget(None, seconds=1e6), Evaluator(need=3))
    assert (search.run(), search.fallback_at, search.archive.least_violation) == ("exhausted", None, 1)


def test_local_searches_have_their_turn_first_in_a_larger_space_and_keep_to_the_budget():
    space = space_of([4] * 6)
    search = search_of("guided", space, Budget(50_000))
    assert search.run() == "exhausted"
    assert 2 * 4**6 <= search.solves < 3 * 4**6
    short = search_of("guided", space, Budget(6000))
    assert (short.run(), short.evaluations) == ("evaluations", 6000)


def test_an_enumeration_that_is_interrupted_goes_on_where_it_was():
    space, evaluator = space_of([4, 4, 4, 3]), Evaluator()
    first, second = (search_of("guided", space, Budget(5000), evaluator) for _ in range(2))
    assert first.run(proceed=lambda _: False) == "interrupted"
    second.restore(pickle.loads(pickle.dumps(first.state())))
    assert (second.run(), second.evaluations) == ("exhausted", 192)
    assert sorted(evaluator.solved) == reachable(space)


@pytest.mark.parametrize("name", ["nsga2", "ga"])
@pytest.mark.parametrize("counts", [[2, 2], [3] * 5])
def test_a_genetic_algorithm_breeds_few_children_for_each_evaluation(monkeypatch, name, counts):
    bred, breed = [], Mating._do
    monkeypatch.setattr(Mating, "_do", lambda *words, **keys: bred.append(words[3]) or breed(*words, **keys))
    algorithm, evaluator, evaluations = create_algorithm(name, space_of(counts)), Evaluator(), 0
    for _ in range(4):
        designs = algorithm.ask()
        algorithm.tell(designs, Scores.from_table(evaluator.evaluate(designs)))
        evaluations += len(designs)
    assert 0 < sum(bred) <= 6 * evaluations
