"""The indices of resilience, in every solver, the certificate and the prediction."""

import numpy as np
import pytest

from hydraulics import Evaluator, check, load_problem
from hydraulics.patching.files import network_file
from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, make_problem, with_sections

DEMANDS = {"A": 5, "B": 8, "C": 11, "D": 6, "E": 9}


@pytest.mark.parametrize("index", ["network_resilience", "resilience"])
def test_the_index_is_that_of_the_papers(tmp_path, index):
    decisions = "decisions: [{pipes: [north], actions: [keep, duplicate], roughness: 120}]"
    problem, design = make_problem(tmp_path, decisions=decisions).with_front(index), np.array([2], np.int16)
    (step,) = solve(tmp_path, network_file(problem, design).content.decode())
    joined = {"A": (250, 200, 100, 200), "B": (200, 100, 150), "C": (200, 150, 150), "D": (150,), "E": (150,)}
    weights = {node: np.mean(sizes) / max(sizes) if index != "resilience" else 1 for node, sizes in joined.items()}
    spare = sum(weights[node] * flow * (step.pressure[node] - 20) for node, flow in DEMANDS.items())
    offered = sum(flow * (76 - (step.head[node] - step.pressure[node]) - 20) for node, flow in DEMANDS.items())
    found = [-Evaluator(problem, solver).scores(design[None])[3, 0] for solver in ("epanet", "batch")]
    assert [*found, check(problem, design).measures[problem.index]] == pytest.approx([spare / offered] * 3, abs=1e-4)


def test_the_solvers_agree_with_the_certificate_over_a_pumped_day(tmp_path):
    prices, cases = (
        "diameter (in),price (USD/ft)\n10,44\n14,68\n18,94\n",
        "cases: [{duration: file, min_pressure: 40 psi}]",
    )
    problem = make_problem(tmp_path, network="epyt:asce-tf-wdst/Net1.inp", prices=prices, cases=cases)
    problem = problem.with_front("network_resilience")
    designs = np.random.default_rng(1).integers(3, size=(4, 12)).astype(np.int16)
    true = [check(problem, design).measures[problem.index] for design in designs]
    for solver in ("epanet", "batch"):
        assert -Evaluator(problem, solver).scores(designs)[3] == pytest.approx(true, abs=2e-3)


def test_the_prediction_follows_single_moves():
    problem = load_problem("balerma").with_front("network_resilience")
    evaluator, design = Evaluator(problem, "epanet"), np.full(454, 7, np.int16)
    points, solved = np.arange(0, 454, 9), evaluator.solve(design)
    predicted = solved.hidden_costs(points, np.array([[6], [8]]).repeat(len(points), axis=1), 1.0)
    for row, option in zip(predicted, (6, 8), strict=True):
        moved = np.tile(design, (len(points), 1))
        moved[np.arange(len(points)), points] = option
        true = evaluator.scores(moved)[3] - solved.scores[3]
        assert np.abs(row - true).sum() < 0.1 * np.abs(true).sum()


def test_with_only_fires_the_index_is_that_of_the_undisturbed_case(tmp_path):
    plain = make_problem(tmp_path, cases="cases: [{min_pressure: 10 m}]").with_front("resilience")
    burning = make_problem(tmp_path, cases="cases: [{fire_flow: 9 L/s, min_pressure: 10 m}]").with_front("resilience")
    indices = [check(each, each.largest_design).measures["resilience"] for each in (plain, burning)]
    assert (
        indices[0]
        == indices[1]
        == pytest.approx(-Evaluator(burning).scores(plain.largest_design[None])[3, 0], abs=1e-4)
    )


def test_a_network_that_draws_nothing_has_no_index(tmp_path):
    problem = make_problem(tmp_path, network=with_sections("[PATTERNS]\n1 0", HAMLET))
    with pytest.raises(ValueError, match="no junction draws water"):
        problem.with_front("resilience")
