"""Each heuristic that comes before a descent, on real networks."""

import itertools

import numpy as np
import pytest

from aco.local_search.improve import LocalSearch
from aco.local_search.task import LocalSearchTask
from hydraulics import Evaluator, load_problem
from pipeline.running.space import search_space
from tests.networks import make_problem, with_sections


@pytest.fixture(scope="module")
def from_the_largest_sizes():
    problem = load_problem("balerma")
    search = LocalSearch(search_space(problem), Evaluator(problem, "epanet"))
    return lambda **task: [
        search.improve(LocalSearchTask(problem.largest_design, seed, 11, **task)) for seed in range(3)
    ]


def test_greedy_sizing_leads_scouts_to_different_feasible_designs(from_the_largest_sizes):
    alone, scouts = from_the_largest_sizes(), from_the_largest_sizes(greedy_sizing=True)
    assert (alone[0].design != alone[1].design).mean() < 0.05 < (scouts[0].design != scouts[1].design).mean()
    assert all(scout.scores[0] < 2 * 1_920_500 and scout.scores[1] == 0 for scout in scouts)


def test_joint_sizing_gets_further_than_a_descent_in_as_many_solves(from_the_largest_sizes):
    alone, joint = from_the_largest_sizes(), from_the_largest_sizes(joint_sizing=True)
    assert max(result.scores[0] for result in joint) < 0.95 * min(result.scores[0] for result in alone)


def test_the_relaxation_finds_the_sizes_that_calculus_gives_for_pipes_in_series(tmp_path):
    # With cost ∝ D^1.5, the cheapest diameters go with Q^(1.852 / 6.371), and together lose the 20 m that are spare.
    flows, exponent = np.array([0.100, 0.030, 0.005]), 1.852 / 6.371
    scale = (10.667 * 1000 / 120**1.852 * (flows ** (1.852 - 4.871 * exponent)).sum() / 20) ** (1 / 4.871)
    sizes = np.geomspace(50, 600, 60).round(1)
    network = (
        "[JUNCTIONS]\nA 0 70\nB 0 25\nC 0 5\n[RESERVOIRS]\nR 50\n[PIPES]\n"
        "a R A 1000 99 120\nb A B 1000 99 120\nc B C 1000 99 120\n[OPTIONS]\nUnits LPS\n"
    )
    prices = "diameter (mm),price (EUR/m)\n" + "".join(f"{size},{size**1.5 / 100:.3f}\n" for size in sizes)
    problem, solved = make_problem(tmp_path, network=network, prices=prices, cases="cases: [{min_pressure: 30 m}]"), []

    class Recorder(Evaluator):
        def solve(self, design):
            solved.append(design)
            return super().solve(design)

    task = LocalSearchTask(problem.largest_design, max_evaluations=1000, relaxation=150)
    LocalSearch(search_space(problem), Recorder(problem, "epanet")).improve(task)
    assert sizes[solved[1]] == pytest.approx(1000 * scale * flows**exponent, rel=0.03)


@pytest.mark.parametrize(
    ("name", "steps", "ceiling"),
    [
        ("balerma", {"relaxation": 100, "convexity": 0.3, "annealing": 100}, 1.01 * 1_920_500),  # Its record.
        ("fossolo", {"annealing": 600}, 1.03 * 29_203),  # The design in its file.
    ],
)
def test_one_scout_comes_near_the_best_known_design_and_counts_every_step(name, steps, ceiling):
    problem = load_problem(name)
    search = LocalSearch(search_space(problem), Evaluator(problem, "epanet"))
    scout, descent = (
        search.improve(LocalSearchTask(problem.largest_design, max_evaluations=1200, **each)) for each in (steps, {})
    )
    assert scout.scores[1] == 0
    assert scout.scores[0] < ceiling < descent.scores[0]
    assert scout.evaluations > steps["annealing"] + steps.get("relaxation", 0)


def test_a_scout_leaves_a_sustaining_valve_the_head_to_feed_its_zone(tmp_path):
    network = with_sections("[JUNCTIONS]\nF 5 0\nG 5 1\n[VALVES]\nV E F 100 PSV 30 0\n[PIPES]\nlow F G 300 100 120")
    problem = make_problem(tmp_path, network=network, cases="cases: [{min_pressure: 5 m}]")
    task = LocalSearchTask(problem.largest_design, max_evaluations=500, relaxation=60, annealing=60)
    designs = np.array(list(itertools.product(*map(range, problem.option_counts[:-1]), [0])))
    cost, violation, _ = Evaluator(problem, "epanet").evaluate(designs)
    solved = []

    class Recorder(Evaluator):
        def solve(self, design):
            solved.append(super().solve(design))
            return solved[-1]

    result = LocalSearch(search_space(problem), Recorder(problem, "epanet")).improve(task)
    assert solved[1].scores[0] > 0.9 * cost[violation == 0].min() > 1.05 * cost.min()  # The relaxation's design.
    assert result.scores.tolist() == [pytest.approx(cost[violation == 0].min(), rel=0.03), 0, 0]
