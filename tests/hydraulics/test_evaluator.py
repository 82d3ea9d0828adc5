import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hydraulics import Evaluator, check, load_problem
from hydraulics.problem.limits.limit import UNSOLVED
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.reference import bundled_problem, random_designs, random_problem
from tests.networks import HAMLET, make_problem, with_sections

ONE_PIPE = "[JUNCTIONS]\nJ 10 20\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 100 120\n[OPTIONS]\nUnits LPS\n"
PROBLEMS = {
    "three load cases": lambda _: load_problem("fourteen_pipe"),
    "duplicates": lambda _: load_problem("new_york"),
    "every action": lambda folder: random_problem(folder, 1),
    "controls and tanks": lambda folder: bundled_problem(
        folder, "asce-tf-wdst/Net3.inp", "min_pressure: 40 ft, duration: file"
    ),
    "valves and rules": lambda folder: bundled_problem(
        folder, "asce-tf-wdst/BWSN_Network_1.inp", "min_pressure: 9 ft, duration: 6 h"
    ),
    "leaks": lambda folder: make_problem(folder, network=with_sections("[LEAKAGE]\nnorth 9 0.1\n[EMITTERS]\nD 0.5")),
    "pressure-driven": lambda folder: make_problem(
        folder, network=with_sections("[OPTIONS]\nDemand Model PDA\nRequired Pressure 25")
    ),
}


@pytest.mark.parametrize("solver", ["epanet", "batch"])
def test_one_pipe_worked_on_paper(tmp_path, solver):
    # Hazen-Williams in SI: h = 10.667 · 1000 · 0.02^1.852 / (120^1.852 · d^4.871), and 20 m may be lost.
    loss = 10.667 * 1000 * 0.02**1.852 / (120**1.852 * np.array([0.08, 0.1, 0.15, 0.2]) ** 4.871)
    cost, violation, _ = Evaluator(make_problem(tmp_path, network=ONE_PIPE), solver).evaluate(np.arange(4)[:, None])
    assert cost.tolist() == [20_000, 26_000, 43_000, 58_000]
    assert violation == pytest.approx(np.maximum(loss - 20, 0), rel=1e-3)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_order_and_history_change_no_bit(tmp_path, kind):
    problem = PROBLEMS[kind](tmp_path)
    designs = random_designs(problem, 40)
    order = np.random.default_rng(1).permutation(len(designs))
    used = Evaluator(problem, "epanet")
    first, shuffled = np.array(used.evaluate(designs)), np.array(used.evaluate(designs[order]))
    assert np.array_equal(first[:, order], shuffled)
    assert np.array_equal(first[:, -1:], Evaluator(problem, "epanet").evaluate(designs[-1:]))
    assert len(set(first[1])) > 5


@pytest.mark.parametrize("solver", ["epanet", "batch"])
@pytest.mark.parametrize("seed", range(4))
def test_cost_and_verdict_agree_with_the_certificate(tmp_path, seed, solver):
    problem = random_problem(tmp_path, seed)
    designs = np.concatenate([random_designs(problem, 12, seed), random_designs(problem, 8, seed, least=2)])
    designs[:4] //= 3
    cost, violation, _ = Evaluator(problem, solver).evaluate(designs)
    certificates = [check(problem, design) for design in designs]
    assert cost == pytest.approx([certificate.cost for certificate in certificates])
    assert (violation == 0).tolist() == [certificate.feasible for certificate in certificates]
    assert 0 < (violation == 0).sum() < len(designs)


def test_violations_are_in_metres_for_a_network_in_feet():
    problem = load_problem("new_york")
    nothing_built = np.zeros(21, np.int16)
    violation = Evaluator(problem).evaluate(nothing_built[None]).violation[0]
    assert violation == pytest.approx(-check(problem, nothing_built).margin * 0.3048, abs=0.005)


def test_a_tank_that_does_not_recover_is_a_violation(tmp_path):
    problem = bundled_problem(
        tmp_path, "asce-tf-wdst/Net1.inp", "min_pressure: 1 ft, duration: 18 h, tanks_recover: true"
    )
    (drained,) = check(problem, "as_built").violations
    assert drained.kind == "tank_level"
    violation = Evaluator(problem).evaluate(problem.as_built()[None]).violation[0]
    assert violation == pytest.approx(drained.amount * 0.3048, abs=0.005)


def test_an_unbalanced_design_is_infeasible_and_the_batch_goes_on(tmp_path):
    problem = make_problem(tmp_path, network=HAMLET.replace("Units LPS", "Units LPS\nTrials 1\nUnbalanced Stop"))
    assert Evaluator(problem, "epanet").evaluate(random_designs(problem, 3)).violation.tolist() == [UNSOLVED] * 3


@pytest.mark.parametrize("designs", [[[0] * 5], [[4] * 6], [[-1] * 6], [[65_536] * 6], [[0.5] * 6]])
def test_designs_outside_the_space_are_refused(tmp_path, designs):
    with pytest.raises(ValueError, match="option"):
        Evaluator(make_problem(tmp_path), "epanet").evaluate(np.array(designs))


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.data())
def test_both_solvers_agree_with_the_certificate_on_any_network_and_design(tmp_path, seed, data):
    problem = random_problem(tmp_path, seed)
    least = data.draw(st.integers(0, 2))
    design = np.array([data.draw(st.integers(least, count - 1)) for count in problem.option_counts])
    certificate = check(problem, design)
    assume(all(found.amount is not None for found in certificate.violations))
    for solver in ("epanet", "batch"):
        with Evaluator(problem, solver) as evaluator:
            cost, violation, _ = evaluator.evaluate(design[None])
        assert cost[0] == pytest.approx(certificate.cost)
        assert (violation[0] == 0) == certificate.feasible
        assert violation[0] == pytest.approx(certificate.worst_violation, rel=0.01, abs=0.01)


@pytest.mark.parametrize("solver", ["epanet", "batch"])
def test_a_maximum_pressure_worked_on_paper(tmp_path, solver):
    loss = 10.667 * 1000 * 0.02**1.852 / (120**1.852 * np.array([0.15, 0.2]) ** 4.871)
    problem = make_problem(tmp_path, network=ONE_PIPE, cases="cases: [{max_pressure: 30 m}]")
    violation = Evaluator(problem, solver).evaluate(np.array([[2], [3]])).violation
    assert violation == pytest.approx(np.maximum(10 - loss, 0), abs=0.01)


def test_a_design_that_passes_only_at_a_loose_accuracy_fails_in_the_search_and_the_certificate(tmp_path):
    loose, tight = (with_sections(f"[OPTIONS]\nAccuracy {accuracy}") for accuracy in (0.1, 1e-5))
    seems, is_really = (solve(tmp_path, network)[0].pressure for network in (loose, tight))
    node = max("ABCDE", key=lambda node: seems[node] - is_really[node])
    assert seems[node] - is_really[node] > 0.001
    cases = f"cases: [{{min_pressure: {{{node}: {(seems[node] + is_really[node]) / 2:.6f} m}}}}]"
    problem = make_problem(tmp_path, network=loose, decisions="decisions: [{pipes: all, actions: [keep]}]", cases=cases)
    assert [found.element for found in check(problem, "as_built").violations] == [node]
    assert Evaluator(problem, "epanet").evaluate(problem.as_built()[None]).violation[0] > 0
