"""What a run says when it has found nothing: which limits conflict, and easings that EPANET confirms."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml

from hydraulics import InputError, check, load_problem
from hydraulics.audit.easing import remedy_for
from pipeline import load, optimise
from tests.hydraulics.contingencies.witness import available_flow
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.test_verdict import KEEP, network, tower
from tests.networks import HAMLET, make_problem, write_problem
from tests.pipeline.report.folders import words

RUN = ("run", "problem.yaml", "tracking=none", "executor=local", "budget.evaluations=250", "out=out")


def remedy(folder, case, text=HAMLET, decisions=KEEP, design=None):
    problem = make_problem(folder, network=text, decisions=decisions, cases=f"cases: [{{{case}}}]")
    design = problem.as_built() if design is None else np.array(design, np.int16)
    return remedy_for(problem, design, check(problem, design), lambda: check(problem, problem.largest_design))


def test_a_tank_may_be_let_drop(tmp_path):
    # 6 L/s for two hours lower 50.27 m² by 0.8594 m.
    (easing,) = remedy(tmp_path, "duration: 2 h, min_pressure: 1 m, tanks_recover: true", tower(2)).easings
    assert (easing.line, easing.amount, easing.unit) == ("max_tank_drop: {Tower: 0.86 m}", 0.86, "m")
    case = "cases: [{duration: 2 h, min_pressure: 1 m, max_tank_drop: 85 cm}]"
    (violation,) = check(make_problem(tmp_path, network=tower(2), decisions=KEEP, cases=case), "as_built").violations
    assert "Tower is 0.8594 m below its starting level, where 0.85 m is allowed" in violation.message


@pytest.mark.parametrize("allowed", ["", ", max_runout: 2%"])
def test_a_pump_may_be_let_run_past_its_curve(tmp_path, allowed):
    # The curve ends at 40 L/s, and 42.502 L/s are 6.255% more.
    text = network(junctions="Out 0 42.502", reservoirs="Well 50", pumps="Lift Well Out HEAD c", curves="c 20 30")
    found = remedy(
        tmp_path, f"min_pressure: 1 m{allowed}", text, "decisions: [{pumps: Lift, models: [{name: old, price: 0}]}]"
    )
    (easing,) = found.easings
    assert (yaml.safe_load(easing.line)["max_runout"]["Lift"], easing.amount) == ("6.26%", 4.26 if allowed else 6.26)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("max_tank_drop: 1 m", "duration: is needed, since `max_tank_drop`"),
        ("duration: 1 h, max_tank_drop: -1 m", "cannot be negative"),
        ("duration: 1 h, max_tank_drop: 1", "a length needs its unit"),
        ("duration: 1 h, max_tank_drop: {Farm: 1 m}", "no tank 'Farm'"),
        ("max_runout: 5%", "needs a pump"),
    ],
)
def test_a_faulty_easing_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        make_problem(tmp_path, network=tower(2), decisions=KEEP, cases=f"cases: [{{min_pressure: 1 m, {keys}}}]")


def test_each_junction_is_eased_to_its_worst_fire_in_the_unit_that_was_typed(tmp_path):
    (easing,) = remedy(tmp_path, "min_pressure: 320 kPa, fire_flow: {D: 20 L/s, E: 20 L/s}").easings
    fires = [solve(tmp_path, HAMLET.replace(*pair))[0].pressure for pair in (("36 6", "36 26"), ("31 9", "31 29"))]
    least = {name: 9.8018 * min(each[name] for each in fires) for name in "ABCDE"}
    eased = {
        name: float(text.removesuffix(" kPa")) for name, text in yaml.safe_load(easing.line)["min_pressure"].items()
    }
    short = {name: value for name, value in least.items() if value < 320}
    assert len(short) > 1 and eased == pytest.approx({"default": 320} | short, abs=0.03)


def test_a_fire_is_lessened_only_if_the_largest_sizes_fail_it_too(tmp_path):
    sized = {"decisions": "decisions: [{pipes: spur}]", "design": [0]}
    assert remedy(tmp_path, "min_pressure: 5 m, fire_flow: {E: 30 L/s}", **sized) is None
    (easing,) = remedy(tmp_path, "min_pressure: 5 m, fire_flow: {A: 9 L/s, E: 300 L/s}").easings
    flows = yaml.safe_load(easing.line)["fire_flow"]
    most = available_flow(tmp_path, HAMLET, "E", "ABCDE", 5)
    assert (flows["A"], float(flows["E"].split()[0])) == ("9 L/s", pytest.approx(0.985 * most, rel=0.01))


def test_so_is_an_outage_excluded(tmp_path):
    (easing,) = remedy(tmp_path, "min_pressure: 5 m, outage: [south, east], demand: {C: 50 L/s}").easings
    assert easing.line == "outage: {ids: [south, east], exclude: [south]}"


# A wide pipe gives the farm too much at night, and a narrow one too little by day.
FARM = network(junctions="Farm 0 10", reservoirs="Works 60", pipes="a Works Farm 1000 100 120")
DAY_AND_NIGHT = "cases: [{name: day, min_pressure: 50 m}, {name: night, demand_multiplier: 0.5, max_pressure: 55 m}]"


@pytest.mark.slow
def test_limits_that_conflict_are_named_and_either_can_be_pasted(antpipe, tmp_path):
    write_problem(tmp_path, network=FARM, cases=DAY_AND_NIGHT)
    reply = antpipe(*RUN)
    assert reply.code == 1
    for text in (reply.out, words(Path("out")), str(optimise("problem.yaml").diagnosis)):
        assert re.search("The limits `(max|min)_pressure` and `(max|min)_pressure` conflict", text)
        assert "no choice on offer helps" in text
    checks, pasted = re.findall("Check it: antpipe (.*)", reply.out), re.findall("Give the case .*?: (.*)", reply.out)
    assert len(checks) == len(load("out").diagnoses["problem"]["remedies"]) == 2
    for command, line in zip(map(shlex.split, checks), pasted, strict=True):
        assert antpipe(*command).code == 0
        assert antpipe("check", "problem.yaml", command[-1]).code == 1
        cases = re.sub(rf"{line.split(':')[0]}: \d+ m", line, DAY_AND_NIGHT)
        assert antpipe("check", write_problem(tmp_path / "pasted", network=FARM, cases=cases), command[-1]).code == 0


def test_a_short_search_proves_nothing_and_drops_no_fire(antpipe, tmp_path):
    # Only sizes between the smallest and the largest meet both pressures.
    cases = "cases: [{min_pressure: 20 m, fire_flow: 8 L/s}, {max_pressure: {E: 35 m}}]"
    problem = load_problem(write_problem(tmp_path, cases=cases))
    assert not check(problem, problem.largest_design).feasible
    assert optimise(problem, "mmas", evaluations=5000).feasible
    reply = antpipe(*RUN, "algorithm=mmas", "budget.evaluations=2")
    assert reply.code == 1
    assert not re.search("helps|fire_flow", reply.out)


def test_a_limit_on_a_measure_is_eased_too(tmp_path):
    # The hamlet's 4,000 m of pipe cost 232,000 at 200 mm.
    problem = make_problem(tmp_path, cases="cases: [{min_pressure: 20 m}]\nat_most: {capital: 200000 EUR}")
    design = problem.largest_design
    (easing,) = remedy_for(problem, design, check(problem, design), None).easings
    assert (easing.case, easing.line) == (None, "at_most: {capital: 232001}")


def test_no_easing_is_offered_from_files_that_have_changed(tmp_path):
    problem = make_problem(tmp_path, decisions=KEEP, cases="cases: [{min_pressure: 38 m}]")
    design = problem.as_built()
    assert remedy_for(problem, design, check(problem, design), None)
    (tmp_path / "hamlet.inp").write_text(HAMLET.replace("S 76", "S 96"))
    assert remedy_for(problem, design, check(problem, design), None) is None
