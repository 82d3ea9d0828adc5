"""Networks whose numbers meet the limits in EPANET, but which could not work."""

import itertools
import math

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check, export_design
from hydraulics.epanet import corrections
from hydraulics.solvers.choice import choose_solver
from pipeline import optimise
from tests.hydraulics.export.toolkit import solve
from tests.networks import make_problem

KEEP = "decisions: [{pipes: all, actions: [keep]}]"
SIZES = (80, 100, 150, 200)


def network(**sections):
    sections = sections | {"options": f"Units LPS\n{sections.get('options', '')}"}
    return "".join(f"[{name.upper()}]\n{lines.replace('; ', chr(10))}\n" for name, lines in sections.items())


def judge(folder, text, limits):
    """The certificate of a network as it stands, which every solver must agree with."""
    problem = make_problem(folder, network=text, decisions=KEEP, cases=f"cases: [{{{limits}}}]")
    certificate = check(problem, "as_built")
    for solver in {"epanet", choose_solver(problem, "auto").name}:
        assert (Evaluator(problem, solver).evaluate(problem.as_built()[None]).violation == 0) == certificate.feasible
    assert all(found.advice and found.message.endswith(found.advice) for found in certificate.violations)
    return certificate


def found(certificate):
    return {(violation.kind, violation.element) for violation in certificate.violations}


def tower(level, **more):
    """A tank of 50.27 m² feeds 6 L/s, and the works join in after two hours."""
    return network(
        junctions="Farm 5 6", reservoirs="Works 60", tanks=f"Tower 50 {level} 0 3 8 0",
        pipes="fall Tower Farm 300 150 120; main Works Farm 900 150 120 0 Closed", controls="LINK main OPEN AT TIME 2",
        times="Duration 3", **more,
    )  # fmt: skip


def test_a_tank_a_hair_above_empty_supplies_nothing(tmp_path):
    # It holds the water for 3,600.3 s. EPANET rounds the last 0.3 s to no event, and draws on it for an hour more.
    text = tower(f"{0.006 * 3600.3 / (math.pi * 16):.8f}")
    assert min(step.pressure["Farm"] for step in solve(tmp_path, text)) > 40
    (violation,) = judge(tmp_path, text, "duration: file, min_pressure: 20 m").violations
    assert (violation.kind, violation.element, violation.time) == ("empty_tank", "Tower", 7200)
    assert violation.amount == pytest.approx(0.006 * 3600, rel=1e-3)


def test_a_tank_that_lasts_passes(tmp_path):
    assert judge(tmp_path, tower(0.87), "duration: file, min_pressure: 20 m").feasible


def test_a_tank_that_stands_empty_beside_a_closed_link_passes(tmp_path):
    text = network(
        junctions="Foot 5 0; Farm 5 6", reservoirs="Works 30", tanks="Tower 150 0 0 3 8 0",
        pipes="fall Tower Foot 30 150 120; shut Foot Farm 9 150 120 0 Closed; main Works Farm 900 150 120",
        times="Duration 24",
    )  # fmt: skip
    assert judge(tmp_path, text, "duration: file, nodes: demand, min_pressure: 20 m").feasible


@pytest.mark.parametrize("valve", ["TCV 2", "GPV loss"])
def test_an_empty_tank_supplies_nothing_through_a_valve(tmp_path, valve):
    text = network(
        junctions="Foot 5 0; Farm 5 6", tanks="Tower 50 0 0 3 8 0", pipes="lane Foot Farm 300 150 120",
        valves=f"meter Tower Foot 150 {valve}", curves="loss 0 0; loss 12 2",
    )  # fmt: skip
    assert ("cut_off", "Farm") in found(judge(tmp_path, text, "min_pressure: 20 m"))


@pytest.mark.parametrize(("status", "excess"), [("2", 4), ("Closed", 6), ("7", None), ("Open", None)])
def test_flows_must_sum(tmp_path, status, excess):
    # A well forces 6 L/s in.
    text = network(
        junctions="In 5 0; Out 5 0; Well 5 -6; Farm 5 0", reservoirs="Works 60",
        pipes="a Well In 90 150 120; b Out Farm 90 150 120; c Farm Works 90 150 120", valves="gate In Out 150 FCV 2",
        status=f"gate {status}",
    )  # fmt: skip
    violations = judge(tmp_path, text, "min_pressure: {Farm: 20 m}").violations
    assert [(each.kind, each.amount) for each in violations] == [("flow_imbalance", pytest.approx(excess))] * (
        2 if excess else 0
    )


