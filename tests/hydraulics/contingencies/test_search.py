"""The prediction and the search under fires and outages."""

import numpy as np
import pytest

from aco.local_search.improve import LocalSearch
from aco.local_search.task import LocalSearchTask
from hydraulics import Evaluator
from pipeline import optimise
from pipeline.running.space import search_space
from tests.hydraulics.contingencies.witness import PIPES, TOWN, VALVED, every_design, least_pressures
from tests.networks import make_problem

STANDARD = """cases:
  - {name: peak, min_pressure: 20 m}
  - {name: fires, fire_flow: 12 L/s, min_pressure: 14 m}
  - {name: bursts, outage: all, min_pressure: 10 m}"""
FOSSOLO = "epyt:asce-tf-wdst/foss_poly_1.inp"
SMALL_SIZES = "diameter (mm),price (EUR/m)\n" + "".join(f"{size},{size**1.5 / 50:.2f}\n" for size in range(25, 250, 20))


@pytest.fixture(scope="module")
def optimum(tmp_path_factory):
    designs = every_design()
    costs = np.array([20, 26, 43, 58])[designs] @ [800, 600, 750, 500, 650, 700]
    order = np.argsort(costs, kind="stable")
    order = order[designs[order, PIPES.index("main")] > 1]  # 39 L/s would lose over 100 m in a smaller main.
    pressures = least_pressures(tmp_path_factory.mktemp("optimum"), designs[order], 12)
    return next(
        cost for cost, each in zip(costs[order], pressures, strict=True) if min(np.subtract(each, (20, 14, 10))) >= 0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "solver"), [("guided", "auto"), ("guided", "epanet"), ("mmas", "auto"), ("ga", "epanet")]
)
def test_the_search_finds_the_optimum_of_enumeration(tmp_path, optimum, algorithm, solver):
    """Outages cut junctions off here. With only 4,096 designs it says little of a search, as tests/search does."""
    problem, evaluations = make_problem(tmp_path, cases=STANDARD), 200 if algorithm == "guided" else 5000
    result = optimise(problem, algorithm, solver=solver, evaluations=evaluations, target=optimum)
    assert (result.cost, result.feasible, result.rejected) == (optimum, True, 0)
    assert [case.scenarios for case in result.certificate.cases] == [1, 5, 6]


@pytest.mark.parametrize("network", [TOWN, VALVED], ids=["batch", "epanet"])
@pytest.mark.parametrize(
    ("actions", "keys"),
    [
        ("size", "fire_flow: {default: 15 L/s, G: 9 L/s}"),
        ("size", "outage: all"),
        ("size", "fire_flow: 15 L/s, max_velocity: {south: 0.3 m/s}"),
        ("keep, duplicate", "outage: [north, south, cross, riser]"),
    ],
)
def test_the_prediction_follows_a_true_solve(tmp_path, network, actions, keys):
    decisions = f"decisions: [{{pipes: ['*', east], exclude: [shut], actions: [{actions}], roughness: 120}}]"
    cases = f"cases: [{{nodes: demand, min_pressure: {{E: 90 m}}, allow: [pump_runout], {keys}}}]"
    cases = cases.replace("90 m", "1 m") if "velocity" in keys else cases
    problem = make_problem(tmp_path, network=network, decisions=decisions, cases=cases)
    evaluator, witness = Evaluator(problem), Evaluator(problem, "epanet").case_solvers[0]
    design, points = np.full(len(problem.costs), 2, np.int16), np.arange(len(problem.costs))
    solved = evaluator.solve(design)
    limits, margins, effects, _ = solved.predict_by_limit(points, np.stack([design - 1, design + 1]).astype(np.int64))
    numbers = np.array([solved.scenario_of(limit)[1] for limit in limits])
    tried = np.unique(numbers)
    before, predicted, true = witness.solve(design, tried).least, [], []
    assert [margins[numbers == number].min() for number in tried] == pytest.approx(before, abs=0.02)
    for move in range(effects.shape[1]):
        changed = design + np.where(points == move % len(points), 1 if move >= len(points) else -1, 0).astype(np.int16)
        predicted.append([(margins + effects[:, move])[numbers == number].min() for number in tried] - before)
        true.append(witness.solve(changed, tried).least - before)
    felt = np.abs(true) > 0.05
    assert felt.sum() > 15
    assert np.quantile(np.abs(np.array(predicted)[felt] / np.array(true)[felt] - 1), 0.75) < 0.25


def fossolo(folder):
    cases = "cases: [{min_pressure: 40 m}, {fire_flow: 10 L/s, min_pressure: 20 m}, {outage: all, min_pressure: 20 m}]"
    return make_problem(folder, network=FOSSOLO, prices=SMALL_SIZES, cases=cases)


@pytest.mark.slow
def test_annealing_beats_as_many_evaluations_of_descents(tmp_path):
    problem = fossolo(tmp_path)
    search, start = LocalSearch(search_space(problem), Evaluator(problem)), problem.largest_design
    annealed = [
        search.improve(LocalSearchTask(start, seed, 350, greedy_sizing=True, annealing=300)) for seed in range(9)
    ]
    descended = [search.improve(LocalSearchTask(start, seed, 60, greedy_sizing=True)) for seed in range(30)]
    assert sum(each.evaluations for each in descended) > max(each.evaluations for each in annealed)
    assert not any(each.scores[1] for each in annealed)
    assert np.median([each.scores[0] for each in annealed]) < 0.98 * min(each.scores[0] for each in descended)


def test_annealing_cools_in_the_time_that_is_left(tmp_path):
    problem, solves = fossolo(tmp_path), []

    class Counting(Evaluator):
        def solve(self, design):
            solves.append(design)
            return super().solve(design)

    task = LocalSearchTask(problem.largest_design, 1, 10**6, greedy_sizing=True, annealing=10**5)
    result = LocalSearch(search_space(problem), Counting(problem)).improve(task, lambda: 200 - len(solves))
    assert result.scores[1] == 0
    assert 100 < result.found_at <= result.evaluations < 200
