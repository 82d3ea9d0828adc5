"""`simulate` shows what EPANET itself finds."""

import numpy as np
import pytest

from hydraulics import InputError, simulate
from hydraulics.epanet.project import Project
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.pumping.problems import equipped
from tests.hydraulics.pumping.witness import pumping_main
from tests.networks import HAMLET, make_problem, with_sections

SPUR = "decisions: [{pipes: [spur]}]"
SINGLE_MAIN = """\
[JUNCTIONS]\nTown 0 10\n[RESERVOIRS]\nWell 60\n[PIPES]\nspur Well Town 3600 200 130
[TIMES]\nDuration 12:00\nQuality Timestep 0:01\n[OPTIONS]\nUnits LPS\n{}\n[END]\n"""


def table(steps, quantity, ids):
    return np.array([[getattr(step, quantity)[name] for name in ids] for step in steps])


def test_a_day_has_every_step_of_epanet(tmp_path):
    problem = equipped(tmp_path, "{pipes: [Main]}")
    simulation, steps = simulate(problem, np.array([3])), solve(tmp_path, pumping_main())
    day = simulation.cases["day"]
    assert day.times.tolist() == [step.time for step in steps] and len(steps) > 25
    for name, quantity in (("heads", "head"), ("demands", "demand"), ("flows", "flow"), ("velocities", "velocity")):
        ids = simulation.nodes if name in ("heads", "demands") else simulation.links
        assert getattr(day, name) == pytest.approx(table(steps, quantity, ids), abs=1e-6)
    places = [simulation.nodes.index(name) for name in ("Town", "Tower")]
    assert day.pressures[:, places] == pytest.approx(table(steps, "pressure", ("Town", "Tower")), abs=1e-4)
    assert (simulation.capital_cost, simulation.design.tolist()) == (2000 * 58, [3])
    assert [(pipe.pipe, pipe.diameter) for pipe in simulation.pipes] == [("Main", 200)]


def test_a_pipe_and_its_duplicate_are_one_link(tmp_path):
    problem = make_problem(
        tmp_path, decisions="decisions: [{pipes: [north], actions: [keep, duplicate], roughness: 120}]"
    )
    (step,) = solve(tmp_path, HAMLET.replace("south A C", "twin A B 600 80 120 0 Open\nsouth A C"))
    simulation = simulate(problem, np.array([1]))
    case, north = simulation.cases["design"], simulation.links.index("north")
    assert case.flows[0, north] == pytest.approx(step.flow["north"] + step.flow["twin"], rel=1e-3)
    assert case.velocities[0, north] == pytest.approx(step.velocity["north"], rel=1e-3)
    assert case.flows[0, north + 1] == pytest.approx(step.flow["south"], rel=1e-3)


def test_a_fire_case_has_a_row_for_each_fire(tmp_path):
    cases = "cases: [{name: fire, fire_flow: {B: 10 L/s, E: 4 L/s}, min_pressure: 5 m}]"
    simulation = simulate(make_problem(tmp_path, decisions=SPUR, cases=cases), np.array([2]))
    burning = [HAMLET.replace("B 34 8", "B 34 18"), HAMLET.replace("E 31 9", "E 31 13")]
    heads = table([solve(tmp_path, file)[0] for file in burning], "head", simulation.nodes)
    assert simulation.cases["fire"].heads == pytest.approx(heads, abs=1e-3)
    assert [name[-1] for name in simulation.cases["fire"].scenarios] == ["B", "E"]


@pytest.mark.parametrize("quality", ["", "Quality Chlorine mg/L\n[QUALITY]\nWell 5\nTown 5"])
def test_the_age_in_a_single_main_is_its_volume_over_its_flow(tmp_path, quality):
    cases = "cases: [{name: day, duration: 12 h, min_pressure: 1 m}]"
    problem = make_problem(tmp_path, network=SINGLE_MAIN.format(quality), decisions=SPUR, cases=cases)
    ages = simulate(problem, np.array([3])).cases["day"].ages[:, 0]
    assert ages[[0, 1, 2, -1]] == pytest.approx([0, 1, 2, np.pi * 0.1**2 * 3600 / 0.010 / 3600], abs=0.03)


def test_only_what_is_read_is_solved(tmp_path, monkeypatch):
    cases = "cases: [{name: one, min_pressure: 1 m}, {name: two, min_pressure: 2 m}]"
    simulation, solves, steps = simulate(make_problem(tmp_path, cases=cases), "as_built"), [], Project.steps
    monkeypatch.setattr(Project, "steps", lambda *given: solves.append(given) or steps(*given))
    assert simulation.capital_cost and not solves
    assert simulation.cases["one"].heads is simulation.cases["one"].heads and len(solves) == 1


def test_what_cannot_be_read_says_why(tmp_path):
    simulation = simulate(make_problem(tmp_path), "as_built")
    with pytest.raises(KeyError, match="no load case 'day', only 'design'"):
        simulation.cases["day"]
    with pytest.raises(InputError, match="one moment, so its water has no age"):
        _ = simulation.cases["design"].ages
    with pytest.raises(ValueError, match="read-only"):
        simulation.cases["design"].flows[0, 0] = 0


def test_a_case_that_needs_more_trials_gets_them(tmp_path):
    problem = make_problem(tmp_path, network=with_sections("[OPTIONS]\nTrials 1"), decisions=SPUR)
    simulation = simulate(problem, np.array([2]))
    heads = table(solve(tmp_path, HAMLET), "head", simulation.nodes)
    assert simulation.cases["design"].heads == pytest.approx(heads, abs=1e-3)
