"""The quick refusal must name what is out of reach, and never refuse a problem that has a solution."""

import itertools
import random
import re

import numpy as np
import pytest
import yaml

from hydraulics import InputError, check
from hydraulics.audit.heads import HeadBounds
from hydraulics.audit.reach import require_reachable
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.operated import operated_problem
from tests.hydraulics.test_verdict import network
from tests.networks import HAMLET, make_problem, with_sections

KEEP = "decisions: [{pipes: all, actions: [keep]}]"
SPUR = "spur C E 700 150 120 0 Open"


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("min_pressure: {D: 41 m}", "D needs a head of 77 m .* at most 76 m"),
        ("min_pressure: 20 m, max_pressure: {B: 15 m}", "B needs at least 20 m but at most 15 m"),
        ("min_pressure: 1 m, closed: spur", "cut E off"),
        ("max_velocity: 1 m/s", "the demand is 39 LPS, but main can carry at most 31.4"),
    ],
)
def test_a_limit_out_of_reach_is_named(tmp_path, case, message):
    with pytest.raises(InputError, match=message):
        require_reachable(make_problem(tmp_path, cases=f"cases: [{{{case}}}]"))


FEATURES = {
    "booster": HAMLET.replace(SPUR, "[PUMPS]\nspur C E HEAD lift\n[CURVES]\nlift 9 40"),
    "reversed breaker": HAMLET.replace(SPUR, "[VALVES]\nspur E C 150 PBV 30"),
    "well": HAMLET.replace("E 31 9", "E 31 -60"),
    "reversing pattern": with_sections("[PATTERNS]\n1 -2 -3"),
    "head pattern": with_sections("[PATTERNS]\nup 1.3 1.2", HAMLET.replace("S 76", "S 76 up")),
    "emitter": with_sections("[JUNCTIONS]\nF 20 0\n[PIPES]\nhill F E 9 150 120\n[EMITTERS]\nF 9"),
    "opened by a control": with_sections(
        "[RESERVOIRS]\nT 120\n[PIPES]\ntop T A 9 300 120 0 Closed\n[CONTROLS]\nLINK top OPEN AT TIME 0"
    ),
    "check valve": with_sections("[RESERVOIRS]\nT 120\n[PIPES]\ntop T A 9 300 120 0 CV"),
    "two boosters": HAMLET.replace(
        SPUR, "[JUNCTIONS]\nF 30 0\n[PUMPS]\nb F E HEAD up\na C F HEAD up\n[CURVES]\nup 9 40"
    ),
    "tank": with_sections("[TANKS]\nT 90 5 0 9 30 0\n[PIPES]\ntop T A 9 300 120"),
    "pocket": with_sections(
        "[JUNCTIONS]\nF 0 0\nG 0 0\n[VALVES]\nv A G 100 PRV 20\n[PIPES]\non G F 9 99 120\nback F B 9 99 120 0 CV"
    ),
    "idle suction": with_sections("[JUNCTIONS]\nF 0 0\n[PUMPS]\nidle F A HEAD lift\n[CURVES]\nlift 9 10"),
}


@pytest.mark.parametrize("duration", ["0 h", "2 h"])
@pytest.mark.parametrize("feature", FEATURES)
def test_limits_that_epanet_shows_to_be_met_are_never_refused(tmp_path, feature, duration):
    text = with_sections(f"[TIMES]\nDuration {duration[0]}", FEATURES[feature])
    steps, slack = solve(tmp_path, text), random.Random(feature).uniform(0.05, 0.1)
    nodes = [node for node in "ABCDEF" if node in steps[0].pressure and (node, feature) != ("F", "idle suction")]
    limits = ", ".join(f"{node}: {min(step.pressure[node] for step in steps) - slack:.4f} m" for node in nodes)
    fastest = max(max(step.velocity.values()) for step in steps) + 0.01
    cases = f"cases: [{{duration: {duration}, min_pressure: {{{limits}}}, max_velocity: {fastest:.4f} m/s}}]"
    problem = make_problem(tmp_path, network=text, decisions=KEEP, cases=cases)
    assert check(problem, "as_built").feasible
    require_reachable(problem)


