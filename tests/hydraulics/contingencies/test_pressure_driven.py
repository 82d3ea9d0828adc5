"""Fires in a pressure-driven file, which are judged by their own minimum pressure with all demand drawn."""

import numpy as np
import pytest

from hydraulics import Evaluator, check, export_design
from tests.hydraulics.export.toolkit import solve
from tests.networks import make_problem

TOWN = """[JUNCTIONS]\nTown 0 6\n[RESERVOIRS]\nWorks 50\n[PIPES]\nmain Works Town 1000 150 120
[OPTIONS]\nUnits LPS\nDemand Model PDA\nMinimum Pressure 0\nRequired Pressure 30\n"""


def pressure(litres, millimetres=150):
    """At the town, by Hazen and Williams."""
    return 50 - 10.667 * 1000 * (litres / 1000 / 120) ** 1.852 / (millimetres / 1000) ** 4.871


def problem_with(folder, case, network=TOWN):
    return make_problem(folder, network=network, cases=f"cases: [{{{case}, min_pressure: 14 m}}]")


@pytest.mark.parametrize(("fire", "passes"), [(25, True), (31, True), (33, False)])
@pytest.mark.parametrize("period", ["", ", duration: 2 h"])
def test_a_fire_is_drawn_in_full_and_held_to_its_own_minimum(tmp_path, fire, passes, period):
    problem = problem_with(tmp_path, f"fire_flow: {fire} L/s{period}")
    certificate = check(problem, "as_built")
    assert [found.kind for found in certificate.violations] == ([] if passes else ["min_pressure"])
    assert certificate.margin == pytest.approx(pressure(6 + fire) - 14, abs=0.05)
    assert any("draws each fire flow and all demand in full" in note for note in problem.notes)


@pytest.mark.parametrize("solver", ["epanet", "batch"])
def test_the_search_judges_a_fire_alike(tmp_path, solver):
    scores = Evaluator(problem_with(tmp_path, "fire_flow: 25 L/s"), solver).evaluate(np.arange(4)[:, None])
    short = [max(0, 14 - pressure(31, size)) for size in (80, 100, 150, 200)]
    assert scores.violation == pytest.approx(short, rel=0.01)


def test_the_exported_fire_replays_the_certified_pressure(tmp_path):
    export_design(problem_with(tmp_path, "fire_flow: 25 L/s"), "as_built", tmp_path / "out")
    (case,) = (tmp_path / "out" / "cases").iterdir()
    (step,) = solve(tmp_path, case.read_bytes())
    assert (step.demand["Town"], step.pressure["Town"]) == pytest.approx((31, pressure(31)), abs=0.05)
    assert "DDA" not in (tmp_path / "out" / "best.inp").read_text()


def test_any_other_case_keeps_the_required_pressure_and_names_it(tmp_path):
    (violation,) = check(problem_with(tmp_path, "extra_demand: {Town: 25 L/s}"), "as_built").violations
    assert violation.kind == "unserved_demand"
    assert "the file's `Required Pressure`" in violation.message
