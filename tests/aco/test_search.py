from types import SimpleNamespace

import numpy as np
import pytest

from aco import Scores, create_algorithm
from aco.archive import Archive
from aco.cache import Cache
from aco.colony import Colony
from aco.search import Budget, Search
from aco.space import Start
from tests.aco import toy

CLASSIC = ["ant_system", "iteration_best", "elitist", "rank", "mmas", "ga"]


def run(name, budget, evaluator=None, seed=1, start=None, **parameters):
    algorithm = create_algorithm(name, toy.SPACE, parameters, seed, start)
    search = Search(algorithm, toy.SPACE, evaluator or toy.Evaluator(), budget)
    return search, search.run(None if start is None else start.design)


def learns(name, **parameters):
    """Whether it finds the best of 4^16 designs. Blind sampling does not."""
    algorithm = create_algorithm(name, toy.LARGE_SPACE, parameters)
    evaluator, budget = toy.Evaluator(toy.evaluate_large), Budget(40_000, target=toy.large_optimum())
    return Search(algorithm, toy.LARGE_SPACE, evaluator, budget).run() == "target"


@pytest.mark.parametrize("penalty", ["worst", "sum", "adaptive", "feasible_first"])
@pytest.mark.parametrize("name", CLASSIC)
def test_each_algorithm_finds_the_enumerated_optimum(name, penalty):
    search, _ = run(name, Budget(3000), penalty=penalty)
    assert search.archive.best_cost == toy.optimum()
    assert learns(name, penalty=penalty)


def test_proportionate_selection_finds_it_too():
    assert run("ga", Budget(3000), selection="proportionate")[0].archive.best_cost == toy.optimum()
    assert learns("ga", selection="proportionate")


@pytest.mark.parametrize("name", CLASSIC[:-1])
def test_a_colony_that_is_told_nothing_does_not_find_it(monkeypatch, name):
    monkeypatch.setattr(Colony, "tell", lambda *_: None)
    assert not learns(name)


@pytest.mark.parametrize("name", CLASSIC)
def test_a_seed_fixes_the_designs_and_another_changes_them(name):
    evaluators = [toy.Evaluator() for _ in range(3)]
    for evaluator, seed in zip(evaluators, (5, 5, 6), strict=True):
        run(name, Budget(300), evaluator, seed)
    assert evaluators[0].solved == evaluators[1].solved != evaluators[2].solved


@pytest.mark.parametrize("evaluations", [1, 2, 63, 250])
def test_every_ant_counts_but_each_design_is_solved_once(evaluations):
    evaluator = toy.Evaluator()
    search, stop = run("mmas", Budget(evaluations), evaluator)
    assert (search.evaluations, stop) == (evaluations, "evaluations")
    assert search.solves == len(evaluator.solved) == len(set(map(tuple, evaluator.solved)))


def test_a_run_stops_at_its_target_and_on_the_clock():
    search, stop = run("mmas", Budget(10**6, target=toy.optimum()))
    assert stop == "target"
    assert search.curve[-1].best_cost == toy.optimum() != search.curve[-2].best_cost or len(search.curve) == 1
    assert run("mmas", Budget(None, seconds=1e-9))[1] == "seconds"


@pytest.mark.parametrize("name", CLASSIC)
def test_the_last_iteration_is_cut_to_the_time_that_is_left(monkeypatch, name):
    search = Search(create_algorithm(name, toy.SPACE), toy.SPACE, toy.Evaluator(), Budget(None, seconds=150))
    # A clock on which each evaluation takes a second. An iteration has 64.
    monkeypatch.setattr("aco.clock.time", SimpleNamespace(perf_counter=lambda: search.evaluations))
    assert search.run() == "seconds"
    assert [point.evaluations for point in search.curve] == [64, 128, 150]


@pytest.mark.parametrize("name", CLASSIC)
@pytest.mark.parametrize("seconds", [3, 20, 40])
def test_so_is_the_first(monkeypatch, name, seconds):
    space, evaluator = toy.LARGE_SPACE, toy.Evaluator(toy.evaluate_large)
    search = Search(create_algorithm(name, space), space, evaluator, Budget(None, seconds))
    monkeypatch.setattr("aco.clock.time", SimpleNamespace(perf_counter=lambda: len(evaluator.solved)))
    assert (search.run(), search.seconds) == ("seconds", seconds)


