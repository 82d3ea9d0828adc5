import numpy as np
import pytest

from aco.local_search.improve import LocalSearch
from aco.local_search.linear_model import LinearModel, exchange, repair_and_trim
from aco.local_search.task import LocalSearchTask
from tests.aco import toy


def one_limit(margin, effects, costs):
    """One move per point, from option 0 to option 1."""
    points = len(costs)
    arrays = (np.array(values, np.float32) for values in ([margin], [effects], costs))
    return LinearModel(*arrays, np.ones(points, np.int64), np.zeros(points, np.int64), np.zeros(points, bool))


def test_repair_buys_the_most_margin_per_cost_and_counts_only_what_is_missing():
    # 2 for 2 comes first. Then 1 is missing, which costs 3 by the third move and 8 by the first.
    model = one_limit(-3, [9, 2, 1], [8, 2, 3])
    assert repair_and_trim(model, 9)
    assert model.chosen.tolist() == [0, 1, 1]


def test_trim_takes_what_fits_and_no_more_than_its_limit():
    model, limited = (one_limit(3, [-4, -1, -2], [-50, -5, -6]) for _ in range(2))
    repair_and_trim(model, 9)
    repair_and_trim(limited, 1)
    assert (model.chosen.tolist(), limited.chosen.tolist()) == ([0, 1, 1], [0, 1, 0])


def test_exchange_pays_for_one_move_with_two_others():
    model = one_limit(0, [4, -2, -2], [10, -6, -7])
    exchange(model, 9, 10, np.ones(3, np.float32))
    assert model.chosen.tolist() == [1, 1, 1]


class Simulator:
    """The toy problem, with predictions that are `gain` times the truth."""

    def __init__(self, gain):
        self.gain, self.solves = gain, 0

    def solve(self, design):
        self.solves += 1
        return SolvedDesign(design, self.gain)


class SolvedDesign:
    def __init__(self, design, gain):
        self.design, self.gain = design, gain
        self.scores = np.array(toy.evaluate(design[None]))[:, 0]

    def predict(self, points, options):
        effects = self.gain * (options - self.design[points]).reshape(1, -1)
        return (
            np.array([self.design.sum() - toy.NEED], np.float32),
            effects.astype(np.float32),
            np.ones(options.size, bool),
        )


def improve(simulator, allowance=60):
    task = LocalSearchTask(toy.SPACE.strongest, max_evaluations=allowance)
    return LocalSearch(toy.SPACE, simulator).improve(task)


def test_an_exact_model_reaches_the_optimum_in_a_few_solves():
    simulator = Simulator(gain=1)
    result = improve(simulator)
    assert result.scores.tolist() == [toy.optimum(), 0, 0]
    assert result.evaluations == simulator.solves <= 4


@pytest.mark.parametrize("gain", [0, 0.2, -1])
def test_a_poor_model_still_improves_by_true_solves(gain):
    cost, violation, _ = improve(Simulator(gain)).scores
    assert violation == 0
    assert cost < toy.SPACE.cost(toy.SPACE.strongest)


def test_an_ant_keeps_to_its_allowance():
    simulator = Simulator(gain=0)
    assert improve(simulator, allowance=2).evaluations == simulator.solves == 2


def test_a_design_with_no_margin_is_improved_by_exchanges():
    design = np.array([3, 3, 1, 0, 0], np.int16)
    result = LocalSearch(toy.SPACE, Simulator(gain=1)).improve(LocalSearchTask(design, max_evaluations=60))
    assert result.scores.tolist() == [toy.optimum(), 0, 0]


def test_an_ants_own_change_stays_while_the_rest_settles():
    def first_step(fixed):
        task = LocalSearchTask(toy.SPACE.strongest, max_evaluations=2, fixed=fixed)
        return LocalSearch(toy.SPACE, Simulator(gain=1)).improve(task).design

    assert first_step(())[0] < first_step((0,))[0] == 3
