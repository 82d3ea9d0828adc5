import itertools
import math

import pytest

from hydraulics import check, load_problem
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from tests.networks import HAMLET, make_problem, with_sections

KEEP = "decisions: [{pipes: all, actions: [keep]}]"
ONE_PIPE = """\
[JUNCTIONS]
J 10 20
[RESERVOIRS]
R 60
[PIPES]
P R J 1000 150 {roughness}
[OPTIONS]
Units LPS
Headloss {formula}
[END]
"""
HAZEN_WILLIAMS = ONE_PIPE.format(formula="H-W", roughness=120)
SPEED = 0.02 / (math.pi * 0.075**2)
LOSS = 10.667 * 1000 * 0.02**1.852 / (120**1.852 * 0.15**4.871)
# Swamee and Jain, for a wall roughness of 0.1 mm and water at 1.022e-6 m²/s.
FRICTION = 0.25 / math.log10(0.1 / 150 / 3.7 + 5.74 / (SPEED * 0.15 / 1.022e-6) ** 0.9) ** 2


def judge(folder, network, limits):
    cases = f"cases: [{{{limits}}}]"
    return check(make_problem(folder, network=network, decisions=KEEP, cases=cases), "as_built")


@pytest.mark.parametrize(
    ("duplicates", "cost", "margin"),
    [
        ({7: 144, 16: 96}, 38_637_600, 0.05),
        ({15: 120, 16: 84}, 38_796_300, 0.11),
        ({7: 132, 16: 96}, 38_128_800, -0.02),
        ({7: 108, 16: 96}, 37_130_400, -0.22),
    ],
    ids=["Maier", "Dandy", "Lippai", "Wu"],
)
def test_new_york_margins_are_those_of_the_papers_table_5(tmp_path, duplicates, cost, margin):
    sizes = duplicates | {17: 96, 18: 84, 19: 72, 21: 72}
    rows = "".join(f"{pipe},duplicate,{size}\n" for pipe, size in sizes.items())
    (tmp_path / "design.csv").write_text(f"pipe,action,diameter\n{rows}")
    certificate = check(load_problem("new_york"), tmp_path / "design.csv")
    assert certificate.cost == cost
    assert round(certificate.margin, 2) == margin  # As the paper prints it.
    assert certificate.feasible == (margin > 0)


@pytest.mark.parametrize(
    ("formula", "roughness", "loss"),
    [
        ("H-W", 120, LOSS),
        ("D-W", 0.1, FRICTION * 1000 / 0.15 * SPEED**2 / (2 * 9.81)),
        ("C-M", 0.011, 1000 * (0.011 * SPEED) ** 2 / (0.15 / 4) ** (4 / 3)),
    ],
)
def test_the_margin_follows_each_head_loss_formula(tmp_path, formula, roughness, loss):
    certificate = judge(tmp_path, ONE_PIPE.format(formula=formula, roughness=roughness), "min_pressure: 20 m")
    # EPANET rounds Manning's constant in US units to 1.49, which lowers the loss by 0.6%.
    assert 30 - certificate.margin == pytest.approx(loss, rel=0.007 if formula == "C-M" else 0.002)


def test_the_tolerance_is_zero(tmp_path):
    pressure = judge(tmp_path, HAZEN_WILLIAMS, "min_pressure: 0 m").margin
    assert judge(tmp_path, HAZEN_WILLIAMS, f"min_pressure: {pressure - 1e-7:.9f} m").feasible
    assert not judge(tmp_path, HAZEN_WILLIAMS, f"min_pressure: {pressure + 1e-7:.9f} m").feasible


def test_each_limit_reports_by_how_much_it_is_missed(tmp_path):
    certificate = judge(tmp_path, HAZEN_WILLIAMS, "max_pressure: 30 m, max_velocity: 1 m/s")
    assert [(found.kind, found.element, found.amount) for found in certificate.violations] == [
        ("max_pressure", "J", pytest.approx(20 - LOSS, abs=0.01)),
        ("max_velocity", "P", pytest.approx(SPEED - 1, abs=1e-4)),
    ]


def test_a_velocity_counts_in_metres_of_head_by_its_share_over_the_limit(tmp_path):
    # 10% over the limit is one metre.
    assert judge(tmp_path, HAZEN_WILLIAMS, "max_velocity: 0.5 m/s").worst_violation == pytest.approx(
        10 * (SPEED / 0.5 - 1), rel=1e-4
    )


def test_the_velocity_limit_holds_in_a_duplicate_too(tmp_path):
    decisions = "decisions: [{pipes: all, actions: [duplicate], roughness: 140}]"
    problem = make_problem(
        tmp_path, network=HAZEN_WILLIAMS, decisions=decisions, cases="cases: [{max_velocity: 0.6 m/s}]",
        prices="diameter (mm),price (EUR/m)\n150,40\n",
    )  # fmt: skip
    (violation,) = check(problem, "as_built").violations
    assert violation.amount == pytest.approx(SPEED * 140 / 260 - 0.6, abs=1e-4)