KEEP_OR_DOUBLE = "decisions: [{pipes: all, actions: [keep, duplicate], roughness: 130}]"
SWITCHES = "LINK Lift OPEN IF NODE Tower BELOW 2; LINK Lift CLOSED IF NODE Tower ABOVE 5"


def foot_of_a_tower(level=3, **more):
    """The tower's water stands between 50 m and 56 m. Its pump could lift that of the well to 116.7 m."""
    sections = {
        "junctions": "Suction 7 0; Station 10 0; Town 20 10; Foot 45 1", "reservoirs": "Well 10",
        "tanks": f"Tower 50 {level} 0 6 10 0", "pumps": "Lift Suction Station HEAD c", "curves": "c 30 80",
        "pipes": "in Well Suction 10 300 130; main Station Town 900 200 130; up Town Foot 300 200 130; "
        "riser Foot Tower 20 200 130",
        "controls": SWITCHES,
    }  # fmt: skip
    return network(**sections | more)


def refusal(folder, text, case, decisions=KEEP_OR_DOUBLE):
    with pytest.raises(InputError) as error:
        require_reachable(make_problem(folder, network=text, decisions=decisions, cases=f"cases: [{{{case}}}]"))
    return str(error.value)


def most_heads(message):
    return {name: float(head) for name, head in re.findall(r"(\w+) needs a head .* at most ([\d.]+) m,", message)}


def test_a_pump_that_is_off_lifts_nothing(tmp_path):
    message = refusal(tmp_path, foot_of_a_tower(5.5), "min_pressure: {default: 20 m, Station: 0 m}")
    assert most_heads(message) == {"Foot": 55.5, "Suction": 10}


@pytest.mark.parametrize("keys", ["at: start", "duration: 1 h", "fire_flow: 5 L/s"])
def test_a_running_pump_lifts_a_tanks_foot_only_by_the_loss_on_the_way(tmp_path, keys):
    # Against 43 m, the pump gives 46.4 L/s, at which the riser loses 0.22 m.
    message = refusal(tmp_path, foot_of_a_tower(), f"{keys}, nodes: demand, min_pressure: 20 m")
    assert most_heads(message) == {"Foot": pytest.approx(53.22, abs=0.02)}


def test_a_pump_that_nothing_bounds_still_stops_when_its_tank_is_full(tmp_path):
    text = foot_of_a_tower(reservoirs="Well 60")
    message = refusal(tmp_path, text, "duration: 48 h, nodes: demand, min_pressure: 20 m")
    assert most_heads(message) == {"Foot": pytest.approx(56, abs=0.01)}


# In the first, the full tower shuts its inlet and the pump runs on. In the second, a spill keeps it from filling.
NEVER_STOPPED = {
    "Foot": foot_of_a_tower(6, controls=""),
    "Town": foot_of_a_tower(1, reservoirs="Well 10; Pond 40").replace(
        "Foot 300 200 130", "Foot 900 120 130\nspill Foot Pond 300 112 130"
    ),
}


@pytest.mark.parametrize("junction", NEVER_STOPPED)
def test_a_pump_that_never_stops_can_keep_a_head_above_its_tank(tmp_path, junction):
    text = NEVER_STOPPED[junction].replace("0 6 10 0", "0 6 40 0")
    cases = f"cases: [{{duration: 200 h, min_pressure: {{{junction}: 55 m}}}}]"
    problem = make_problem(tmp_path, network=text, decisions=KEEP, cases=cases)
    assert check(problem, "as_built").feasible
    require_reachable(problem)


def test_the_line_to_paste_eases_just_those_junctions_and_can_be_met(tmp_path):
    case = "duration: 24 h, Min_Pressure: {default: 20 m, town: 25 m}"
    (line,) = re.findall(r"give the case: (.*)", refusal(tmp_path, foot_of_a_tower(), case))
    assert list(yaml.safe_load(line)["min_pressure"]) == ["default", "town", "Suction", "Foot"]
    eased = make_problem(
        tmp_path, network=foot_of_a_tower(), decisions=KEEP, cases=f"cases: [{{duration: 24 h, {line}}}]"
    )
    assert require_reachable(eased) is eased
    assert check(eased, "as_built").feasible


