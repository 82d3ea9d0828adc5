"""A new kind of hardware with a schedule, a fire and a front, against enumeration by bare calls of the toolkit."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check, export_design
from hydraulics.problem.decisions.hardware import Option
from pipeline import optimise
from tests.hydraulics.pumping.new_hardware import Orifices, TankHeights
from tests.hydraulics.pumping.problems import equipped
from tests.hydraulics.pumping.witness import TARIFF, day_of, pumping_main

SCHEDULE = "{pumps: [Lift], schedule: {every: 4 h}}"
CASES = """cases:
- {name: day, duration: 24 h, step: 1 h, nodes: demand, min_pressure: 30 m, tanks_recover: true}
- {name: fire, at: 17 h, fire_flow: {Town: 30 L/s}, nodes: demand, min_pressure: 27 m}"""
NETWORK = pumping_main(tank=12, more="").replace("Main Station Tower", "Main Station Town").replace("0.5 6", "0.5 5")
# The class, the element, the text that an option changes, and each option's value and price.
KINDS = {
    "wall": (TankHeights, "Tower", "Tower 50 3 0.5 5", "Tower 50 3 0.5 {}", {5.0: 0, 7.0: 3, 9.0: 6}),
    "orifice": (Orifices, "Main", "2000 200 130", "2000 200 130 {}", {160.0: 3, 70.0: 2, 0.0: 0}),
}


def problem_with(folder, kind, keys=""):
    hardware, name, _, _, prices = KINDS[kind]
    problem = equipped(folder, SCHEDULE, network=NETWORK, cases=f"{CASES}\n{keys}")
    element = (problem.network.nodes if hardware.is_node else problem.network.links).ids.index(name)
    options = tuple(Option(f"{value:g}", price, value) for value, price in prices.items())
    equipment = replace(problem.equipment, hardware=(hardware(name, element, options),))
    return replace(problem, decisions=(problem.pipes, equipment))


def written(kind, option, schedule):
    _, _, before, after, prices = KINDS[kind]
    network = NETWORK.replace(before, after.format(list(prices)[option]))
    network = network.replace("HEAD curve", "HEAD curve PATTERN runs")
    return network.replace("[TIMES]", f"runs {' '.join(map(str, schedule))}\n[TIMES]")


def by_hand(folder, kind, option, *schedule):
    """The cost, Todini's index, and whether the day and the fire pass."""
    network, price = written(kind, option, schedule), list(KINDS[kind][-1].values())[option]
    day = day_of(folder, network)
    # The fire comes on top of 1.9 times the base demand.
    burning = network.replace("Duration 24:00", "Pattern Start 17:00").replace("Town 20 15", f"Town 20 {15 + 30 / 1.9}")
    fire = day_of(folder, burning)
    recovers = day.head["Tower"][-1] >= day.head["Tower"][0]
    runs_dry, stalls = day.head["Tower"].min() < 50.5 + 1e-6, day.stalls("Lift")
    day_passes = day.pressure["Town"].min() >= 30 and recovers and not (runs_dry or stalls)
    drawn = day.flow["Main"] + day.flow["Feed"]
    supplied = day.flow["Lift"] * day.head["Station"] + day.flow["Feed"] * day.head["Tower"]
    index = (drawn * (day.head["Town"] - 50) / (supplied - drawn * 50)).min()
    return price + day.cost(TARIFF), index, day_passes, fire.pressure["Town"][0] >= 27


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "solver"), [("wall", "batch"), ("orifice", "epanet")])
def test_with_a_schedule_a_fire_and_a_front(tmp_path, kind, solver):
    problem = problem_with(tmp_path, kind)
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    costs, indices, day_passes, fire_passes = map(
        np.array, zip(*(by_hand(tmp_path, kind, *d) for d in designs), strict=True)
    )
    passes = day_passes & fire_passes
    assert 0 < passes.sum() < day_passes.sum() and len(set(passes.reshape(3, -1).sum(axis=1))) > 1
    for asked in {"epanet", solver}:
        scores = Evaluator(problem.with_front("resilience"), asked).scores(designs)
        assert (scores[1] == 0).tolist() == passes.tolist()
        assert scores[[0, 3]][:, passes] == pytest.approx(np.array([costs, -indices])[:, passes], rel=1e-3)

    points = sorted(zip(costs[passes], -indices[passes], strict=True))
    front = [point for at, point in enumerate(points) if all(point[1] < other[1] - 1e-6 for other in points[:at])]
    result = optimise(problem, front="resilience", evaluations=400, seed=101)
    assert len(front) > 1 and result.solvers == {"day": solver, "fire": solver}
    assert np.array([(point.cost, -point.index) for point in result.front]) == pytest.approx(np.array(front), rel=1e-3)
    export_design(problem, result.design, tmp_path / "out")
    assert check(problem, tmp_path / "out").cost == result.cost


def test_the_batch_solver_refuses_a_setting_that_it_does_not_take(tmp_path):
    with pytest.raises(InputError, match="a setting that only EPANET applies"):
        Evaluator(problem_with(tmp_path, "orifice"), "batch")


def test_a_higher_wall_lets_a_tank_take_water_at_a_single_moment(tmp_path):
    """The tank stands at 5 m. Behind a wall of 5 m it is full, so the pump's whole head reaches the town."""
    network = NETWORK.replace("Tower 50 3", "Tower 50 5")
    cases = "cases: [{nodes: demand, min_pressure: 1 m, max_pressure: 45 m}]"
    problem = equipped(
        tmp_path, "{pipes: [Feed]}", "{tanks: [Tower], optional: true}", network=network, cases=cases, energy=None
    )
    wall = problem_with(tmp_path / "other", "wall").equipment.hardware
    problem = replace(problem, decisions=(problem.pipes, replace(problem.equipment, hardware=wall)))
    files = (network.replace("0.5 5", f"0.5 {height}").replace("Duration 24:00", "") for height in (5, 7, 9))
    passes = [day_of(tmp_path, file).pressure["Town"][0] <= 45 for file in files]
    assert passes == [False, True, True]
    assert (Evaluator(problem, "batch").evaluate(np.array([[3, 0], [3, 1], [3, 2]])).violation == 0).tolist() == passes


def test_two_kinds_cannot_share_an_element(tmp_path):
    equipment = problem_with(tmp_path, "wall").equipment
    with pytest.raises(ValueError, match="one element"):
        replace(equipment, hardware=equipment.hardware * 2)
