import numpy as np
import pytest

from hydraulics import Evaluator, load_problem
from hydraulics.patching.files import network_file
from hydraulics.prediction.linear import Response
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.reference import bundled_problem, random_problem, solve_tightly
from tests.networks import make_problem, with_sections


def single_moves(problem, design, step):
    """Predicted and true changes in every head and flow, when each pipe alone takes its next option."""
    choices, network = problem.choices, problem.network
    (solved, *_) = Evaluator(problem, "epanet").solve(design).steps[0]
    options = np.clip(design + step, 0, problem.largest_design)
    response = Response(solved, choices.link, options[None].astype(np.int64))
    heads = (response.unit_heads[solved.tables.node_row] * response.injections[0]).T / solved.tables.feet
    flows = response.flow_changes(np.arange(len(network.links.ids)))[:, 0].T / solved.tables.cfs
    before = solve_tightly(problem, design)
    for pipe in np.flatnonzero(options != design)[:60]:
        moved = design.copy()
        moved[pipe] = options[pipe]
        after = solve_tightly(problem, moved)
        yield (
            heads[pipe],
            after.heads - before.heads,
            flows[pipe],
            after.flows[: len(flows[pipe])] - before.flows[: len(flows[pipe])],
        )


def relative_errors(pairs):
    return [
        np.abs(predicted - true).max() / np.abs(true).max() for predicted, true in pairs if np.abs(true).max() > 0.01
    ]


@pytest.mark.parametrize("step", [-1, 1])
@pytest.mark.parametrize("name", ["hanoi", "balerma", "asce-tf-wdst/Anytown.inp", "asce-tf-wdst/ky3.inp"])
def test_predicted_heads_and_flows_match_true_solves(tmp_path, name, step):
    problem = bundled_problem(tmp_path, name) if "/" in name else load_problem(name)
    design = np.full(34, 4, np.int16) if name == "hanoi" else problem.as_built()
    moves = list(single_moves(problem, design, step))
    for errors in (relative_errors(move[:2] for move in moves), relative_errors(move[2:] for move in moves)):
        assert len(errors) >= 5
        assert np.median(errors) < 0.1
        assert np.quantile(errors, 0.9) < 0.3


@pytest.mark.parametrize("step", [-1, 1])
def test_a_design_with_idle_loops_is_predicted_less_well(step):
    # Fossolo's design is nearly a tree, and a linear law is at its worst in a pipe with almost no flow.
    problem = load_problem("fossolo")
    moves = list(single_moves(problem, problem.as_built(), step))
    assert np.median(relative_errors(move[:2] for move in moves)) < 0.1
    assert np.median(relative_errors(move[2:] for move in moves)) < 0.2


def test_a_branch_is_predicted_exactly_however_large_the_step(tmp_path):
    problem = make_problem(tmp_path)
    moves = list(single_moves(problem, np.full(6, 3, np.int16), -3))
    for predicted, true, _, _ in (moves[0], moves[5]):  # The main and the spur.
        assert predicted == pytest.approx(true, abs=1e-4 * np.abs(true).max())


