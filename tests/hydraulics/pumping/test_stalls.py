"""A decided pump that is switched on must give flow."""

import numpy as np
import pytest

from hydraulics import check
from pipeline import optimise
from tests.hydraulics.pumping.problems import equipped, exported, passes
from tests.hydraulics.pumping.witness import DAY, pumping_main

# The curve's shut-off head is 73 m, so 36 m at this speed. The tower stands over 40 m above the well.
SLOW = "{pumps: [Lift], schedule: {every: 4 h, max_starts: 1, speeds: [0, 0.7, 1]}}"
MODELS = "{pumps: [Lift], models: [{name: weak, price: 1, curve: [[30 L/s, 25 m]]}, {name: old, price: 2}]}"


@pytest.mark.slow
def test_a_pump_that_cannot_lift_is_a_violation_that_can_be_allowed(tmp_path):
    design, network = [2, 2, 1, 2, 2, 0], pumping_main(tank=30)
    problem = equipped(tmp_path, SLOW, network=network)
    assert exported(tmp_path, problem, design).stalls("Lift") and not passes(problem, design)
    (violation,) = check(problem, np.array(design)).violations
    assert (violation.kind, violation.element, violation.time) == ("pump_stalled", "Lift", 8 * 3600)
    allowing = DAY.replace("nodes:", "allow: [pump_stalled], nodes:")
    assert passes(equipped(tmp_path, SLOW, network=network, cases=allowing), design)


@pytest.mark.parametrize("keys", ["at: start", "duration: 1 h"])
def test_so_is_one_against_a_full_tank(tmp_path, keys):
    cases = f"cases: [{{{keys}, tank_fill: 100%, nodes: demand, min_pressure: 20 m}}]"
    problem = equipped(tmp_path, MODELS, network=pumping_main(more=""), cases=cases, energy=None)
    assert not passes(problem, [1])
    assert [each.kind for each in check(problem, np.array([1])).violations] == ["pump_stalled"]


@pytest.mark.parametrize("keys", ["at: start", "fire_flow: 1 L/s", "duration: 2 h"])
def test_a_model_must_deliver_in_any_kind_of_case(tmp_path, keys):
    cases = f"cases: [{{{keys}, nodes: demand, min_pressure: 20 m}}]"
    problem = equipped(tmp_path, MODELS, cases=cases, energy=None)
    assert [passes(problem, [option]) for option in (0, 1)] == [False, True]


def test_neither_an_outage_nor_a_pump_with_no_decision_counts(tmp_path):
    outage = "cases: [{outage: [Main], nodes: demand, min_pressure: 20 m}]"
    assert passes(equipped(tmp_path, MODELS, cases=outage, energy=None), [1])
    weak, moment = pumping_main(duty="30 25"), "cases: [{nodes: demand, min_pressure: 20 m}]"
    assert passes(equipped(tmp_path, "{pipes: [Feed]}", network=weak, cases=moment, energy=None), [3])


@pytest.mark.slow
def test_a_search_hides_no_start_behind_a_stall(tmp_path):
    problem = equipped(tmp_path, SLOW.replace("4 h", "2 h"), network=pumping_main(tank=22))
    result = optimise(problem, evaluations=2000)
    assert result.found_feasible and not result.rejected
    assert not exported(tmp_path, problem, result.design).stalls("Lift")
