"""Which operators the guided colony applies, and the keys that set them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aco import LocalSearchTask, SearchSpace, create_algorithm
from aco.algorithms import guided
from aco.choices import Sizes
from aco.local_search.improve import LocalSearch
from aco.local_search.operator import Operator
from aco.local_search.operators import built_in_operators
from aco.local_search.operators.annealing import Annealing
from aco.local_search.operators.chains import Chains
from aco.local_search.operators.descent import Descent
from aco.local_search.operators.greedy_sizing import GreedySizing
from aco.local_search.operators.joint_sizing import JointSizing
from aco.local_search.operators.pareto import Pareto
from aco.local_search.operators.relaxation import Relaxation
from aco.local_search.operators.screening import Screening
from aco.local_search.operators.upgrading import Upgrading
from aco.schedules import Cycle
from aco.search import Budget, Search
from pipeline.store.parquet import read_rows
from tests.aco.mains import Main

OF_PIPES = ["Relaxation", "GreedySizing", "JointSizing", "Annealing", "Descent"]


@pytest.mark.parametrize(
    ("main", "keys", "expected"),
    [
        (Main(), {}, OF_PIPES),
        (Main(), {"annealing": 0}, ["GreedySizing", "JointSizing", "Descent"]),
        (Main(), {"steps": 1}, []),
        (Main(has_front=True), {}, [*OF_PIPES, "Pareto"]),
        (Main(pumps=(0,)), {}, ["Chains", *OF_PIPES]),
        (Main(pumps=range(6)), {}, ["Chains"]),
        (Main(hidden_cost=lambda designs: 0), {}, ["Chains", *OF_PIPES, "Probing"]),
    ],
)
def test_only_the_operators_that_support_the_space_are_loaded(main, keys, expected):
    main.search(5, **keys)
    assert main.preloaded == expected


@pytest.mark.slow
@pytest.mark.parametrize("off", built_in_operators())
def test_each_operator_is_applied_unless_its_key_switches_it_off(monkeypatch, off):
    applied = set()
    for kind in built_in_operators():
        monkeypatch.setattr(kind, "run", lambda self, trajectory: applied.add(type(self)))
    (key,) = (key for key, name in off.config_keys().items() if name == "enabled")
    Main(40, pumps=(0,), head=1e3, has_front=True, hidden_cost=lambda designs: 0).search(400, **{key: False})
    Main(120, pumps=(0,), head=1e4, is_built=True).search(400, **{key: False})
    assert applied == set(built_in_operators()) - {off, *[Screening] * (off is Upgrading)}


def test_a_key_reaches_its_operator_and_is_recorded_only_if_it_is_set():
    algorithm = create_algorithm("guided", Main().space, {"descent_repairs": 7})
    assert algorithm.local_search_tasks(algorithm.ask(), 1000)[0].operators[-1].repairs == 7
    assert set(guided.Parameters(descent_repairs=7).model_dump()) - set(guided.Parameters().model_dump()) == {
        "descent_repairs"
    }


@pytest.mark.parametrize("keys", [{"chains_count": 0}, {"annealing_memory": 1.5}, {"annealing_steps": 5}])
def test_a_key_that_is_out_of_range_or_an_ants_own_is_refused(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        create_algorithm("guided", Main().space, keys)


@pytest.mark.slow
def test_tune_reaches_the_keys_of_operators(antpipe):
    keys = "algorithm.descent_enabled=true,false", "algorithm.greedy_sizing_rounds=interval(1,9)"
    small = "budget.evaluations=100", "tune.trials=6", "tune.seeds=1", "tune.fresh_seeds=3"
    reply = antpipe(
        "tune", "problem=hanoi", "algorithm.annealing=0", *keys, *small, "executor=local", "tracking=none", "out=out"
    )
    assert reply.code == 0, reply.err
    trials = read_rows(Path("out/trials.parquet"))[1:]
    assert {trial["algorithm.descent_enabled"] for trial in trials} == {True, False}
    assert {type(trial["algorithm.greedy_sizing_rounds"]) for trial in trials} == {int}
    assert len({trial["score"] for trial in trials}) > 1
    assert list(json.loads(Path("out/tuned.json").read_text())) == [key.partition("=")[0] for key in keys]
    assert "Did you mean 'algorithm.descent_repairs'" in antpipe("run", "algorithm.descent_repair=1").err


def test_a_new_operator_is_one_class():
    class Weakest(Operator):
        stage, for_every_ant = 0, True

        def run(self, trajectory):
            trajectory.visit(np.zeros(trajectory.space.points, np.int16))

    class Colony(guided.Algorithm):
        operators = (*guided.Algorithm.operators, Weakest)

    main = Main()
    colony = Colony(main.space, guided.Parameters().scaled(main.space), np.random.default_rng(0), None)
    Search(colony, main.space, main, Budget(50)).run()
    assert main.solved[:2] == [[4] * 6, [0] * 6]


@pytest.mark.parametrize(
    ("fields", "operators"),
    [
        ({}, [Descent()]),
        ({"greedy_sizing": True, "joint_sizing": True}, [GreedySizing(), JointSizing(), Descent()]),
        ({"relaxation": 30, "convexity": 0.3}, [Relaxation(steps=30, convexity=0.3), Descent()]),
        (
            {"annealing": 40, "temperature": 0.7},
            [Annealing(steps=40, temperature=0.7), Descent(follows_annealing=True)],
        ),
        ({"chain_steps": 5, "temperature": 0.7}, [Chains(steps=5, temperature=0.7), Descent()]),
        ({"exploration": 50}, [Descent(), Pareto(evaluations=50)]),
    ],
)
def test_the_fields_of_a_task_stand_for_operators(fields, operators):
    first, second, front = Main(has_front=True), Main(has_front=True), np.empty((2, 0))
    LocalSearch(first.space, first).improve(LocalSearchTask(first.space.strongest, 0, 10_000, front=front, **fields))
    second.apply(*operators, front=front)
    assert first.solved == second.solved


def test_kinds_in_any_order_give_the_released_fields():
    plain = SearchSpace(np.ones((6, 2)), np.full(6, 2), np.ones(6), ((),) * 6)
    space = replace(plain, kinds=(Cycle(range(3), max_starts=1), Sizes([3, 5], predicted=True), Sizes([4])))
    assert (space.pipes, space.equipment, space.schedules, space.hardware.tolist()) == (2, 4, ((0, 3, 1),), [4])
    assert replace(plain, equipment=2).is_predicted.tolist() == [True] * 4 + [False] * 2
    with pytest.raises(ValueError, match="each of the points from 0 to 5 once"):
        replace(plain, kinds=(Sizes(range(5)),))


def test_scouts_try_other_options_of_a_decision_that_follows_a_schedule():
    kinds = Sizes(range(40), predicted=True), Cycle(range(40, 44), max_starts=4), Sizes([44])
    designs = create_algorithm("guided", replace(Main(45).space, kinds=kinds), {"ants": 32}).ask()
    assert (designs[:, 40:44] == 4).all() and (designs[:, 44] < 4).any()
