"""Schedules, pump models, tank sizes and valve settings: as files written by hand, and as the user's file patched."""

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check, export_design
from tests.hydraulics.pumping.problems import equipped, exported
from tests.hydraulics.pumping.witness import DAY, FINE_STEP, LEVEL_CONTROLS, TARIFF, day_of, pumping_main

SCHEDULE = "{pumps: [Lift], schedule: {every: 4 h, max_starts: 1}}"
VALVED = pumping_main(more=f"{LEVEL_CONTROLS}\n[VALVES]\nPRV Town Valley 100 PRV 30\n[STATUS]\nPRV OPEN").replace(
    "Town 20 15 day", "Town 20 15 day\nValley 5 2"
)


@pytest.mark.slow
def test_speeds_run_as_controls_written_by_hand_would(tmp_path):
    times = f"{FINE_STEP}\nPattern Start 1:00"
    schedule = "{pumps: all, schedule: {every: 6 h, speeds: [0, 90%, 1]}}"
    problem = equipped(tmp_path, schedule, network=pumping_main(more=f"{LEVEL_CONTROLS}\n{times}"))
    controls = "".join(f"LINK Lift {speed} AT TIME {6 * at}\n" for at, speed in enumerate((1, 0, 0.9, 1)))
    by_hand, design = day_of(tmp_path, pumping_main(more=f"[CONTROLS]\n{controls}{times}")), np.array([2, 0, 1, 2])
    ours = exported(tmp_path, problem, design)
    assert ours.flow["Lift"] == pytest.approx(by_hand.flow["Lift"], abs=1e-3)
    cost = by_hand.cost(np.roll(TARIFF, -1))
    assert check(problem, design).cost == pytest.approx(cost, rel=1e-4)
    for solver in ("epanet", "batch"):
        assert Evaluator(problem, solver).evaluate(design[None]).cost[0] == pytest.approx(cost, rel=1e-4)


@pytest.mark.slow
def test_starts_count_around_the_circle_and_the_timetable_is_by_the_clock(tmp_path):
    problem = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=30, more="[TIMES]\nStart Clocktime 3 am"))
    once, twice = np.array([[1, 1, 0, 0, 0, 1], [1, 0, 1, 0, 0, 1]])
    assert [found.kind for found in check(problem, twice).violations] == ["max_starts"]
    assert Evaluator(problem).evaluate(np.array([once, twice])).violation.tolist() == [0, 1]
    export_design(problem, once, tmp_path / "out")
    assert (tmp_path / "out/schedule.csv").read_text("utf-8-sig").split()[1:] == ["Lift,23:00,11:00,12,1"]
    assert check(problem, tmp_path / "out").cost == check(problem, once).cost


def test_a_schedule_that_drains_its_tank_is_infeasible(tmp_path):
    problem = equipped(tmp_path, SCHEDULE, cases=DAY.replace("30 m, tanks_recover: true", "1 m"))
    design = np.array([1, 0, 0, 0, 0, 0])
    assert not check(problem, design).feasible
    assert all(Evaluator(problem, solver).evaluate(design[None]).violation[0] > 0 for solver in ("epanet", "batch"))


@pytest.mark.parametrize(
    "actions",
    [
        "THEN PUMP Lift STATUS IS CLOSED\nAND PIPE Spare STATUS IS CLOSED\nELSE PIPE Spare STATUS IS OPEN",
        "THEN PUMP Lift STATUS IS CLOSED\nELSE PIPE Spare STATUS IS CLOSED\nAND PUMP Lift STATUS IS OPEN",
    ],
)
def test_a_rule_keeps_its_other_actions(tmp_path, actions):
    premises = "IF SYSTEM TIME < 10\nOR SYSTEM TIME > 20\nAND SYSTEM TIME <> 3:30"
    more = f"[PIPES]\nSpare Tower Town 500 100 130\n[RULES]\nRULE 1\n{premises}\n{actions}\nPRIORITY 2"
    network = pumping_main(tank=60, more=more)
    ours, as_filed = (
        exported(tmp_path, equipped(tmp_path, SCHEDULE, network=network), [1] * 6),
        day_of(tmp_path, network),
    )
    spare = [(day.flow["Spare"] > 0)[day.hours % 1 == 0].tolist() for day in (ours, as_filed)]
    assert ours.is_on["Lift"].all() and spare[0] == spare[1] and len(set(spare[0])) == 2


