"""Schedules, pumps and the energy of pipes, on a budget that is a tiny share of the designs."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from aco import descents
from aco.algorithms import guided
from pipeline import optimise
from tests.search.stations import Study, least_cost, problem_of
from tests.search.witness import RandomSearch, gaps

pytestmark = pytest.mark.slow

SCHEDULES = Study(stations=4, intervals=12)
MAINS = Study(stations=5, sized=3, years=60)
WHOLE_LIFE = Study(stations=4, sized=2, intervals=6, max_starts=1, years=40)
MODELS = Study(stations=4, sized=1, has_models=True, intervals=6, max_starts=1, years=20)


@pytest.mark.parametrize(
    ("study", "evaluations", "most"),
    [(SCHEDULES, 8000, 3), (WHOLE_LIFE, 12_000, 8), (MODELS, 12_000, 8)],
    ids=["schedules", "whole life", "models"],
)
def test_guided_comes_close_to_the_optimum(tmp_path, study, evaluations, most):
    problem, optimum = problem_of(tmp_path, study), least_cost(study)
    assert np.median(gaps(problem, optimum, "guided", evaluations)) < most
    assert gaps(problem, optimum, RandomSearch, evaluations, seeds=(101, 102)).min() > 15


@pytest.mark.parametrize("algorithm", ["mmas", "rank", "elitist", "iteration_best", "ga", "nsga2", RandomSearch])
def test_a_classic_algorithm_schedules_three_stations(tmp_path, algorithm):
    study = SCHEDULES._replace(stations=3)
    gap = np.median(gaps(problem_of(tmp_path, study), least_cost(study), algorithm, 5000, seeds=(101, 102, 103)))
    assert gap > 18 if algorithm is RandomSearch else gap < 12


class DescentFromNarrowMains:
    def __init__(self, space, parameters, rng, start):
        self._space, self._rng = space, rng

    def ask(self):
        return np.full((1, self._space.points), 3)

    def local_search_tasks(self, designs, evaluations):
        return descents(designs, evaluations, self._rng)

    def tell(self, designs, scores):
        pass


def test_the_local_search_widens_mains_to_save_energy(tmp_path):
    """They pass as they are, so nothing else speaks for a wider pipe."""
    problem, optimum = problem_of(tmp_path, MAINS), least_cost(MAINS)
    (as_they_are,) = gaps(problem, optimum, DescentFromNarrowMains, 1, seeds=[101])
    assert 4 < as_they_are < np.inf
    assert gaps(problem, optimum, DescentFromNarrowMains, 20, seeds=[101]) < 2
    assert gaps(problem, optimum, RandomSearch, 20).min() > 4


def watched_run(problem, **keys):
    """Each ant of a guided run: whether it anneals on true solves, its task, its result and that result's rank."""
    ants = []

    class Watched(guided.Algorithm):
        def local_search_tasks(self, designs, evaluations):
            self.tasks = super().local_search_tasks(designs, evaluations)
            return self.tasks

        def tell(self, designs, scores):
            ranks = zip(scores.total_violation, scores.cost, strict=True)
            for task, design, rank in zip(self.tasks, designs, ranks, strict=True):
                anneals = any(type(each).__name__ == "Chains" for each in task.operators)
                ants.append(SimpleNamespace(anneals=anneals, task=task, result=design.tobytes(), rank=rank))
            super().tell(designs, scores)

    optimise(problem, Watched, seed=101, **keys)
    return ants


def test_the_ants_that_size_pipes_go_on_from_the_schedules_that_others_find(tmp_path):
    """Each kind finds a fair design alone, so the cost at the end would hardly show this hand-over."""
    ants = watched_run(problem_of(tmp_path, WHOLE_LIFE), evaluations=8000, scouts=1)
    annealed = {ant.result for ant in ants if ant.anneals} - {ant.task.design.tobytes() for ant in ants if ant.anneals}
    parents = [ant.task.parent.tobytes() for ant in ants if not ant.anneals and ant.task.parent is not None]
    assert len(parents) > 50 and not annealed.isdisjoint(parents)


def test_the_ants_that_anneal_often_go_on_from_the_best_design_so_far(tmp_path):
    # One ant to an iteration, and one design to remember. Some ants are meant to start afresh.
    ants = watched_run(problem_of(tmp_path, SCHEDULES), evaluations=60_000, ants=1, nests=1)
    best_ranks = list(itertools.accumulate((ant.rank for ant in ants), min))
    rank_of = {ant.result: ant.rank for ant in ants}
    from_the_best = [
        rank_of.get(ant.task.design.tobytes()) == best for ant, best in zip(ants[1:], best_ranks, strict=False)
    ]
    assert sum(from_the_best[3:]) >= 2
