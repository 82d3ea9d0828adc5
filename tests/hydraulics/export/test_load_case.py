"""Each load case against EPANET's own simulation of the user's file, or against sums made on paper."""

import pytest

from hydraulics import check
from hydraulics.patching.files import network_file
from tests.hydraulics.export.toolkit import INITSTATUS, Toolkit, solve
from tests.networks import HAMLET, make_problem, with_sections

KEEP = "decisions: [{pipes: all, actions: [keep]}]"
# No tank, so a moment of the whole simulation depends on nothing but its time.
WORKS = with_sections("""\
[RESERVOIRS]
Well 20
High 70 tide
[PUMPS]
pump Well B HEAD lift
[VALVES]
valve A E 100 TCV 40
[PIPES]
link High D 900 100 120 0 Open
[CURVES]
lift 10 60
[PATTERNS]
day 0.5 0.8 1.6 1.2 1.0 0.7
tide 1 1.02 1.04 1.01
speed 1 0.9 1.1
[OPTIONS]
Pattern day
Demand Multiplier 1.1
Accuracy 0.00001
[TIMES]
Duration 30:00
Pattern Timestep 2:00
Pattern Start 2:00
Start ClockTime 6 AM
""")
TIMED = """\
[CONTROLS]
LINK cross CLOSED AT TIME 3
LINK cross OPEN AT TIME 9
LINK pump CLOSED AT CLOCKTIME 10 AM
LINK pump 1.1 AT CLOCKTIME 5 PM
LINK valve 400 AT CLOCKTIME 2 AM
LINK east CLOSED AT TIME 5 DISABLED
"""


def case_steps(folder, network, case, decisions=KEEP):
    cases = f"cases: [{{min_pressure: 1 m, {case}}}]"
    problem = make_problem(folder, network=network, decisions=decisions, cases=cases)
    return solve(folder, network_file(problem, problem.largest_design, problem.cases[0]).content)


@pytest.mark.parametrize("pump", ["HEAD lift", "HEAD lift PATTERN speed"])
@pytest.mark.parametrize("hour", [0, 2, 3, 4, 5, 9, 11, 13, 20, 23, 28, 29])
def test_a_moment_is_that_moment_of_the_whole_simulation(tmp_path, hour, pump):
    network = with_sections(TIMED, WORKS).replace("HEAD lift", pump)
    expected = next(step for step in solve(tmp_path, network) if step.time == hour * 3600)
    (step,) = case_steps(tmp_path, network, f"at: {hour} h")
    assert step.head == pytest.approx(expected.head, abs=1e-3)
    assert step.flow == pytest.approx(expected.flow, abs=1e-2)


@pytest.mark.parametrize("ending", ["\n[END]\n", ""])
def test_a_timed_control_on_the_files_last_line_is_applied(tmp_path, ending):
    network = HAMLET.replace("[END]\n", f"[CONTROLS]\nLINK cross CLOSED AT TIME 3{ending}")
    (step,) = case_steps(tmp_path, network, "at: 4 h")
    assert step.flow["cross"] == 0


def test_the_peak_is_the_step_of_greatest_demand(tmp_path):
    network = with_sections(TIMED, WORKS)
    expected = max(solve(tmp_path, network), key=lambda step: sum(step.demand[node] for node in "ABCDE"))
    (step,) = case_steps(tmp_path, network, "at: peak")
    assert step.demand["C"] == pytest.approx(11 * 1.6 * 1.1)
    assert step.head == pytest.approx(expected.head, abs=1e-3)


CATEGORIES = with_sections(
    "[PATTERNS]\n1 0.5 2\nshop 3 0.25\n[DEMANDS]\nC 4 shop ;shops\nC 6\n[OPTIONS]\nDemand Multiplier 1.5",
    HAMLET.replace("B 34 8", "B 34 8 shop").replace("E 31 9", "E 31"),
)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("at: start", {"A": 3.75, "B": 36, "C": 22.5, "E": 0}),
        ("at: 1 h, demand_multiplier: 2", {"A": 30, "B": 6, "C": 39, "E": 0}),
        (
            "at: 1 h, demand_multiplier: 2, extra_demand: {A: 1 L/s, B: 36 m3/h, C: 2 L/s, E: 7 L/s}",
            {"A": 31, "B": 16, "C": 41, "E": 7},
        ),
        (
            "demand_multiplier: 2, demand: {A: 0 L/s, B: 3 L/s, C: 5 L/s}, extra_demand: {C: 1 L/s}",
            {"A": 0, "B": 3, "C": 6, "D": 9},
        ),
    ],
)
def test_demands_are_those_worked_on_paper(tmp_path, case, expected):
    (step,) = case_steps(tmp_path, CATEGORIES, case)
    assert {node: step.demand[node] for node in expected} == pytest.approx(expected, abs=1e-9)


