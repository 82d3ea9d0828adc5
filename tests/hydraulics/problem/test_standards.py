"""The keys of a design standard."""

import itertools

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check, export_design
from pipeline import optimise
from tests.hydraulics.contingencies.witness import PIPES, SIZES, TOWN
from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, make_problem

KEEP = "decisions: [{pipes: all, actions: [keep]}]"


def test_diameters_bound_new_pipes_and_leave_old_ones_alone(tmp_path):
    keys = "actions: [keep, replace], roughness: 130, min_diameter: 3.95 in, max_diameter: 15 cm"
    choices = make_problem(tmp_path, decisions=f"decisions: [{{pipes: [main], {keys}}}]").choices
    assert choices.diameter.tolist() == [[100, 150, 250]]


def test_pipes_in_series_take_one_size(tmp_path):
    problem = make_problem(tmp_path, network=TOWN, decisions="decisions: [{pipes: all, together: Runs}]")
    ids, choices = np.array(problem.network.links.ids), problem.choices
    groups = {tuple(ids[choices.link[choices.point == point]]) for point in range(len(problem.costs))}
    assert {group for group in groups if len(group) > 1} == {("spur", "valved")}

    problem = make_problem(tmp_path, decisions="decisions: [{pipes: all, together: runs}]")
    sizes = {pipe.pipe: pipe.diameter for pipe in optimise(problem, evaluations=300).pipes}
    assert len(problem.costs) == 4
    assert sizes["north"] == sizes["east"] == sizes["cross"]


@pytest.mark.parametrize(
    ("formula", "roughness", "limit"), [("H-W", 120, "12 m/km"), ("D-W", 0.1, "12 ft/1000ft"), ("C-M", 0.011, "1.2%")]
)
def test_a_gradient_holds_in_both_solvers_and_the_certificate(tmp_path, formula, roughness, limit):
    network = HAMLET.replace("H-W", formula).replace(" 120 0 ", f" {roughness} 30 ")
    problem = make_problem(
        tmp_path, network=network, decisions="decisions: [{pipes: [north, south, spur]}]",
        cases=f"cases: [{{max_gradient: {limit}}}]",
    )  # fmt: skip
    designs, ends = np.array(list(itertools.product(range(4), repeat=3))), ("SA", "AB", "AC", "BD", "CD", "CE")

    def gradients(north, south, spur):
        sized = network.replace("600 200", f"600 {SIZES[north]}").replace("750 200", f"750 {SIZES[south]}")
        heads = solve(tmp_path, sized.replace("700 150", f"700 {SIZES[spur]}"))[0].head
        return np.abs([heads[start] - heads[end] for start, end in ends]) / [0.8, 0.6, 0.75, 0.5, 0.65, 0.7]

    steepest = np.array([gradients(*design).max() for design in designs])
    assert 0 < (steepest <= 12).sum() < len(designs)
    for solver in ("epanet", "batch"):
        assert ((Evaluator(problem, solver).evaluate(designs).violation == 0) == (steepest <= 12)).all()
    assert optimise(problem, evaluations=200).cost == min(map(problem.cost, designs[steepest <= 12]))
    (violation,) = check(problem, np.array([3, 3, 1])).violations
    excess = gradients(3, 3, 1)[PIPES.index("spur")] - 12
    assert f"spur is {excess:.4g} m/km above its maximum head-loss gradient" in violation.message


@pytest.mark.parametrize(("fill", "head"), [("0%", 63), ("{default: 50%, T: 25 %}", 65), ("100%", 71)])
def test_a_tank_starts_at_its_share_of_the_working_range(tmp_path, fill, head):
    cases = f"cases: [{{name: low, nodes: demand, tank_fill: {fill}, min_pressure: 60 m}}]"
    problem = make_problem(tmp_path, network=TOWN, decisions=KEEP, cases=cases)
    (step,) = solve(tmp_path, TOWN.replace("T 62 6", f"T 62 {head - 62}"))
    least = min(step.pressure[node] for node in "ABCDEF")
    assert check(problem, "as_built").margin == pytest.approx(least - 60, abs=1e-3)
    for solver in ("epanet", "batch"):
        assert Evaluator(problem, solver).evaluate(problem.as_built()[None]).violation == pytest.approx(
            60 - least, abs=2e-3
        )


def test_a_step_replaces_the_files_own(tmp_path):
    cases = "cases: [{name: day, nodes: demand, duration: 1 h, step: 15 min, min_pressure: 5 m}]"
    problem = make_problem(tmp_path, network=TOWN, decisions=KEEP, cases=cases)
    export_design(problem, "as_built", tmp_path / "out")
    assert [step.time for step in solve(tmp_path, (tmp_path / "out/cases/day.inp").read_bytes())] == [
        *range(0, 3601, 900)
    ]
    assert not problem.notes
    longer = make_problem(tmp_path, network=TOWN, decisions=KEEP, cases=cases.replace("15 min", "2 h"))
    assert "steps by 1:00 h" in longer.notes[0]


@pytest.mark.parametrize(
    ("decision", "keys", "message"),
    [
        ("min_diameter: 300 mm", "", "min_diameter: leaves no size of the catalog, which has 80, 100, 150 and 200 mm"),
        ("min_diameter: 100", "", "a diameter needs its unit"),
        ("together: always", "", "together: must be true, false or runs"),
        ("", "max_gradient: 10 m", "max_gradient: 'm' is not a unit of gradient"),
        ("", "max_gradient: 0 m/km", "max_gradient: must be above 0"),
        ("", "tank_fill: 0.1", "tank_fill: must be a share"),
        ("", "tank_fill: 110%", "tank_fill: must be a share"),
        ("", "tank_fill: {S: 10%}", "no tank 'S'"),
        ("", "step: 15 min", "step: applies to an extended period"),
        ("", "duration: 1 h, step: 0 s", "step: must be 10 s or more"),
    ],
)
def test_bad_keys_are_named(tmp_path, decision, keys, message):
    with pytest.raises(InputError, match=message):
        make_problem(
            tmp_path, network=TOWN, decisions=f"decisions: [{{pipes: all, {decision}}}]",
            cases=f"cases: [{{min_pressure: 5 m, {keys}}}]",
        )  # fmt: skip
