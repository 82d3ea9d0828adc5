"""Tanks and rules that EPANET accepts, and then does not simulate as they are written."""

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check
from tests.networks import make_problem

# The town draws 18 m³ an hour, so the 90 m³ above the cistern's minimum last five hours.
CISTERN = """[JUNCTIONS]\nTown 0 5\n[TANKS]\nCistern 40 3 1 4 {diameter} 0 {curve}
[PIPES]\nmain Cistern Town 50 200 130\n[CURVES]\n{points}\n[OPTIONS]\nUnits LPS\n"""
BOWL = "bowl 0 0\nbowl 1 10\nbowl 3 100\nbowl 4 200"
REDUCED = """[JUNCTIONS]\nHigh 0 0\nLow 0 1\n[RESERVOIRS]\nLake 80\n[PIPES]\nmain Lake High 10 200 130
[VALVES]\nValve High Low 100 PRV 35\n[STATUS]\n{status}\n[OPTIONS]\nUnits LPS
[RULES]\nRULE dusk\nIF SYSTEM TIME >= 1\nTHEN {action}\n"""
KEEP = "decisions: [{pipes: all, actions: [keep]}]"


def lasting(folder, network, hours, decisions=KEEP):
    cases = f"cases: [{{duration: {hours} h, min_pressure: 10 m}}]"
    return make_problem(folder, network=network, decisions=decisions, cases=cases)


@pytest.mark.parametrize(("hours", "feasible"), [(4, True), (6, False)])
def test_a_tank_with_no_diameter_holds_what_its_curve_says(tmp_path, hours, feasible):
    problem = lasting(tmp_path, CISTERN.format(diameter=0, curve="bowl", points=BOWL), hours)
    assert check(problem, "as_built").feasible == feasible and "the tank Cistern" in problem.notes[0]
    assert (Evaluator(problem, "epanet").evaluate(np.zeros((1, 1), int)).violation[0] == 0) == feasible


def test_one_with_no_curve_either_gets_a_warning(tmp_path):
    (note,) = lasting(tmp_path, CISTERN.format(diameter=0, curve="", points=""), 6).notes
    assert note.startswith("Warning") and "Cistern" in note and "never runs dry" in note


@pytest.mark.parametrize(
    ("points", "cause"),
    [(BOWL.replace("3 100", "3 5"), "line 10: .*falls from 10 to 5"), ("bowl 0 7\nbowl 4 7", "the same volume")],
)
def test_a_volume_curve_must_rise(tmp_path, points, cause):
    with pytest.raises(InputError, match=cause) as error:
        lasting(tmp_path, CISTERN.format(diameter=8, curve="bowl", points=points), 6)
    assert "curve bowl" in str(error.value) and "Cistern" in str(error.value)


@pytest.mark.parametrize(("status", "pressure"), [("Valve Open", 35), ("Valve 28\nValve Open", 28)])
def test_a_rule_makes_a_valve_active(tmp_path, status, pressure):
    problem = lasting(tmp_path, REDUCED.format(status=status, action="VALVE Valve STATUS IS ACTIVE"), 2)
    (case,) = check(problem, "as_built").cases
    assert (case.pressure, case.time) == (pytest.approx(pressure), 3600) and "the rule dusk" in problem.notes[0]


def test_it_does_so_at_the_setting_that_a_design_chooses(tmp_path):
    network = REDUCED.format(status="", action="VALVE Valve STATUS IS ACTIVE")
    problem = lasting(tmp_path, network, 2, "decisions: [{valves: [Valve], settings: [20 m, 50 m]}]")
    assert check(problem, np.array([1])).cases[0].pressure == pytest.approx(50)


@pytest.mark.parametrize("action", ["PIPE main STATUS IS ACTIVE", "VALVE Valve STATUS IS OPEN"])
def test_other_actions_that_epanet_ignores_get_a_warning(tmp_path, action):
    problem = lasting(tmp_path, REDUCED.format(status="", action=action), 2)
    assert check(problem, "as_built").cases[0].pressure == pytest.approx(35)
    assert problem.notes[0].startswith("Warning") and "in the rule dusk, EPANET ignores" in problem.notes[0]
