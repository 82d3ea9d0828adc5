"""Time: a schedule holds between steps, and EPANET stops wherever a pattern changes and where the period ends."""

import itertools

import numpy as np
import pytest

from hydraulics import Evaluator, check, export_design
from pipeline import optimise
from tests.hydraulics.pumping.problems import costs, equipped, exported, noted, passes
from tests.hydraulics.pumping.witness import DAY, FINE_STEP, day_of, pumping_main

SCHEDULE = "{pumps: [Lift], schedule: {every: 4 h}}"
KEEP = "{pipes: [Feed], actions: [keep]}"
# The pump lifts 20 L/s by 40 m, at 80%, whatever the hour.
KILOWATTS = 9.8023 * 0.020 * 40 / 0.8
STEADY_LIFT = """[JUNCTIONS]\nOutlet 0 0\n[RESERVOIRS]\nSump 0\nBasin 40\n[PIPES]\nFeed Outlet Basin 1 900 140
[PUMPS]\nLift Sump Outlet HEAD duty\n[CURVES]\nduty 20 40\n[PATTERNS]\nprice 1 1 5 1\n[OPTIONS]\nUnits LPS
[ENERGY]\nGlobal Efficiency 80\nGlobal Price 1\nGlobal Pattern price\n"""
# An event shifts the steps that follow it.
BRIEF_CLOSURE = "[CONTROLS]\nLINK Feed CLOSED AT TIME 0:50\nLINK Feed OPEN AT TIME 0:55"


def day_with(keys):
    return DAY.replace("min_pressure: 30 m, tanks_recover: true", keys)


@pytest.mark.parametrize(
    ("times", "stop", "duration", "priced_hours"),
    [
        ("Pattern Start 0:20", "2:00", "4 h", 2 + 4 / 3),  # The dear hour begins at 1:40.
        ("Pattern Start 1:00\nReport Timestep 4:00", "1:30", "4 h", 1.5 + 4 / 2),
        (f"Pattern Start 4:00\nReport Timestep 4:00\n{BRIEF_CLOSURE}", "2:30", "4 h", 2.5 - 5 / 60 + 4 / 2),
        ("Pattern Start 0", "9:00", "150 min", 2.5 + 4 / 2),
        ("Pattern Start 0", "9:00", "3601 s", 1),
    ],
)  # fmt: skip
def test_energy_follows_the_patterns_to_the_end_of_the_period(tmp_path, times, stop, duration, priced_hours):
    network = f"{STEADY_LIFT}[CONTROLS]\nLINK Lift CLOSED AT TIME {stop}\n[TIMES]\n{times}\n"
    problem = equipped(tmp_path, KEEP, network=network, cases=f"cases: [{{duration: {duration}, max_velocity: 9 m/s}}]")
    assert costs(problem, [0]) == pytest.approx([KILOWATTS * priced_hours] * 3, rel=1e-3)
    assert any("report step" in note for note in check(problem, "as_built").notes)


@pytest.mark.parametrize("step", ["", "step: 1 h, "])
def test_pumps_switch_when_the_timetable_says_despite_a_pattern_start(tmp_path, step):
    times = "[TIMES]\nPattern Start 4:00\nReport Timestep 24:00\n[CONTROLS]\nLINK Spare OPEN AT TIME 0:35:20"
    network = pumping_main(tank=30, more=f"[PIPES]\nSpare Tower Town 500 100 130 0 Closed\n{times}")
    problem = equipped(tmp_path, SCHEDULE, network=network, cases=day_with(f"{step}min_pressure: 1 m"))
    day = exported(tmp_path, problem, [1, 0, 0, 1, 1, 0])
    assert day.hours[1:][np.diff(day.is_on["Lift"])].tolist() == [4, 12, 20, 24]


def test_a_low_just_before_a_switch_is_a_violation_unless_the_case_names_its_step(tmp_path):
    design, network = [1, 1, 0, 1, 1, 1], pumping_main(main=150, duty="22 55", tank=14, more="")
    by_hand = pumping_main(150, "22 55", tank=14, pump_words="PATTERN runs", more="[PATTERNS]\nruns 1 1 0 1 1 1\n{}")
    hourly, fine = (day_of(tmp_path, by_hand.format(times)).pressure["Town"].min() for times in ("", FINE_STEP))
    limit = f"min_pressure: {(hourly + fine) / 2:.3f} m"
    assert hourly - fine > 0.2
    assert not passes(equipped(tmp_path, SCHEDULE, network=network, cases=day_with(limit)), design)
    stated = equipped(tmp_path, SCHEDULE, network=network, cases=day_with(f"step: 1 h, {limit}"))
    assert passes(stated, design) and "rests on the time step" in check(stated, np.array(design)).notes[-1]


def test_the_estimate_in_long_steps_is_near_the_result_in_short_ones(tmp_path):
    problem = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=24, more=""), cases=DAY.replace("30 m", "32 m"))
    designs = np.array([each for each in itertools.product((0, 1), repeat=6) if sum(each) == 3])
    estimates, exact = Evaluator(problem).scores(designs, confirm=False), Evaluator(problem, "epanet").scores(designs)
    assert exact[1].min() > 0.5  # So that every design's lowest pressure shows in its score.
    assert estimates[:2] == pytest.approx(exact[:2], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "solver"), [("guided", "auto"), ("guided", "epanet"), ("mmas", "epanet")])
def test_a_search_is_not_misled_by_long_steps(tmp_path, algorithm, solver):
    schedule = "{pumps: [Lift], schedule: {every: 1 h}}"
    problem = equipped(tmp_path, schedule, network=pumping_main(more=""), cases=DAY.replace("30 m", "32 m"))
    result = optimise(problem, algorithm, evaluations=500, solver=solver)
    assert result.found_feasible and not result.rejected
    day = exported(tmp_path, problem, result.design)
    assert np.diff(day.hours).max() == pytest.approx(1 / 60) and day.pressure["Town"].min() >= 32


def test_a_short_period_is_warned_of_and_its_timetable_repeats(tmp_path):
    cases = "cases: [{duration: 8 h, min_pressure: {Town: 1 m}}]"
    problem = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=30), cases=cases)
    assert noted(problem, "Warning", "shorter than the patterns", "duration: 24 h")
    assert not noted(equipped(tmp_path, SCHEDULE), "the patterns")
    export_design(problem, np.array([0, 1]), tmp_path / "out")
    assert (tmp_path / "out/schedule.csv").read_text("utf-8-sig").splitlines() == [
        "pump,start,stop,hours,speed,repeats",
        "Lift,04:00,08:00,4,1,every 8 h",
        "Lift,12:00,16:00,4,1,every 8 h",
        "Lift,20:00,00:00,4,1,every 8 h",
    ]


def test_init_prices_the_whole_of_the_patterns(antpipe, tmp_path):
    (tmp_path / "main.inp").write_text(pumping_main(more="[TIMES]\nDuration 5:00"))
    reply = antpipe("init", "main.inp", "--schedule", "--min-pressure", "20 m", "--nodes", "demand", "-o", "mine.yaml")
    assert "duration: 24:00" in (tmp_path / "mine.yaml").read_text() and "shorter than" not in reply.out + reply.err