@pytest.mark.parametrize("formula", ["H-W", "D-W"])
def test_an_active_valve_shields_its_zone(tmp_path, formula):
    network = with_sections(
        "[JUNCTIONS]\nF 5 0\nG 5 2\nH 5 1\n[VALVES]\nV E F 100 PRV 30 0\nopen G H 100 TCV 50 0\n"
        "[PIPES]\nlow F G 300 100 120"
    ).replace("H-W", formula)
    (predicted, true, _, _), *_ = single_moves(make_problem(tmp_path, network=network), np.full(7, 3, np.int16), -1)
    assert true[0] < -1
    assert predicted == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_predicted_margins_follow_every_action_limit_and_load_case(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    evaluator = Evaluator(problem, "epanet")
    design = np.zeros(len(problem.largest_design), np.int16)
    options = np.stack([design + 1, design + 2]).astype(np.int64)
    margins, effects, allowed = evaluator.solve(design).predict(np.arange(len(design)), options)
    moved = np.repeat(design[None], options.size, axis=0)
    moved[np.arange(options.size), np.arange(options.size) % len(design)] = options.ravel()
    predicted = np.maximum(0, -(margins[:, None] + effects).min(axis=0))[allowed]
    true, present = evaluator.evaluate(moved).violation[allowed], evaluator.evaluate(design[None]).violation[0]
    assert -margins.min() == pytest.approx(present, rel=1e-4)
    matters = np.abs(true - present) > 0.05
    assert matters.sum() >= 10
    assert np.median(np.abs(predicted - true)[matters] / np.abs(true - present)[matters]) < 0.1


@pytest.mark.parametrize("step", [-1, 1])
def test_a_move_is_predicted_to_fill_a_tank_or_to_starve_it(tmp_path, step):
    network = with_sections("[TANKS]\nT 60 4 0 20 30 0\n[PIPES]\nriser D T 200 150 120\n[TIMES]\nDuration 4")
    problem = make_problem(
        tmp_path, network=network, cases="cases: [{duration: file, tanks_recover: true, min_pressure: 1 m}]"
    )
    evaluator, design = Evaluator(problem, "epanet"), np.full(7, 2, np.int16)
    margins, effects, _ = evaluator.solve(design).predict(np.arange(1), np.array([[2 + step]]))
    before, after = (
        solve(tmp_path, network_file(problem, np.array([main, *design[1:]]), problem.cases[0]).content)[-1].head["T"]
        for main in (2, 2 + step)
    )
    tank = margins.argmin()
    margins, effects = margins[[tank]] / 10, effects[[tank]] / 10  # A tank's margin counts tenfold.
    assert margins[-1] == pytest.approx(before - 64, abs=1e-3)
    assert 0.25 < effects[-1, 0] / (after - before) < 2


def test_a_pump_is_predicted_to_run_out_when_its_main_is_widened(tmp_path):
    network = (
        "[JUNCTIONS]\nJ 0 0\n[RESERVOIRS]\nlow 0\nhigh 10\n[PUMPS]\nlift low J HEAD c\n"
        "[CURVES]\nc 0 40\nc 5 36\nc 9 28\n[PIPES]\nmain J high 900 80 120\n[OPTIONS]\nUnits LPS\n"
    )
    narrow, wide = (solve(tmp_path, network.replace("900 80", f"900 {size}"))[0].flow["lift"] for size in (80, 100))
    assert narrow < 9 < wide
    problem = make_problem(tmp_path, network=network, cases="cases: [{min_pressure: 1 m}]")
    solved = Evaluator(problem, "epanet").solve(np.zeros(1, np.int16))
    margins, effects, _ = solved.predict(np.arange(1), np.array([[1]]))
    assert margins.min() > 0 > (margins + effects[:, 0]).min()


def test_a_slowed_pump_follows_the_curve_of_its_speed(tmp_path):
    # At 60% of its speed the pump works on the steep part of its curve. At full speed that flow is on the flat part.
    network = (
        "[JUNCTIONS]\nJ 0 0\n[RESERVOIRS]\nlow 0\nhigh 10\n[PUMPS]\nlift low J HEAD c SPEED 0.6\n"
        "[CURVES]\nc 0 60\nc 5 59\nc 10 58\nc 14 10\n[PIPES]\nmain J high 200 80 120\n[OPTIONS]\nUnits LPS\n"
    )
    problem = make_problem(tmp_path, network=network, cases="cases: [{min_pressure: 1 m}]")
    ((_, _, predicted, true),) = single_moves(problem, np.zeros(1, np.int16), 1)
    assert true.min() > 0.1
    assert predicted == pytest.approx(true, rel=0.02)


def test_a_pipe_of_no_bore_passes_no_change_in_head(tmp_path):
    network = with_sections("[PIPES]\nplanned S E 100 0.0001 120")
    problem = make_problem(tmp_path, network=network, decisions="decisions: [{pipes: [main], actions: [size]}]")
    ((predicted, true, _, _),) = single_moves(problem, np.full(1, 3, np.int16), -1)
    assert predicted == pytest.approx(true, rel=1e-3)
