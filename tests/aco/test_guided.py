"""The guided colony alone, with scores that the test makes up in place of a local search."""

import numpy as np
import pytest

from aco import SearchSpace, create_algorithm
from aco.local_search.task import LocalSearchResult
from aco.search import Budget, Search
from tests.aco import toy


def colony(**parameters):
    return create_algorithm(
        "guided", toy.LARGE_SPACE, {"ants": 2, "scouts": 2, "nests": 1, "annealing": 0} | parameters
    )


def many_points():
    return SearchSpace(np.tile([1.0, 2, 4, 8], (99, 1)), np.full(99, 4), np.ones(99), ((),) * 99)


def iterate(algorithm, designs, costs):
    """One iteration whose ants end on `designs`. Returns their tasks."""
    tasks = algorithm.local_search_tasks(algorithm.ask(), 1000)
    algorithm.tell(np.array([[option] * 16 for option in designs], np.int16), toy.scores(costs, [0, 0]))
    return tasks


def test_the_best_ants_lay_pheromone():
    algorithm = colony()
    iterate(algorithm, [2, 2], [50, 50])
    # Two deposits of 1, on trails of 0.01 that evaporate by 5% but stay at that floor.
    assert algorithm.chances[:, 2] == pytest.approx(2.0095 / 2.0395, abs=1e-3)


def test_ants_start_from_the_best_design_and_only_a_better_one_replaces_it():
    algorithm = colony()
    assert [task.parent for task in iterate(algorithm, [3, 2], [90, 50])] == [None, None]
    parents = [
        iterate(algorithm, designs, costs)[0].parent[0]
        for designs, costs in [([3, 3], [90, 90]), ([1, 3], [30, 90]), ([3, 3], [90, 90])]
    ]
    assert parents == [2, 2, 1]


def test_a_pool_that_stagnates_gives_way_to_new_scouts():
    algorithm = colony(patience=3)
    scouting = [iterate(algorithm, [2, 2], [50, 50])[0].parent is None for _ in range(4)]
    assert scouting == [True, False, False, True]


def test_every_solve_of_a_local_search_counts_as_if_the_ants_ran_in_turn():
    class Evaluator(toy.Evaluator):
        def improve(self, tasks, seconds):
            ends = [(50, 7, 6), (30, 5, 2)]
            return [
                LocalSearchResult(task.design, np.array([cost, 0.0, 0.0]), spent, found_at)
                for task, (cost, spent, found_at) in zip(tasks, ends, strict=True)
            ]

    search = Search(colony(), toy.LARGE_SPACE, Evaluator(), Budget(target=30))
    search.run()
    assert (search.evaluations, search.solves, next(search.archive.candidates()).evaluations) == (12, 12, 7 + 2)


def test_later_waves_of_scouts_follow_the_trails_unless_those_have_no_weight():
    def second_wave(alpha):
        algorithm = create_algorithm("guided", many_points(), {"scouts": 6, "alpha": alpha})
        assert len(algorithm.ask()) == 2
        algorithm.tell(np.ones((2, 99), np.int16), toy.scores([50, 50], [0, 0]))
        return algorithm.ask()

    assert (second_wave(1.0) == 1).mean() > 0.9
    assert (second_wave(0.0) >= 2).all()


def test_a_point_that_holds_much_of_the_cost_is_forced_down_by_some_scouts():
    space = many_points()
    space.costs[7] *= 100
    algorithm = create_algorithm("guided", space, {"ants": 16})
    algorithm.tell(np.full((len(algorithm.ask()), 99), 2, np.int16), toy.scores([50] * 16, [0] * 16))
    forced = [task for task in algorithm.local_search_tasks(algorithm.ask(), 1e9) if task.fixed]
    assert 0 < len(forced) < 16
    assert {(task.fixed, task.design[7]) for task in forced} == {((7,), 1)}


def test_a_small_budget_goes_to_one_whole_annealing():
    algorithm = create_algorithm("guided", many_points(), {})
    assert [task.max_evaluations for task in algorithm.local_search_tasks(algorithm.ask(), 100)] == [97, 1, 1, 1]
