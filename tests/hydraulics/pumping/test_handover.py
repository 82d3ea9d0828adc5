"""What a design does to the user's controls, speeds and tanks, and whether its export is what was certified."""

import numpy as np
import pytest

from hydraulics import check, export_design
from tests.hydraulics.pumping.problems import costs, equipped, exported, noted, passes
from tests.hydraulics.pumping.witness import DAY, FINE_STEP, LEVEL_CONTROLS, TARIFF, day_of, pumping_main

SCHEDULE = "{pumps: [Lift], schedule: {every: 4 h}}"
SPARE = "[PIPES]\nSpare Tower Town 500 100 130"


def test_best_inp_replays_a_case_with_its_own_levels_and_closures(tmp_path):
    network = pumping_main(tank=30, more="[PUMPS]\nSecond Well Station HEAD curve")
    cases = DAY.replace("nodes:", "tank_fill: 80%, closed: [Second], nodes:")
    problem = equipped(tmp_path, SCHEDULE.replace("[Lift]", "all"), network=network, cases=cases)
    design = np.array([1, 1, 0, 0, 1, 1] + [1] * 6)
    export_design(problem, design, tmp_path / "out")
    day = day_of(tmp_path, (tmp_path / "out/best.inp").read_bytes())
    assert day.head["Tower"][0] == pytest.approx(50.5 + 0.8 * 5.5) and not day.is_on["Second"].any()
    assert check(problem, design).cost == pytest.approx(day.cost(TARIFF), rel=1e-6)
    assert "Second" not in (tmp_path / "out/schedule.csv").read_text("utf-8-sig")


def test_where_the_demands_differ_a_note_names_the_file_that_replays(tmp_path):
    cases = DAY.replace("nodes:", "demand_multiplier: 1.1, nodes:")
    problem, design = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=30), cases=cases), np.array([1, 1, 0] * 2)
    export_design(problem, design, tmp_path / "out")
    day = day_of(tmp_path, (tmp_path / "out/cases/day.inp").read_bytes())
    assert noted(problem, "cases/day.inp") and check(problem, design).cost == pytest.approx(day.cost(TARIFF), rel=1e-6)


@pytest.mark.parametrize(
    ("pump_words", "more"),
    [
        ("", "[STATUS]\nLift 0.9"), ("SPEED 1.1", "[STATUS]\nLift 0.9"), ("SPEED 0.9", "[STATUS]\nLift Closed"),
        ("PATTERN runs", "[PATTERNS]\nruns 0.9 0"), ("", "[STATUS]\nLift Closed\n[CONTROLS]\nLINK Lift 0.9 AT TIME 1"),
    ],
)  # fmt: skip
def test_on_is_the_speed_of_the_file_wherever_that_is_given(tmp_path, pump_words, more):
    problem = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=30, pump_words=pump_words, more=more))
    by_hand = day_of(tmp_path, pumping_main(tank=30, pump_words="SPEED 0.9", more=""))
    assert exported(tmp_path, problem, [1] * 6).flow["Lift"][0] == pytest.approx(by_hand.flow["Lift"][0], rel=1e-3)
    assert noted(problem, "Lift", "speed of 0.9")


@pytest.mark.parametrize(
    ("pump_words", "more"),
    [
        ("", f"[STATUS]\nLift 0.8\n{LEVEL_CONTROLS}"), ("SPEED 0.8", "[STATUS]\nLift 1"),
        ("", "[RULES]\nRULE 1\nIF TANK Tower LEVEL > 5\nTHEN PUMP Lift SETTING IS 0.7\nELSE PUMP Lift STATUS IS OPEN"),
    ],
)  # fmt: skip
def test_it_is_full_speed_where_the_file_runs_the_pump_so(tmp_path, pump_words, more):
    network = pumping_main(tank=30, pump_words=pump_words, more=more)
    ours = exported(tmp_path, equipped(tmp_path, SCHEDULE, network=network), [1] * 6)
    assert ours.flow["Lift"][0] == pytest.approx(day_of(tmp_path, network).flow["Lift"][0], rel=1e-3)


def test_any_number_of_starts_may_be_allowed(tmp_path):
    problem = equipped(tmp_path, SCHEDULE.replace("4 h", f"4 h, max_starts: {10**30}"), network=pumping_main(tank=30))
    assert passes(problem, [1, 0, 1, 0, 1, 1])


def test_the_tank_as_it_stands_keeps_its_volume_curve(tmp_path):
    network = pumping_main(more=f"{LEVEL_CONTROLS}\n[CURVES]\nbowl 0 0\nbowl 3 100\nbowl 6 500").replace(
        "16 0", "16 0 bowl"
    )
    sizes = "{tanks: [Tower], sizes: [{diameter: 16 m, price: 0}, {diameter: 20 m, price: 5}]}"
    problem = equipped(tmp_path, sizes, network=network)
    for option, by_hand in enumerate((network, pumping_main(tank=20))):
        assert exported(tmp_path, problem, [option]).head["Tower"] == pytest.approx(
            day_of(tmp_path, by_hand).head["Tower"]
        )
    assert noted(problem, "bowl", "20 m") and not noted(problem, "Warning", "bowl")
    assert noted(equipped(tmp_path, sizes.replace("16 m", "18 m"), network=network), "Warning", "bowl", "18 m")