def test_an_extra_demand_is_steady_through_an_extended_period(tmp_path):
    steps = case_steps(tmp_path, CATEGORIES, "duration: 2 h, extra_demand: {B: 10 L/s}")
    assert [step.demand["B"] for step in steps] == pytest.approx([46, 13, 46])


def test_a_closed_pipe_matches_one_closed_through_the_toolkit(tmp_path):
    (step,) = case_steps(tmp_path, HAMLET, "closed: [north]")
    with Toolkit(tmp_path / "hamlet.inp") as toolkit:
        toolkit.call("setlinkvalue", toolkit.links["north"], INITSTATUS, 0.0)
        assert step.head == pytest.approx(toolkit.solve()[0].head, abs=1e-3)


REOPENING = """\
[PIPES]
check A D 900 100 120 0 CV
short A C 900 100 120 CV
[STATUS]
cross Open
pump 1.2
valve 10
[CONTROLS]
LINK cross OPEN AT TIME 1
link pump open if node A below 500
LINK valve 20 AT CLOCKTIME 8 AM
[RULES]
RULE 1
IF SYSTEM TIME >= 2
AND LINK cross FLOW < 1000
THEN PIPE cross STATUS IS OPEN
and PUMP pump SETTING = 1.1
AND PIPE east STATUS IS CLOSED
ELSE VALVE valve SETTING = 5
PRIORITY 2
"""


@pytest.mark.parametrize("link", ["cross", "pump", "valve", "check", "short"])
def test_a_closed_link_stays_closed_whatever_would_open_it(tmp_path, link):
    network = with_sections(REOPENING, WORKS).replace("HEAD lift", "HEAD lift PATTERN speed SPEED 1")
    assert any(abs(step.flow[link]) > 0.1 for step in solve(tmp_path, network))
    steps = case_steps(tmp_path, network, f"duration: 6 h, closed: [{link}]")
    assert {step.flow[link] for step in steps} == {0}
    # The rule still acts on its other link.
    assert steps[0].flow["east"] != 0
    assert steps[-1].flow["east"] == 0


def test_a_link_with_a_space_in_its_id_is_closed(tmp_path):
    network = HAMLET.replace("north A", '"north side of the green" A')
    (step,) = case_steps(tmp_path, network, "closed: [north side of the green]")
    assert step.flow["north side of the green"] == 0
    assert step.flow["south"] == pytest.approx(34, abs=1e-3)


def test_the_duplicate_of_a_closed_pipe_stays_open(tmp_path):
    decisions = "decisions: [{pipes: main, actions: [duplicate], roughness: 130}]"
    (step,) = case_steps(tmp_path, HAMLET, "closed: [main]", decisions)
    assert (step.flow["main"], step.flow["main_dup"]) == pytest.approx((0, 39), abs=1e-3)


def test_an_extended_period_is_judged_at_every_step(tmp_path):
    cases = "cases: [{duration: file, min_pressure: 80 m}]"
    problem = make_problem(tmp_path, network=with_sections(TIMED, WORKS), decisions=KEEP, cases=cases)
    steps = solve(tmp_path, with_sections(TIMED, WORKS))
    lowest, node = min((step.pressure[node], node) for step in steps for node in "ABCDE")
    (result,) = check(problem, "as_built").cases
    assert (result.critical_node, result.pressure) == (node, pytest.approx(lowest, abs=1e-3))


def test_a_tank_that_ends_lower_has_not_recovered(tmp_path):
    network = HAMLET.replace("[RESERVOIRS]\nS 76", "[TANKS]\nS 70 6 0 8 20 0")
    cases = "cases: [{duration: 4 h, min_pressure: 1 m, tanks_recover: true}]"
    certificate = check(make_problem(tmp_path, network=network, decisions=KEEP, cases=cases), "as_built")
    (violation,) = certificate.violations
    # 39 L/s for four hours, out of a tank 20 m across.
    assert (violation.kind, violation.amount) == ("tank_level", pytest.approx(561.6 / 314.159, rel=1e-4))

    filling = network.replace("A 30 5", "A 30 -50")
    assert check(make_problem(tmp_path, network=filling, decisions=KEEP, cases=cases), "as_built").feasible