def test_a_limit_in_psi_minds_the_specific_gravity(tmp_path):
    network = with_sections("[OPTIONS]\nSpecific Gravity 1.25", HAZEN_WILLIAMS)
    needed = 40 * 6894.76 / (1250 * 9.80665)
    assert judge(tmp_path, network, "min_pressure: 40 psi").margin == pytest.approx(50 - LOSS - needed, abs=0.02)


def test_todinis_index_is_the_share_of_spare_power_that_arrives(tmp_path):
    (result,) = judge(tmp_path, HAZEN_WILLIAMS, "min_pressure: 20 m").cases
    assert result.resilience == pytest.approx((30 - LOSS) / 30, abs=1e-3)


def test_todinis_index_counts_the_power_of_pumps(tmp_path):
    # The pump lifts its 20 L/s by the 25 m of its design point.
    pump = "[JUNCTIONS]\nK 10 0\n[PUMPS]\nlift R K HEAD curve\n[CURVES]\ncurve 20 25\n[PIPES]\nP K J"
    (result,) = judge(tmp_path, HAZEN_WILLIAMS.replace("[PIPES]\nP R J", pump), "min_pressure: 20 m").cases
    assert result.resilience == pytest.approx((55 - LOSS) / 55, abs=1e-3)


@pytest.mark.parametrize(("required", "served"), [("35", True), ("45", False)])
def test_unserved_demand_is_never_feasible(tmp_path, required, served):
    options = f"[OPTIONS]\nDemand Model PDA\nRequired Pressure {required}"
    certificate = judge(tmp_path, with_sections(options, HAZEN_WILLIAMS), "min_pressure: 20 m")
    assert [found.kind for found in certificate.violations] == ([] if served else ["unserved_demand"])


@pytest.mark.parametrize("model", ["DDA", "PDA"])
@pytest.mark.parametrize("limits", ["max_velocity: 9 m/s", "min_pressure: 0 m", "min_pressure: {A: 1 m}"])
def test_a_junction_that_is_cut_off_is_never_feasible(tmp_path, model, limits):
    network = with_sections(f"[OPTIONS]\nDemand Model {model}")
    certificate = judge(tmp_path, network, f"closed: spur, {limits}")
    assert [found.element for found in certificate.violations] == ["E"]


def test_a_tank_that_runs_dry_is_not_feasible(tmp_path):
    network = HAMLET.replace("[RESERVOIRS]\nS 76", "[TANKS]\nS 70 1 0 8 10 0")
    assert judge(tmp_path, network, "min_pressure: 1 m").feasible
    assert not judge(tmp_path, network, "duration: 3 h, min_pressure: 1 m").feasible


@pytest.mark.parametrize("unbalanced", ["Stop", "Continue"])
def test_a_file_that_does_not_balance_at_its_own_settings_is_not_feasible(tmp_path, unbalanced):
    network = with_sections(f"[OPTIONS]\nTrials 1\nUnbalanced {unbalanced}")
    (violation,) = judge(tmp_path, network, "duration: 2 h, min_pressure: 1 m").violations
    assert violation.kind == "unbalanced"
    assert "did not converge" in violation.message
    assert "Raise Trials" in violation.message


@pytest.mark.parametrize(("name", "limit"), [("ky9", "70 ft"), ("BWSN_Network_1", "35 ft")])
def test_networks_that_never_balance_at_the_tightest_accuracy_pass(tmp_path, name, limit):
    limits = f"duration: file, nodes: demand, min_pressure: {limit}"
    certificate = judge(tmp_path, f"epyt:asce-tf-wdst/{name}.inp", limits)
    assert certificate.feasible
    assert certificate.accuracy > 1e-6


def test_a_simulation_that_stops_early_is_not_feasible(tmp_path, monkeypatch):
    steps = Project.steps
    monkeypatch.setattr(Project, "steps", lambda project: itertools.islice(steps(project), 2))
    (violation,) = judge(tmp_path, HAMLET, "duration: 3 h, min_pressure: 1 m").violations
    assert "stopped at 1:00" in violation.message


def test_a_network_that_only_its_own_accuracy_can_solve_is_not_feasible(tmp_path, monkeypatch):
    def steps(project, own=Project.steps):
        if project.real("getoption", codes.ACCURACY) < 5e-4:
            raise EpanetError(110)
        return own(project)

    monkeypatch.setattr(Project, "steps", steps)
    (violation,) = judge(tmp_path, HAMLET, "min_pressure: 1 m").violations
    assert violation.kind == "unbalanced"
    assert "at any accuracy" in violation.message
