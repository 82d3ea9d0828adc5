"""The quick refusal must name what is out of reach, and never refuse a problem that has a solution."""

import random

import pytest

from hydraulics import InputError, check
from hydraulics.problem.reach import require_reachable
from tests.hydraulics.export.toolkit import solve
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
    "idle suction": with_sections("[JUNCTIONS]\nF 0 0\n[PUMPS]\nidle F A HEAD lift\n[CURVES]\nlift 9 10"),
}


@pytest.mark.parametrize("duration", ["0 h", "2 h"])
@pytest.mark.parametrize("feature", FEATURES)
def test_limits_that_epanet_shows_to_be_met_are_never_refused(tmp_path, feature, duration):
    network = with_sections(f"[TIMES]\nDuration {duration[0]}", FEATURES[feature])
    steps, slack = solve(tmp_path, network), random.Random(feature).uniform(0.05, 0.1)
    nodes = [node for node in "ABCDEF" if node in steps[0].pressure and (node, feature) != ("F", "idle suction")]
    limits = ", ".join(f"{node}: {min(step.pressure[node] for step in steps) - slack:.4f} m" for node in nodes)
    fastest = max(max(step.velocity.values()) for step in steps) + 0.01
    cases = f"cases: [{{duration: {duration}, min_pressure: {{{limits}}}, max_velocity: {fastest:.4f} m/s}}]"
    problem = make_problem(tmp_path, network=network, decisions=KEEP, cases=cases)
    assert check(problem, "as_built").feasible
    require_reachable(problem)
