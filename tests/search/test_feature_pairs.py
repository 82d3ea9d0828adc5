"""Every feature works beside every other: in the solvers, the certificate, the search and the export."""

import itertools

import numpy as np
import pytest

from hydraulics import Evaluator, check
from pipeline import optimise
from tests.hydraulics.export.toolkit import solve
from tests.search.features import FEATURES, LEAST_PRESSURE, can_go_together, covering_array, problem_with

ROWS = covering_array(seed=1)


def test_the_problems_hold_every_pair():
    held = {pair for names in ROWS for pair in itertools.combinations(names, 2)}
    assert held == set(filter(can_go_together, itertools.combinations(FEATURES, 2)))


@pytest.fixture(scope="module", params=ROWS, ids=range(1, len(ROWS) + 1))
def searched(request, tmp_path_factory):
    print("Features:", *request.param)  # Pytest shows them if a test fails.
    problem = problem_with(tmp_path_factory.mktemp("pairs"), request.param)
    return optimise(problem, evaluations=400, front_points=problem.front and 4)


def some_designs(problem, feasible):
    """Random ones mostly fail, so half of these differ from a feasible one at only a point or two."""
    rng = np.random.default_rng(1)
    designs = rng.integers(problem.option_counts, size=(12, len(feasible)))
    designs[6:] = np.where(rng.random(designs[6:].shape) < 2 / len(feasible), designs[6:], feasible)
    return np.vstack([designs, feasible]).astype(np.int16)


@pytest.mark.slow
def test_both_solvers_agree_with_the_certificate(searched):
    problem, designs = searched.problem, some_designs(searched.problem, searched.design)
    certificates = [check(problem, design) for design in designs]
    passes = np.array([each.feasible for each in certificates])
    for solver in ("epanet", "auto"):
        with Evaluator(problem, solver) as evaluator:
            cost, violation, _, *objective = evaluator.scores(designs)
        assert (violation == 0).tolist() == passes.tolist(), solver
        assert cost == pytest.approx([each.cost for each in certificates], rel=1e-3), solver
        # The solvers weigh a gradient by the velocity at which it is reached, so that one has another size.
        alike = [all(found.kind != "max_gradient" for found in each.violations) for each in certificates]
        worst = [each.worst_violation for each in itertools.compress(certificates, alike)]
        assert violation[alike] == pytest.approx(worst, rel=0.02, abs=0.02), solver
        if problem.front:
            values = [each.measures[problem.front.name] for each in itertools.compress(certificates, passes)]
            assert np.abs(objective[0][passes]) == pytest.approx(values, abs=2e-3), solver


@pytest.mark.slow
def test_the_certificate_confirms_what_the_search_found(searched):
    problem, certificate = searched.problem, check(searched.problem, searched.design)
    assert (searched.found_feasible, searched.rejected, certificate.feasible) == (True, 0, True)
    assert searched.cost == certificate.cost == pytest.approx(searched.curve[-1].best_cost, rel=1e-3)
    assert bool(searched.front) == bool(problem.front)
    for point in searched.front:
        certificate = check(problem, point.design)
        assert certificate.feasible
        assert (point.cost, point.index) == (certificate.cost, certificate.measures[problem.front.name])


@pytest.mark.slow
def test_the_export_reads_back_as_the_same_design(searched, tmp_path):
    searched.export(tmp_path / "design")
    assert (searched.problem.read_design(tmp_path / "design/design.csv") == searched.design).all()
    assert check(searched.problem, tmp_path / "design/design.csv").cost == searched.cost
    steps = solve(tmp_path, (tmp_path / "design/cases/usual.inp").read_bytes())
    least = min(step.pressure[name] for step in steps for name in ("Cross", "Green", "Chapel", "Farm", "Valley"))
    assert least - LEAST_PRESSURE == pytest.approx(searched.certificate.cases[0].margin, abs=0.01)