def test_an_emitter_under_suction_feeds_nobody(tmp_path):
    parts = {
        "junctions": "Hill 58 0; Farm 5 14", "reservoirs": "Works 60", "emitters": "Hill 5",
        "pipes": "up Works Hill 900 100 120; down Hill Farm 200 150 120",
    }  # fmt: skip
    (step,) = solve(tmp_path, network(**parts))
    assert step.demand["Hill"] < -1 and step.pressure["Farm"] > 40
    limits = "min_pressure: {Farm: 20 m}"
    assert found(judge(tmp_path, network(**parts), limits)) == {("emitter_inflow", "Hill")}
    assert ("min_pressure", "Farm") in found(judge(tmp_path, network(**parts, options="Backflow Allowed No"), limits))


def pumped(demand, pump, curve="unused 1 1", **more):
    return network(
        junctions=f"Out 0 0; Farm -60 {demand}", reservoirs="Sump 0", pumps=f"lift Sump Out {pump}", curves=curve,
        pipes="rise Out Farm 1 900 120", **more,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("pump", "curve", "runout"),
    [
        ("HEAD c", "c 10 30", 20),
        ("HEAD c", "c 0 50; c 10 45; c 16 35", 16),
        ("HEAD c", "c 0 50; c 5 48; c 10 44; c 18 30", 18),
        ("HEAD c SPEED 0.8", "c 10 30", 16),
        ("HEAD c SPEED 1.25", "c 0 50; c 10 45; c 16 35", 20),
    ],
)
def test_a_pump_ends_where_its_curve_does(tmp_path, pump, curve, runout):
    limits = "nodes: demand, min_pressure: 20 m"
    assert judge(tmp_path, pumped(runout * 0.99, pump, curve), limits).feasible
    certificate = judge(tmp_path, pumped(runout * 1.02, pump, curve), limits)
    assert found(certificate) == {("pump_runout", "lift")}
    assert "lift runs 2 percent past" in certificate.violations[0].message
    allowed = judge(tmp_path, pumped(runout * 1.02, pump, curve), f"{limits}, allow: [pump_runout]")
    assert allowed.feasible
    assert any("lift runs 2 percent past" in note for note in allowed.notes)


@pytest.mark.parametrize("duration", ["0 h", "2 h"])
def test_a_constant_power_pump_has_the_power_in_its_file(tmp_path, duration):
    text = pumped(25, "POWER 7.5")
    certificate = judge(tmp_path, text, f"duration: {duration}, nodes: demand, min_pressure: 95 m")
    assert certificate.margin == pytest.approx(60 + 7.5 / (9.81 * 0.025) - 95, abs=0.05)
    problem = make_problem(tmp_path, network=text, decisions=KEEP)
    export_design(problem, "as_built", tmp_path / "out")
    assert all("POWER 7.5\n" in path.read_text() for path in (tmp_path / "out").rglob("*.inp"))
    is_too_strong = solve(tmp_path, text)[0].head["Out"] > 31
    assert any("EPANET 2.2 does not" in note for note in problem.notes) == is_too_strong


def test_a_constant_power_pump_in_us_units_is_left_alone(tmp_path):
    text = pumped(400, "POWER 10").replace("LPS", "GPM")
    # A horsepower lifts 3,956 gallons a minute by a foot.
    assert judge(tmp_path, text, "min_pressure: {Out: 0 ft}").margin == pytest.approx(10 * 3956 / 400, rel=1e-3)


def test_a_library_without_the_fault_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(corrections, "power_probe", lambda: corrections.PowerProbe(1.0, 1.0))
    text = pumped(25, "POWER 7.5")
    bare = solve(tmp_path, text)[0].head["Out"]
    assert judge(tmp_path, text, "min_pressure: {Out: 0 m}").margin == pytest.approx(bare, abs=1e-3)


