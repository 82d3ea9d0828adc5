import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from aco import LocalSearchTask
from aco.choices import Choice, Sizes
from aco.local_search.chain_moves import ChainMoves
from aco.local_search.improve import LocalSearch
from aco.local_search.operators.chains import Chains
from aco.schedules import Cycle
from aco.space import Schedule
from tests.aco.mains import Main


def with_kinds(main, *kinds, **fields):
    main.space = replace(main.space, kinds=kinds, **fields)
    return main


def proposals(space, design, rounds=200, **keys):
    moves, rng, designs = ChainMoves(space, Chains(**keys)), np.random.default_rng(0), np.tile(design, (16, 1))
    return np.vstack([moves.propose(designs.astype(np.int16), np.full(16, np.inf), rng) for _ in range(rounds)])


def test_a_chain_visits_designs_as_often_as_boltzmann_says():
    # One chain on two options. It always leaves the dear one, and enters it by the Metropolis rule.
    main = with_kinds(Main(points=1, options=2, head=1e4), Sizes([0]))
    keys = {"count": 1, "replaced_share": 0.0, "last_temperature": 2.0, "temperature": 2.0}
    main.apply(Chains(steps=3000, **keys), design=[0])
    proposed = np.array(main.solved[1:])[:, 0]
    # The weak option is proposed only from the dear one, which costs one median move more.
    assert (proposed == 0).sum() / (proposed == 1).sum() == pytest.approx(np.exp(-1 / 2), abs=0.04)


def test_the_chains_find_the_optimum_with_pumps_among_the_pipes():
    main = Main(points=7, pumps=(0, 3))
    found = [main.apply(Chains(steps=200, temperature=2.0), seed=seed).scores for seed in range(5)]
    assert np.median(found, axis=0).tolist() == [pytest.approx(main.optimum), 0, 0]


def test_the_chains_stop_within_a_step_when_time_is_up_and_keep_their_best():
    # Each design takes a second of a made-up clock, so the time runs out early in the first step.
    main = Main(points=7, pumps=(0, 3))
    task = LocalSearchTask(main.space.strongest, max_evaluations=1000, operators=(Chains(steps=200),))
    LocalSearch(main.space, main).improve(task, lambda: 4.5 - len(main.solved))
    assert len(main.solved) == 5
    main.solved.clear()
    result = LocalSearch(main.space, main).improve(task, lambda: 22.5 - len(main.solved))
    assert len(main.solved) <= 24 and result.scores[0] < main.space.dearest


def test_a_decision_after_a_schedule_is_moved_and_the_schedule_keeps_its_starts():
    space = replace(Main(points=8, options=2).space, kinds=(), equipment=7, schedules=(Schedule(1, 6, 1),))
    proposed = proposals(space, [0] * 8)
    assert proposed.any(axis=0).all()
    assert (proposed[:, 1:7] > np.roll(proposed[:, 1:7], 1, axis=1)).sum(axis=1).max() == 1


def test_sizes_mostly_take_one_step_and_plain_choices_any_option():
    shares = {}
    for kind in (Sizes, Choice):
        proposed = proposals(with_kinds(Main(points=1, options=9), kind([0])).space, [4], further_move=0.0)
        shares[kind] = (np.abs(proposed - 4) == 1).mean()
    assert shares == {Sizes: pytest.approx(3 / 4, abs=0.03), Choice: pytest.approx(2 / 8, abs=0.03)}


def test_a_move_whose_estimated_energy_is_too_high_is_drawn_again():
    main = with_kinds(
        Main(points=6, options=2), Cycle(range(6), max_starts=6), energy_estimates=np.tile([0, 1.0], (6, 1))
    )
    designs = np.tile(np.int16([1, 1, 1, 0, 0, 0]), (16, 1))
    free, bound = (
        ChainMoves(main.space, Chains()).propose(designs, np.full(16, most), np.random.default_rng(0))
        for most in (9.0, 0.0)
    )
    assert free.sum(axis=1).max() > 3 == bound.sum(axis=1).max()


@dataclass(frozen=True)
class Band(Choice):
    """A new kind of choice: two levels, of which the second is always the higher."""

    is_ordered = True

    def mend(self, designs):
        low, high = self.points
        designs[:, high] = np.maximum(designs[:, high], 1)
        designs[:, low] = np.minimum(designs[:, low], designs[:, high] - 1)

    def move(self, design, rng):
        design[self.points] = 0, 4

    def count(self, option_counts):
        return 10

    def combinations(self, option_counts):
        yield self.points, np.array(list(itertools.combinations(range(5), 2)), np.int16)[::-1]


@pytest.mark.parametrize(("algorithm", "evaluations"), [("guided", 1500), ("guided", 20_000), ("ga", 5000)])
def test_a_new_kind_of_choice_is_one_class(algorithm, evaluations):
    main = with_kinds(Main(pumps=(1, 4)), Band([1, 4]), Sizes([0, 2, 3, 5], predicted=True))
    designs = np.array([each for each in itertools.product(range(5), repeat=6) if each[1] < each[4]])
    cost, violation, _ = main.table(designs)
    search = main.search(evaluations, algorithm)
    assert search.archive.best_cost == pytest.approx(cost[violation == 0].min()) and search.space.design_count == 6250
    assert all(design[1] < design[4] for design in main.solved)


def test_the_chains_try_a_kinds_own_move():
    space = with_kinds(Main(points=2), Band([0, 1])).space
    assert (proposals(space, [2, 3], further_move=0.0) == (0, 4)).all(axis=1).mean() == pytest.approx(0.3, abs=0.03)
