"""What a certificate tells its reader: advice that can be followed, and no pressure that only EPANET believes in."""

import json
import re

import pytest

from hydraulics import InputError, check
from hydraulics.audit.reach import require_reachable
from tests.hydraulics.test_verdict import KEEP, network
from tests.networks import SIZE_ALL, make_problem

HUGE = re.compile(r"\d{5}\.|\d,\d{3}|e\+\d")
PIPE_ADVICE = re.compile(r"pipe|enlarge|duplicate|size|add a link|lay ", re.IGNORECASE)


def problem_of(folder, text, limits, decisions=KEEP):
    return make_problem(folder, network=text, decisions=decisions, cases=f"cases: [{{{limits}}}]")


def farm(demand=6, **more):
    parts = {"junctions": f"Gate 0 0; Farm 0 {demand}", "reservoirs": "Works 60", "pipes": "main Works Gate 90 150 120"}
    return network(**parts | more)


@pytest.mark.parametrize(
    ("text", "period", "cause"),
    [
        (farm(valves="gate Gate Farm 150 TCV 1", status="gate Closed"), "", "cut_off"),
        (farm(valves="gate Gate Farm 150 FCV 2"), "", "flow_imbalance"),
        (farm(valves="gate Gate Farm 150 TCV 1", controls="LINK gate CLOSED AT TIME 1"), "duration: 2 h, ", "cut_off"),
    ],
)
def test_a_junction_with_no_water_has_no_pressure(tmp_path, text, period, cause):
    certificate = check(problem_of(tmp_path, text, f"{period}min_pressure: 20 m"), "as_built")
    (case,) = certificate.cases
    assert (case.critical_node, case.pressure, case.margin, case.is_dry) == ("Farm", 0, -20, True)
    assert case.time == (3600 if period else 0)
    assert certificate.junction_margins[1] == -20
    assert cause in {found.kind for found in certificate.violations}
    assert not HUGE.search(json.dumps(certificate.to_json()))


def test_water_with_no_way_out_has_no_pressure(tmp_path):
    text = farm(-6, valves="gate Farm Gate 150 FCV 2")
    certificate = check(problem_of(tmp_path, text, "min_pressure: {Farm: 20 m}, max_pressure: 90 m"), "as_built")
    assert "Farm is far above its maximum pressure" in certificate.violations[0].message
    assert not HUGE.search(json.dumps(certificate.to_json()))


@pytest.mark.parametrize("limits", ["min_pressure: 20 m", "min_pressure: {Gate: 1 m}", "max_velocity: 900 m/s"])
def test_a_pipe_that_is_far_too_narrow_is_put_in_words(tmp_path, limits):
    text = farm(pipes="main Works Gate 90 150 120; straw Gate Farm 900 9 120")
    certificate = check(problem_of(tmp_path, text, limits), "as_built")
    words = [*(found.message for found in certificate.violations), *certificate.notes]
    assert "cannot carry the demand" in words[0]
    assert not HUGE.search(" ".join(words))


HILL = network(
    junctions="Hill 58 0; Ridge 55 0; Farm 25 14; Shed 0 0", tanks="Tower 55 5 0 6 30 0", emitters="Hill 0.01",
    pipes="up Tower Hill 900 100 120; on Hill Ridge 9 100 120; down Ridge Farm 200 150 120; "
    "stub Farm Shed 9 100 120 0 Closed",
)  # fmt: skip
EVERY_LIMIT = "duration: 1 h, tanks_recover: true, max_velocity: 1 m/s, max_gradient: 9 m/km, min_pressure: "


@pytest.mark.parametrize(("pressure", "kind"), [("Farm: 20 m", "min_pressure"), ("Farm: -5 m", "unserved_demand")])
def test_no_advice_is_on_pipes_where_none_is_decided(tmp_path, pressure, kind):
    limits = f"{EVERY_LIMIT}{{Shed: 1 m, {pressure}}}"
    violations = check(problem_of(tmp_path, HILL, limits), "as_built").violations
    kinds = {kind, "tank_level", "max_velocity", "max_gradient", "vacuum", "emitter_inflow", "cut_off"}
    assert {found.kind for found in violations} == kinds
    assert all(found.advice and not PIPE_ADVICE.search(found.advice) for found in violations)
    decided = check(problem_of(tmp_path, HILL, limits, SIZE_ALL), "as_built").violations
    assert {found.kind for found in decided if PIPE_ADVICE.search(found.advice)} == kinds


def test_nor_is_that_on_limits_out_of_reach(tmp_path):
    with pytest.raises(InputError, match=r"(?s)cut Shed off.*velocity limit") as refusal:
        require_reachable(problem_of(tmp_path, HILL, "max_velocity: 1 m/s, min_pressure: {Shed: 1 m}"))
    assert not PIPE_ADVICE.search(str(refusal.value))