def two_mains(controls, options=""):
    """The farm has 16 m through one main, and 36 m through both."""
    return network(
        junctions="Farm 0 12", reservoirs="Works 44", options=options,
        pipes="old Works Farm 950 100 120; new Works Farm 950 100 120 0 Closed", controls=controls,
    )  # fmt: skip


@pytest.mark.parametrize("unbalanced", ["Stop", "Continue 10"])
@pytest.mark.parametrize("trials", [40, 41, 42, 43, 200])
def test_controls_that_undo_each_other_have_no_steady_state(tmp_path, trials, unbalanced):
    controls = "LINK new OPEN IF NODE Farm BELOW 22; LINK new CLOSED IF NODE Farm ABOVE 28"
    text = two_mains(controls, f"Trials {trials}; Unbalanced {unbalanced}")
    assert found(judge(tmp_path, text, "min_pressure: 10 m")) == {("unstable", "new")}


def test_a_disabled_control_does_not_act(tmp_path):
    control, limits = "LINK new OPEN IF NODE Farm BELOW 22", "min_pressure: 20 m"
    assert judge(tmp_path, two_mains(control), limits).feasible
    (alone,) = solve(tmp_path, two_mains(""))
    certificate = judge(tmp_path, two_mains(f"{control} DISABLED"), limits)
    assert certificate.margin == pytest.approx(alone.pressure["Farm"] - 20, abs=1e-3)
    assert not certificate.feasible


def ridge(elevation, size=100, **more):
    """With 100 mm, the head on the ridge is 32 m."""
    return network(
        junctions=f"Ridge {elevation} 0; Farm 0 12", reservoirs="Works 60; Lake 99",
        pipes=f"up Works Ridge 950 {size} 120; down Ridge Farm 90 150 120; feed Lake Works 90 80 120", **more,
    )  # fmt: skip


def test_a_vacuum_fails_and_any_other_negative_pressure_gets_a_note(tmp_path):
    head, limits = solve(tmp_path, ridge(0))[0].head["Ridge"], "nodes: demand, min_pressure: 20 m"
    assert found(judge(tmp_path, ridge(head + 10.01), limits)) == {("vacuum", "Ridge")}
    for elevation, allow, words in ((head + 9.99, "", "negative at Ridge"), (head + 12, ", allow: vacuum", "vacuum")):
        certificate = judge(tmp_path, ridge(elevation), limits + allow)
        assert certificate.feasible
        assert [words in note for note in certificate.notes] == [True]


def test_the_vacuum_rule_adds_nothing_to_a_higher_limit(tmp_path):
    assert found(judge(tmp_path, ridge(55), "min_pressure: 5 m")) == {("min_pressure", "Ridge")}


def test_a_junction_that_no_head_could_reach_gets_a_warning(tmp_path):
    # The lake's head does not pass through the works.
    limits = "nodes: demand, min_pressure: 20 m"
    assert not judge(tmp_path, ridge(69.9), limits).feasible
    certificate = judge(tmp_path, ridge(70.1), limits)
    assert certificate.feasible
    assert ["Ridge" in note and "Check the elevation" in note for note in certificate.notes] == [True]


@pytest.mark.parametrize("link", ["stub Farm Hydrant 9 100 120 0 Closed", "stub Hydrant Farm 9 100 120 0 CV"])
def test_a_junction_that_is_cut_off_fails_only_if_it_has_a_limit(tmp_path, link):
    text = network(
        junctions="Farm 0 5; Hydrant 0 0", reservoirs="Works 60", pipes=f"main Works Farm 90 150 120; {link}"
    )
    assert solve(tmp_path, text)[0].pressure["Hydrant"] > 50
    assert found(judge(tmp_path, text, "min_pressure: 20 m")) == {("cut_off", "Hydrant")}
    assert judge(tmp_path, text, "nodes: demand, min_pressure: 20 m").feasible


