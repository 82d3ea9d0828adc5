import itertools

import numpy as np
import pytest

from hydraulics import Evaluator
from hydraulics.prediction.tree import Bounds, cheapest_options, spanning_tree
from tests.hydraulics.reference import random_problem
from tests.networks import HAMLET, make_problem, with_sections

# A short main, close sizes and a low default limit keep every head within the range of one sizing.
LOOPED = HAMLET.replace("main S A 800", "main S A 300")
# No loop, and one pipe drawn against its flow.
BRANCHED = LOOPED.replace("cross C D 650 150 120 0 Open\n", "").replace("south A C", "south C A")
PRICES = "diameter (mm),price (EUR/m)\n200,58\n210,61\n220,67\n235,71\n"


def resized(problem, design, free=None, damping=1.0):
    free = np.ones(len(design), bool) if free is None else np.array(free)
    return Evaluator(problem, "epanet").solve(np.array(design, np.int16)).resize(free, damping)


def optimum(problem):
    designs = np.array(list(itertools.product(*map(range, problem.choices.option_counts))), np.int16)
    cost, violation, _ = Evaluator(problem, "epanet").evaluate(designs)
    return designs[np.where(violation == 0, cost, np.inf).argmin()].tolist()


def test_the_tree_takes_links_in_the_order_given_and_lists_children_first():
    # A square 0-1-2-root, with node 3 hung on node 1 and node 4 joined to nothing.
    start, end = np.array([5, 0, 1, 2, 3]), np.array([0, 1, 2, 5, 1])
    tree = spanning_tree(5, start, end, np.array([3, 2, 0, 1, 4]))
    assert tree.is_left_out.tolist() == [False, True, False, False, False]
    assert (tree.parent[:4].tolist(), tree.link[:4].tolist()) == ([5, 2, 5, 1], [0, 2, 3, 4])
    assert [node for node in tree.order if node] == [3, 1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_dynamic_programming_agrees_with_enumeration(seed):
    rng, nodes = np.random.default_rng(seed), 7
    parent = np.array([rng.integers(node + 1, nodes + 1) for node in range(nodes)])
    tree = spanning_tree(nodes, parent, np.arange(nodes), np.arange(nodes))
    drops = np.c_[np.zeros(nodes), rng.integers(1, 50, nodes), -rng.integers(1, 50, nodes)]
    extra = np.c_[np.zeros(nodes), -rng.uniform(1, 9, nodes), rng.uniform(1, 9, nodes)]
    bounds = Bounds(
        -rng.integers(-10, 60, nodes) * 1.0, rng.integers(15, 60, nodes) * 1.0, 5.0, rng.random(nodes) / 500
    )

    def price(options):
        change = np.zeros(nodes + 1)
        for node in reversed(range(nodes)):
            change[node] = change[parent[node]] - drops[node, options[node]]
        beyond = np.maximum(0, np.maximum(bounds.least - change[:-1], change[:-1] - bounds.most))
        return extra[range(nodes), options].sum() + bounds.penalty * beyond.sum() + bounds.damping @ change[:-1] ** 2

    least = min(price(list(options)) for options in itertools.product(range(3), repeat=nodes))
    assert price(cheapest_options(tree, drops, extra, bounds)[:nodes]) == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("start", [0, 3])
@pytest.mark.parametrize(
    "cases",
    [
        "[{min_pressure: {default: 20 m, D: 37.7 m}}]",
        "[{min_pressure: {default: 20 m, E: 41.3 m}}]",
        "[{min_pressure: 20 m, max_velocity: 1.1 m/s}]",
        "[{demand_multiplier: 0.5, min_pressure: 20 m}, {min_pressure: {default: 20 m, D: 37.7 m}}]",
    ],
)
def test_one_sizing_of_a_branched_network_is_its_optimum(tmp_path, cases, start):
    problem = make_problem(tmp_path, network=BRANCHED, prices=PRICES, cases=f"cases: {cases}")
    best = optimum(problem)
    assert 0 < sum(best) < 15
    assert resized(problem, [start] * 5).tolist() == best


def test_a_zone_behind_an_active_valve_is_sized_from_the_valve(tmp_path):
    zone = "[JUNCTIONS]\nF 5 0\nG 5 30\n[VALVES]\nV A F 200 PRV 22.4 0\n[PIPES]\nlow F G 500 200 120"
    problem = make_problem(tmp_path, network=with_sections(zone, BRANCHED), prices=PRICES)
    best = optimum(problem)
    assert best[:5] == [0] * 5 and best[5] > 0
    assert resized(problem, [0] * 6).tolist() == best


def test_fixed_points_and_groups_keep_their_options(tmp_path):
    decisions = "decisions: [{pipes: [north, east], together: true}, {pipes: [main, south, spur]}]"
    problem = make_problem(tmp_path, network=BRANCHED, prices=PRICES, decisions=decisions)
    assert resized(problem, [3] * 4, free=[True, True, False, True]).tolist() == [3, 0, 3, 0]


def test_damping_holds_the_heads_at_the_ends_of_a_loop(tmp_path):
    problem = make_problem(tmp_path, network=LOOPED, prices=PRICES)
    # The spur alone has no loop behind it. The pipe that closes the loop is never resized.
    assert resized(problem, [3] * 6, damping=1e9).tolist() == [3, 3, 3, 3, 3, 0]
    assert sorted(resized(problem, [3] * 6, damping=0)) == [0, 0, 0, 0, 0, 3]


@pytest.mark.parametrize("seed", range(4))
def test_it_saves_with_pumps_check_valves_and_every_action(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    design = resized(problem, problem.largest_design)
    assert ((design >= 0) & (design <= problem.largest_design)).all()
    assert problem.cost(design) < problem.cost(problem.largest_design)
