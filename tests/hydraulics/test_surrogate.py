"""The surrogate's solves and predictions, against EPANET."""

import numpy as np
import pytest

from hydraulics import Evaluator, load_problem
from hydraulics.patching.files import network_file
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.reference import bundled_problem, random_designs, random_problem, solve_tightly
from tests.networks import make_problem, with_sections, write_problem


def surrogate_of(problem, design):
    return Evaluator(problem, "epanet").solve(design).surrogate()


def settled_margins(surrogate, design):
    surrogate.solve(design)
    margins, settled = surrogate.solve(design)
    assert settled
    return margins.copy()


@pytest.mark.parametrize("name", ["hanoi", "new_york", "fourteen_pipe", "fossolo", "balerma", *range(4)])
def test_it_finds_epanets_least_margin_of_any_other_design(tmp_path, name):
    problem = load_problem(name) if isinstance(name, str) else random_problem(tmp_path, name)
    evaluator, links = Evaluator(problem, "epanet"), problem.network.links
    at_tank = problem.network.nodes.is_tank[links.start] | problem.network.nodes.is_tank[links.end]

    def tank_links(solved):
        return [steps[0].is_open[at_tank].tolist() for steps in solved.steps]

    first, compared = evaluator.solve(problem.largest_design), 0
    surrogate = first.surrogate()
    for design in random_designs(problem, 30):
        if tank_links(evaluator.solve(design)) == tank_links(first):  # A full or an empty tank is held as it was.
            true = min(solver.outcomes(design[None])[0][0] for solver in evaluator.epanet)
            # The surrogate leaves out the maximum pressures that no design can break, and Fossolo's are close.
            found, true = np.clip(
                [settled_margins(surrogate, design).min(), true], -1e4, 0 if name == "fossolo" else 99
            )
            assert found == pytest.approx(true, rel=0.01, abs=0.02)
            compared += 1
    assert compared >= 5


def test_a_reducing_valve_takes_over_what_a_narrower_pipe_beside_it_no_longer_brings(tmp_path):
    network = with_sections(
        "[JUNCTIONS]\nF 5 0\nG 5 9\n[VALVES]\nV A F 150 PRV 50 0\n[PIPES]\nlow F G 900 100 120\nside E G 9000 80 120"
    )
    problem = make_problem(tmp_path, network=network, cases="cases: [{min_pressure: 1 m}]")
    before, after = np.array([[3] * 6 + [0, 1], [3] * 6 + [0, 0]], np.int16)
    surrogate = surrogate_of(problem, before)
    change = -settled_margins(surrogate, before) + settled_margins(surrogate, after)
    true = (solve_tightly(problem, after).heads - solve_tightly(problem, before).heads)[: len(change)]
    assert np.abs(true).max() > 0.5
    assert change == pytest.approx(true, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_values_of_moves_match_true_solves_and_their_own_rows(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    design = np.ones(len(problem.largest_design), np.int16)
    surrogate, options = surrogate_of(problem, design), np.stack([design - 1, design + 1]).astype(np.int64)
    margins = settled_margins(surrogate, design)
    multipliers = np.random.default_rng(seed).random(len(margins), np.float32)
    values = surrogate.values(multipliers, options).ravel()
    slots, points = np.divmod(np.arange(options.size), len(design))
    limits, effects = surrogate.effects(slots, points, np.full(len(margins), -1, np.float32))
    assert limits.tolist() == list(range(len(margins)))
    assert np.median(np.abs(multipliers @ effects - values) / (np.abs(values) + 0.1)) < 1e-3

    moved = np.repeat(design[None], options.size, axis=0)
    moved[np.arange(options.size), points] = options.ravel()
    true = Evaluator(problem, "epanet").evaluate(moved).violation
    predicted, present = np.maximum(0, -(margins[:, None] + effects).min(axis=0)), -margins.min()
    matters = np.abs(true - present) > 0.05
    assert matters.sum() >= 10
    assert np.median(np.abs(predicted - true)[matters] / np.abs(true - present)[matters]) < 0.15


def test_slopes_between_two_sizes_are_those_of_epanet_at_that_diameter(tmp_path):
    problem, weaker, half = load_problem("hanoi"), np.full(34, 4), np.full(34, 0.5)
    surrogate = surrogate_of(problem, problem.largest_design)
    surrogate.solve_between(weaker, weaker + 1, half)
    margins = surrogate.solve_between(weaker, weaker + 1, half)[0].copy()
    slopes = surrogate.slopes(np.ones(len(margins), np.float32))
    text = network_file(problem, weaker.astype(np.int16), problem.cases[0]).content.decode()

    def total_head(shares):
        lines, sizes = text.splitlines(), iter(762 * (1016 / 762) ** shares)
        first = next(place for place, line in enumerate(lines) if line.startswith("[PIPES]"))
        pipes = [place for place in range(first, len(lines)) if "762" in lines[place].split()[4:5]][:34]
        for place in pipes:
            words = lines[place].split()
            lines[place] = " ".join([*words[:4], str(next(sizes)), *words[5:]])
        return sum(solve(tmp_path, "\n".join(lines))[0].head.values()) - 100

    assert margins.sum() == pytest.approx(total_head(half) - 31 * 30, abs=0.5)
    for pipe in (0, 5, 19, 23):
        step = 0.05 * (np.arange(34) == pipe)
        assert slopes[pipe] == pytest.approx((total_head(half + step) - total_head(half - step)) / 0.1, rel=0.03)


def test_a_tank_gives_way_to_a_change_that_lasts(tmp_path):
    network = with_sections("[TANKS]\nT 60 4 0 20 30 0\n[PIPES]\nriser D T 200 150 120\n[TIMES]\nDuration 8")
    cases = "cases: [{duration: file, tanks_recover: true, min_pressure: 1 m}]"
    problem = make_problem(tmp_path, network=network, cases=cases)
    before, after = np.array([[2] * 7, [3] + [2] * 6], np.int16)
    surrogate = surrogate_of(problem, before)
    first, second = (
        solve(tmp_path, network_file(problem, design, problem.cases[0]).content)[-1].head["T"]
        for design in (before, after)
    )
    predicted = -settled_margins(surrogate, before)[-1] + settled_margins(surrogate, after)[-1]
    assert second - first > 0.1
    assert 0.6 < predicted / 10 / (second - first) < 1.2  # A tank's margin counts ten times.


def test_the_weight_of_a_front_without_slopes_changes_no_prediction(tmp_path):
    def fastest(simulation):
        return abs(simulation.cases["design"].velocities).max()

    problem = load_problem(write_problem(tmp_path), measures=[fastest]).with_front("fastest")
    solved, free = Evaluator(problem, "epanet").solve(problem.largest_design), np.ones(6, bool)
    assert not solved.hidden_costs(np.arange(6), np.array([[1] * 6, [2] * 6]), 1e5).any()
    assert solved.resize(free, 1.0, 1e5).tolist() == solved.resize(free, 1.0).tolist()


def test_there_is_none_under_fires(tmp_path):
    problem = bundled_problem(tmp_path, "asce-tf-wdst/Net1.inp", "min_pressure: 20 psi, fire_flow: 100 gpm")
    assert surrogate_of(problem, problem.largest_design) is None