@pytest.mark.parametrize("name", CLASSIC)
def test_a_time_limit_that_is_not_reached_changes_nothing(name):
    evaluators = toy.Evaluator(), toy.Evaluator()
    free, timed = (run(name, Budget(300, limit), each)[0] for limit, each in zip((None, 1e6), evaluators, strict=True))
    assert evaluators[0].solved == evaluators[1].solved
    np.testing.assert_array_equal(free.curve, timed.curve)


def test_the_strongest_design_is_no_best_attempt_where_it_fails():
    def nothing_passes(designs):
        return toy.scores(toy.evaluate(designs).cost, 1 + (toy.SPACE.strongest - designs).sum(axis=1))

    search, _ = run("iteration_best", Budget(20), toy.Evaluator(nothing_passes), beta=20)
    (best,) = search.archive.candidates()
    assert (search.fallback_at, search.curve[-1].evaluations) == (20, 20)
    assert best.violation >= search.archive.least_violation > 1


def test_the_nearest_miss_goes_by_all_violations_and_pays_nothing_for_a_hair():
    archive = Archive(1)
    scores = toy.scores([10, 900, 20, 5], [1, 3, 3, 3], total=[9, 4, 4.2, 6])
    archive.add(np.arange(4, dtype=np.int16)[:, None], scores, np.arange(1, 5))
    assert [found.cost for found in archive.candidates()] == [20]
    assert ([found.cost for found in archive.misses()], archive.least_violation) == ([900, 20, 5, 10], 1)


def test_the_strongest_design_is_tried_before_giving_up():
    def only_the_strongest_passes(designs):
        missing = (designs != toy.SPACE.strongest).any(axis=1).astype(float)
        return toy.scores(toy.evaluate(designs).cost, missing)

    search, _ = run("iteration_best", Budget(20), toy.Evaluator(only_the_strongest_passes), beta=20)
    assert (search.archive.best_cost, search.evaluations, search.fallback_at) == (15 + 16 + 12 + 11 + 8, 20, 20)
    assert run("iteration_best", Budget(20))[0].fallback_at is None


@pytest.mark.parametrize("name", CLASSIC)
def test_a_start_is_evaluated_first_and_draws_the_colony(name):
    start, evaluator = Start(np.array([3, 0, 3, 1, 0], np.int16)), toy.Evaluator()
    run(name, Budget(50), evaluator, start=start)
    assert evaluator.solved[0] == start.design.tolist()
    assert create_algorithm(name, toy.SPACE, start=start).chances.argmax(axis=1).tolist() == start.design.tolist()


def test_the_cache_stays_right_as_it_grows():
    rng, cache, weights = np.random.default_rng(1), Cache(8), 4.0 ** np.arange(8)
    seen, solved = set(), []

    def solve(fresh):
        solved.extend(fresh)
        return np.array(toy.scores(fresh @ weights, fresh[:, 0]))

    for _ in range(12):
        designs = rng.integers(0, 4, (5000, 8)).astype(np.int16)
        found = Scores.from_table(cache.evaluate(designs, solve))
        assert (found.cost == designs @ weights).all()
        seen.update(found.cost.tolist())
    assert len(solved) == len(seen)


def test_the_archive_offers_the_cheapest_first_and_goes_back_to_the_first_record():
    archive = Archive(1)
    for step in range(100):
        designs = np.array([[step], [step], [500]], np.int16)
        archive.add(designs, toy.scores([200 - step, 200 - step, 1], [0, 0, 3]), 3 * step + np.arange(1, 4))
    candidates = list(archive.candidates())
    costs = [found.cost for found in candidates]
    assert costs[:16] == list(range(101, 117))
    assert costs == sorted(set(costs))
    assert (costs[-1], candidates[0].evaluations) == (200, 298)


@pytest.mark.parametrize(("violation", "factor"), [(1, 1.2), (0, 1 / 1.2)])
def test_a_colony_adapts_its_penalty_to_its_leading_ant(monkeypatch, violation, factor):
    colony, objectives = create_algorithm("rank", toy.SPACE, {"penalty": "adaptive", "penalty_cost": 100}), []
    monkeypatch.setattr(colony, "reinforce", lambda iteration: objectives.append(iteration.objective[1]))
    for _ in range(2):
        colony.tell(colony.ask()[:2], toy.scores([10, 20], [violation, 2]))
    assert objectives == pytest.approx([220, 20 + 200 * factor])