def test_every_junction_is_named(tmp_path):
    names = [f"J{place}" for place in range(40)]
    text = network(
        junctions="; ".join(f"{name} 50 1" for name in names), reservoirs="S 60",
        pipes="; ".join(f"to{name} S {name} 10 100 120" for name in names),
    )  # fmt: skip
    before, _, line = refusal(tmp_path, text, "min_pressure: 20 m").partition("give the case: ")
    assert set(re.findall(r"J\d+", before)) == set(names)
    assert yaml.safe_load(line) == {"min_pressure": {"default": "20 m"} | dict.fromkeys(names, "9 m")}


def test_what_is_only_likely_is_a_warning(tmp_path):
    # No proof follows rules. The town has 33 m and more at first, and under 32 m when the tower has fallen to 2 m.
    rules = "RULE 1; IF TANK Tower LEVEL > 5; THEN PUMP Lift STATUS IS CLOSED; "
    rules += "RULE 2; IF TANK Tower LEVEL < 2; THEN PUMP Lift STATUS IS OPEN"

    def warnings(pressure):
        cases = f"cases: [{{duration: 24 h, min_pressure: {{Town: {pressure} m}}}}]"
        problem = make_problem(
            tmp_path, network=foot_of_a_tower(controls="", rules=rules), decisions=KEEP_OR_DOUBLE, cases=cases
        )
        return [note for note in require_reachable(problem).notes if "likely to be out of reach at Town" in note]

    assert (len(warnings(32.5)), len(warnings(31))) == (1, 0)


def test_the_bound_holds_for_every_model_of_a_pump(tmp_path):
    # The last model lifts highest, but only the first drives enough through a narrow riser to raise its foot by 14 m.
    models = "{name: high, curve: [[10 L/s, 80 m]], price: 1}, {name: wide, curve: [[90 L/s, 50 m]], price: 2}"
    text = foot_of_a_tower().replace("Foot Tower 20 200", "Foot Tower 200 100")
    decisions = f"decisions: [{{pumps: Lift, models: [{models}]}}]"
    problem = make_problem(tmp_path, network=text, decisions=decisions, cases="cases: [{min_pressure: {Foot: 22 m}}]")
    assert [check(problem, [option]).feasible for option in range(2)] == [True, False]
    assert require_reachable(problem) is problem


def assert_bounded(problem, designs):
    """Returns how many designs were sound enough to tell."""
    (case,), sound = problem.cases, 0
    most = HeadBounds(problem, case).highest() - problem.network.nodes.elevation[: len(case.min_pressure)]
    for design in designs:
        certificate = check(problem, design)
        if {each.kind for each in certificate.violations} <= {
            "min_pressure",
            "max_velocity",
            "pump_runout",
            "tank_level",
        }:
            is_limited, sound = np.isfinite(certificate.junction_margins), sound + 1
            least = certificate.junction_margins[is_limited] + case.limits.service_pressure[is_limited]
            assert (least <= most[is_limited] + 1e-3).all()
    return sound


@pytest.mark.parametrize("duration", ["0 h", "3 h", "30 h"])
@pytest.mark.parametrize("well", [10, 60])
def test_no_design_of_a_throttled_tower_keeps_more_head_than_its_bound(tmp_path, well, duration):
    text = foot_of_a_tower(reservoirs=f"Well {well}").replace("Foot Tower 20", "Foot Tower 900")
    decisions = "decisions: [{pipes: [up, riser]}]"
    problem = make_problem(
        tmp_path, network=text, decisions=decisions, cases=f"cases: [{{duration: {duration}, min_pressure: 1 m}}]"
    )
    assert assert_bounded(problem, itertools.product(range(4), repeat=2)) >= 8


@pytest.mark.slow
def test_nor_does_one_of_a_random_network(tmp_path):
    sound = 0
    for seed in range(40):
        problem, rng = operated_problem(tmp_path, seed), np.random.default_rng(seed)
        sound += assert_bounded(problem, [problem.largest_design, rng.integers(problem.option_counts)])
    assert sound > 15