def test_a_network_with_almost_no_flow_passes(tmp_path):
    text = network(
        junctions="A 0 0; B 0 0; C 0 0.000001", reservoirs="Works 45",
        pipes="a Works A 10 600 120; b A B 10 600 120; c B C 7 500 120; d C A 12 600 120",
    )  # fmt: skip
    certificate = judge(tmp_path, text, "min_pressure: 20 m")
    assert certificate.feasible
    assert certificate.margin == pytest.approx(25, abs=1e-3)
    assert (certificate.accuracy is None) == any("almost no water" in note for note in certificate.notes)


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ({"pumps": "idle Sump Farm HEAD c", "curves": "c 9 10"}, "the pump idle cannot deliver the head"),
        ({"valves": "gate Spur Farm 100 FCV 90"}, "the valve gate cannot deliver the flow"),
    ],
)
def test_a_device_that_misses_its_duty_gets_a_note(tmp_path, device, words):
    text = network(
        junctions="Farm 0 5; Spur 0 0", reservoirs="Works 60; Sump 0",
        pipes="main Works Farm 90 150 120; side Works Spur 90 100 120", **device,
    )  # fmt: skip
    certificate = judge(tmp_path, text, "min_pressure: 20 m")
    assert certificate.feasible
    assert [words in note for note in certificate.notes] == [True]


def test_a_verdict_that_rests_on_the_time_step_gets_a_note(tmp_path):
    def draining(step):
        parts = {"junctions": "Farm 0 0", "tanks": "Tower 20 10 0 12 4 0", "pipes": "fall Tower Farm 90 150 120"}
        return network(**parts, emitters="Farm 3", times=f"Duration 2; Hydraulic Timestep {step}")

    coarse, fine = (solve(tmp_path, draining(step))[-1].pressure["Farm"] for step in ("1:00", "0:15"))
    assert coarse < fine - 0.1
    for limit, notes in ((coarse - 0.1, []), ((coarse + fine) / 2, [True]), (fine + 0.1, [])):
        certificate = judge(tmp_path, draining("1:00"), f"duration: file, min_pressure: {limit:.3f} m")
        assert ["At a quarter of it, the design passes" in note for note in certificate.notes] == notes


def test_allow_takes_only_what_an_engineer_may_accept(tmp_path):
    with pytest.raises(InputError, match=r"line 4.*pump_runout.*vacuum"):
        judge(tmp_path, ridge(0), "min_pressure: 20 m, allow: [empty_tank]")


def over_a_ridge(first, second):
    return ridge(48, first).replace("Farm 90 150", f"Farm 90 {second}")


def past_a_pump(first, second):
    """Cheap mains lean on the pump, whose curve ends at 9 L/s."""
    return network(
        junctions="Mid 0 0; Farm 0 20", reservoirs="Works 60; Sump 20", curves="c 0 40; c 5 36; c 9 28",
        pumps="lift Sump Farm HEAD c", pipes=f"up Works Mid 950 {first} 120; down Mid Farm 400 {second} 120",
    )  # fmt: skip


@pytest.mark.parametrize(("algorithm", "solver"), [("guided", "epanet"), ("mmas", "epanet"), ("mmas", "batch")])
@pytest.mark.parametrize(
    ("layout", "works"),
    [(over_a_ridge, lambda step: step.pressure["Ridge"] >= -10), (past_a_pump, lambda step: step.flow["lift"] <= 9)],
)
def test_the_search_finds_the_cheapest_design_that_really_works(tmp_path, layout, works, algorithm, solver):
    cases, decisions = "cases: [{nodes: demand, min_pressure: 20 m}]", "decisions: [{pipes: [up, down]}]"
    problem = make_problem(tmp_path, network=layout(100, 100), decisions=decisions, cases=cases)
    designs = np.array(list(itertools.product(range(4), repeat=2)))
    steps = [solve(tmp_path, layout(SIZES[first], SIZES[second]))[0] for first, second in designs]
    seems, does = np.array([(step.pressure["Farm"] >= 20, works(step)) for step in steps]).T
    least = min(map(problem.cost, designs[seems & does]))
    assert min(map(problem.cost, designs[seems])) < least
    assert (Evaluator(problem, solver).evaluate(designs).violation == 0).tolist() == (seems & does).tolist()
    result = optimise(problem, algorithm, solver=solver, evaluations=200)
    assert (result.cost, result.feasible, result.rejected) == (least, True, 0)