def test_as_built_follows_the_files_own_operation(tmp_path):
    network = pumping_main(tank=30, more="[CONTROLS]\nLINK Lift CLOSED AT TIME 9\nLINK Lift OPEN AT TIME 17")
    sizes = (
        "{tanks: [Tower], sizes: [{diameter: 50 m, price: 2}, {diameter: 100 ft, price: 1}, {diameter: 9 m, price: 0}]}"
    )
    assert equipped(tmp_path, SCHEDULE, sizes, network=network).as_built().tolist() == [1, 1, 1, 0, 0, 1, 1]


def test_a_valve_takes_its_setting_in_any_unit(tmp_path):
    problem = equipped(tmp_path, "{valves: [PRV], settings: [35 m, 100 ft, 20 m]}", network=VALVED)
    assert [exported(tmp_path, problem, [at]).pressure["Valley"][0] for at in range(3)] == pytest.approx(
        [20, 30.48, 35]
    )
    assert (Evaluator(problem).evaluate(np.arange(3)[:, None]).violation > 0).tolist() == [True, False, False]


def test_what_is_left_out_stays_closed(tmp_path):
    more = "[PUMPS]\nSecond Well Station HEAD curve\n[TANKS]\nNew 50 3 0 6 9 0\n[PIPES]\nRiser New Town 9 200 130"
    network = pumping_main(more=f"{more}\n{LEVEL_CONTROLS}\nLINK Second OPEN AT TIME 2")
    tank = "{tanks: [New], optional: true, sizes: [{diameter: 5 m, price: 7 EUR}]}"
    problem = equipped(tmp_path, "{pumps: [Second], optional: true}", tank, network=network)
    ours, without = exported(tmp_path, problem, [0, 0]), day_of(tmp_path, pumping_main())
    assert ours.head["Town"] == pytest.approx(without.head["Town"], abs=0.01)
    assert check(problem, np.array([0, 0])).feasible and check(problem, np.array([0, 1])).capital_cost == 7


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("schedule,Lift,1:00,on", "begins no interval"), ("schedule,Lift,0:00,0.5", "no speed"),
        ("schedule,Lift,0:00,on\nschedule,Lift,0:00,off", "two such rows"), ("pump,Lift,,big", "no decision"),
        ("schedule,Lift,,on", "needs its time"),
    ],
)  # fmt: skip
def test_a_faulty_equipment_file_is_refused(tmp_path, rows, message):
    (tmp_path / "mine.csv").write_text(f"kind,id,from,choice\n{rows}\n")
    with pytest.raises(InputError, match=message):
        check(equipped(tmp_path, SCHEDULE), tmp_path / "mine.csv")


def test_a_row_of_a_schedule_holds_until_the_next(tmp_path):
    (tmp_path / "mine.csv").write_text("Kind;ID;From;Choice\nSchedule;Lift;20:00;ON\nSchedule;Lift;8 h;off\n")
    assert equipped(tmp_path, SCHEDULE).read_design(tmp_path / "mine.csv").tolist() == [1, 1, 0, 0, 0, 1]


def model(curve):
    return f"{{pumps: [Lift], models: [{{name: x, price: 1 EUR, curve: {curve}}}]}}"


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ("{pumps: [Main], schedule: {}}", "Main is a pipe, not a pump. The pumps are Lift"),
        ("{tanks: [Well], optional: true}", "Well is a reservoir, not a tank"),
        ("{pumps: [Lift]}", "needs a `schedule`"),
        ("{pumps: [Lift], schedule: {every: 5 h}}", "does not divide"),
        ("{pumps: [Lift], schedule: {speeds: [0, 80]}}", "shares of the pump's own speed"),
        ("{pumps: [Lift], schedule: {max_starts: -1}}", "max_starts"),
        (f"{SCHEDULE}, {SCHEDULE}", "already covers"),
        (model("[[10 L/s, 30 m], [20 L/s, 35 m]]"), "rises or is level at 20 L/s"),
        (model("[[20 L/s, 30 m], [10 L/s, 20 m]]"), "must rise"),
        (model("[20 L/s, 30 m]"), "list of pairs"),
        ("{tanks: [Tower], sizes: [{diameter: 0 m, price: 1}]}", "above 0"),
        ("{valves: [PRV], settings: [3 L/s]}", "L/s"),
    ],
)
def test_impossible_equipment_is_refused(tmp_path, decision, message):
    with pytest.raises(InputError, match=message):
        equipped(tmp_path, decision, network=VALVED)