@pytest.mark.parametrize(
    ("logic", "closes_at"),
    [
        ("[CONTROLS]\nLINK Spare CLOSED IF NODE New ABOVE 1", None),
        ("[RULES]\nRULE guard\nIF TANK New LEVEL ABOVE 1\nTHEN PIPE Spare STATUS IS CLOSED", None),
        ("[RULES]\nRULE guard\nIF TANK New LEVEL ABOVE 1\nOR SYSTEM TIME >= 7\nTHEN PIPE Spare STATUS IS CLOSED", 7),
    ],
)
def test_nothing_watches_a_tank_that_is_not_built(tmp_path, logic, closes_at):
    more = f"{SPARE}\n[TANKS]\nNew 50 3 0 6 9 0\n[PIPES]\nRiser New Town 9 200 130\n{logic}"
    problem = equipped(tmp_path, "{tanks: [New], optional: true}", network=pumping_main(tank=30, more=more))
    without, built = (exported(tmp_path, problem, [option]) for option in (0, 1))
    assert next(iter(without.hours[~without.is_on["Spare"]]), None) == closes_at and not built.is_on["Spare"][1]
    assert noted(problem, "Warning", "New is left out", "guard" if "RULE" in logic else "Spare")


@pytest.mark.slow
@pytest.mark.parametrize("premise", ["TANK Tower DRAINTIME < 2", "TANK Tower FILLTIME < 0.1", "VALVE Gate SETTING > 5"])
def test_an_else_still_acts_where_its_premise_has_no_value(tmp_path, premise):
    gate = "[VALVES]\nGate Town Station 1 TCV 9\n[STATUS]\nGate Closed"
    rule = f"[RULES]\nRULE guard\nIF {premise}\nTHEN PUMP Lift STATUS IS OPEN\nELSE PIPE Spare STATUS IS CLOSED"
    problem = equipped(tmp_path, SCHEDULE, network=pumping_main(tank=30, more=f"{SPARE}\n{gate}\n{rule}"))
    design = [0, 0, 1, 1, 1, 1] if "FILL" in premise else [1, 1, 1, 1, 0, 0]
    day = exported(tmp_path, problem, design)
    assert not day.is_on["Spare"][1:].any() and day.is_on["Lift"][:-1:240].tolist() == design
    assert costs(problem, design) == pytest.approx([day.cost(TARIFF)] * 3, rel=1e-5)
    assert noted(problem, "Warning", "switches Spare together with a pump")
    assert not noted(equipped(tmp_path, SCHEDULE, network=(tmp_path / "witness.inp").read_bytes()), "ACTIVE")


def with_bypass(controls, pump_words=""):
    """By gravity alone, the well gives the tower a trickle."""
    more = f"[PIPES]\nBypass Well Station 5 150 130\n[CONTROLS]\n{controls}"
    return pumping_main(duty="30 15", tank=30, pump_words=pump_words, more=more).replace("Well 10", "Well 54")


BY_LEVEL = "\n".join(
    f"LINK {link} {status} IF NODE Tower {trigger}"
    for link, statuses in (("Lift", ("OPEN", "CLOSED")), ("Bypass", ("CLOSED", "OPEN")))
    for status, trigger in zip(statuses, ("BELOW 3.05", "ABOVE 3.1"), strict=True)
)


@pytest.mark.slow
@pytest.mark.parametrize("hours", [24, 20])
def test_a_bypass_follows_the_schedule_of_its_pump(tmp_path, hours):
    design, cases = [1, 0, 0, 1, 1, 0][: hours // 4], f"cases: [{{duration: {hours} h, min_pressure: {{Town: 9 m}}}}]"
    problem = equipped(
        tmp_path, SCHEDULE, network=with_bypass(f"{BY_LEVEL}\n[TIMES]\nStart Clocktime 5 am"), cases=cases
    )
    timed = "".join(f"LINK Bypass {('OPEN', 'CLOSED')[runs]} AT TIME {4 * at}\n" for at, runs in enumerate(design * 2))
    patterns = f"[PATTERNS]\nruns {' '.join(map(str, design))}\n{FINE_STEP}\nDuration {hours}"
    by_hand = day_of(tmp_path, with_bypass(timed + patterns, "PATTERN runs"))
    assert exported(tmp_path, problem, design).flow["Bypass"] == pytest.approx(by_hand.flow["Bypass"], abs=0.01)
    assert passes(problem, design) and costs(problem, design) == pytest.approx([by_hand.cost(TARIFF)] * 3, rel=1e-5)
    assert noted(problem, "switches Bypass together with a pump", "closed while Lift runs")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "verdicts"), [("at: 5 h", [True, False]), ("at: 5 h, closed: [Lift]", [False, False])]
)
def test_a_moment_finds_the_bypass_as_the_schedule_has_it(tmp_path, keys, verdicts):
    """Water passes the bypass if, and only if, it is open."""
    moment = f"{{{keys}, max_velocity: {{Bypass: 0.001 m/s}}}}"
    cases = f"cases: [{{duration: 24 h, min_pressure: {{Town: 9 m}}}}, {moment}]"
    problem = equipped(tmp_path, SCHEDULE, network=with_bypass(BY_LEVEL), cases=cases)
    assert [passes(problem, design) for design in ([0, 1, 0, 0, 0, 0], [1, 0, 1, 0, 0, 0])] == verdicts


def test_a_link_that_only_shares_one_trigger_keeps_its_controls(tmp_path):
    problem = equipped(
        tmp_path,
        SCHEDULE,
        network=with_bypass(BY_LEVEL.replace("Bypass OPEN IF NODE Tower ABOVE 3.1", "Bypass OPEN AT TIME 9")),
    )
    assert noted(problem, "Warning", "Bypass", "do not follow")
