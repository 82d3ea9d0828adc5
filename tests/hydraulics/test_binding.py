"""The few steps that stand for a period, held against simulations of all of it."""

import numpy as np
import pytest

from hydraulics import Evaluator, check
from hydraulics.problem.zones import zones_of_points
from tests.networks import make_problem

# A pump fills a tower, which feeds a village. A second pump lifts some of that water to a farm.
TOWN = """\
[JUNCTIONS]
Station 10 0
Village 20 {demand} day
Yard 20 0
Farm 50 1 night
[RESERVOIRS]
Well 10
[TANKS]
Tower 50 2 0 30 12 0
[PIPES]
Main Station Tower 2000 200 130
Feed Tower Village 900 150 130
Lane Yard Farm 900 80 130
[PUMPS]
Lift Well Station HEAD large
Booster Village Yard HEAD small
[CURVES]
large 30 52
small 2 50
[PATTERNS]
day 0.4 0.4 1.6 1.2 1.8 0.6
night 3 1 0.2 0.2 0.2 1
[CONTROLS]
{controls}
[TIMES]
Duration 72
Pattern Timestep 4
Hydraulic Timestep 0:15
[OPTIONS]
Units LPS
Accuracy 1e-5
[END]
"""
BY_LEVEL = "LINK Lift OPEN IF NODE Tower BELOW 1.5\nLINK Lift CLOSED IF NODE Tower ABOVE 2.2"
SIZES = (80, 100, 125, 150, 200, 250)


def town(folder, controls=BY_LEVEL, demand=12):
    return make_problem(
        folder,
        network=TOWN.format(controls=controls, demand=demand),
        prices="diameter (mm),price (EUR/m)\n" + "".join(f"{size},{size / 4}\n" for size in SIZES),
        decisions="decisions: [{pipes: all}]\nenergy: {price: 1 EUR/kWh}",
        cases="cases: [{duration: file, nodes: demand, min_pressure: 20 m, allow: [pump_runout]}]",
    )


def design_of(*diameters):
    return np.array([SIZES.index(diameter) for diameter in diameters], np.int16)


@pytest.mark.parametrize("solver", ["epanet", "batch"])
@pytest.mark.parametrize("other", [(200, 100, 80), (200, 125, 80)])
def test_the_model_finds_the_least_pressure_of_other_pipes(tmp_path, solver, other):
    problem = town(tmp_path)
    evaluator = Evaluator(problem, solver)
    model = evaluator.binding_model(evaluator.solve(design_of(200, 150, 80)))
    assert (missing := -check(problem, design_of(*other)).margin) > 1
    assert model.solve(design_of(*other)).scores[1] == pytest.approx(missing, abs=0.3, rel=0.02)


def energy_changes(problem, before, after):
    """By the prediction, by that of the way back in the binding model, and by the certificate."""
    evaluator, before, after = Evaluator(problem, "epanet"), design_of(*before), design_of(*after)
    solved = evaluator.solve(before)
    back = evaluator.binding_model(solved).solve(after).hidden_costs(np.arange(1), before[None, :1].astype(int), 0.0)
    first = check(problem, before).energy_cost
    predicted = solved.hidden_costs(np.arange(1), after[None, :1].astype(np.int64), 0.0).item()
    return predicted, -back.item(), check(problem, after).energy_cost - first


def test_a_wider_main_saves_energy_where_a_level_stops_the_pump(tmp_path):
    *estimates, true = energy_changes(town(tmp_path), (150, 200, 80), (200, 200, 80))
    assert true < 0 and estimates == pytest.approx([true] * 2, rel=0.35)


def test_a_wider_main_costs_energy_where_the_pump_never_stops(tmp_path):
    """It then pumps more water, and no faster end makes up for that."""
    *estimates, true = energy_changes(town(tmp_path, "", 20), (150, 200, 80), (200, 200, 80))
    assert true > 0 and estimates == pytest.approx([true] * 2, rel=0.5)


def test_a_tank_that_runs_dry_asks_for_a_wider_rising_main(tmp_path):
    """The pressures collapse in the village, but the cure lies upstream of the tower."""
    problem, design = town(tmp_path, demand=13), design_of(125, 250, 80)
    assert not check(problem, design).feasible and check(problem, design_of(250, 250, 80)).feasible
    margins, effects, _ = Evaluator(problem, "epanet").solve(design).predict(np.arange(2), np.array([[5, 4]]))
    assert -100 < margins.min() < 0 and (margins + effects[:, 0]).min() > 0 > (margins + effects[:, 1]).min()


def test_pumps_split_a_town_into_zones_that_each_pay_for_their_own(tmp_path):
    problem, design = town(tmp_path), design_of(200, 100, 80)
    main, feed, lane = zones_of_points(problem)
    costs, violations = Evaluator(problem, "epanet").solve(design).by_zone()
    assert main == feed != lane and violations[main] > 1 and costs[main] > 5 * costs[lane] > 0
    assert costs.sum() == pytest.approx(check(problem, design).energy_cost, rel=1e-3)
