"""What fires and outages mean, and that the solvers, the certificate and the exported files all mean the same."""

import json

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydraulics import Evaluator, InputError, check, export_design
from hydraulics.evaluation.certificate import certify
from hydraulics.network.dominators import dependants
from hydraulics.network.graph import Ways
from hydraulics.patching.files import network_file
from tests.hydraulics.contingencies.witness import TOWN, every_design, least_pressures
from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, make_problem, with_sections

UPGRADE = "decisions: [{pipes: all, exclude: [shut], actions: [keep, duplicate, replace], roughness: 130}]"
KEEP = "decisions: [{pipes: all, actions: [keep]}]"


def case(keys, pressure="14 m"):
    return f"cases: [{{name: it, nodes: demand, min_pressure: {pressure}, {keys}}}]"


def random_designs(problem, count):
    return np.random.default_rng(3).integers(problem.option_counts, size=(count, len(problem.costs))).astype(np.int16)


@pytest.mark.parametrize("solver", ["epanet", "batch"])
@pytest.mark.parametrize(("keys", "column"), [("fire_flow: 12 L/s", 1), ("outage: all", 2)])
def test_scores_are_those_of_the_toolkit_by_hand(tmp_path, solver, keys, column):
    problem, designs = make_problem(tmp_path, cases=case(keys)), every_design()[::-41][:50]
    margins = np.array(list(least_pressures(tmp_path, designs, 12)))[:, column] - 14
    assert 0 < (margins > 0).sum() < len(designs)
    scores = Evaluator(problem, solver).evaluate(designs)
    assert scores.violation == pytest.approx(np.maximum(-margins, 0), rel=1e-3, abs=2e-3)
    assert [check(problem, design).margin for design in designs[::7]] == pytest.approx(margins[::7], 1e-3, 2e-3)


TOWN_CASES = {
    "fires": (UPGRADE, "fire_flow: {default: 15 L/s, G: 9 L/s}, tank_fill: 10%, extra_demand: {A: 2 L/s}"),
    "outages": (UPGRADE, 'outage: "*", demand_multiplier: 1.4, max_velocity: 2.5 m/s'),
    "both": (UPGRADE, "outage: [spur, south, intake], fire_flow: {E: 9 L/s, G: 5 L/s}, max_gradient: 60 m/km"),
    "a closed pipe's duplicate": (UPGRADE.replace("exclude: [shut], ", ""), "outage: all, demand_multiplier: 1.4"),
    "a period": (UPGRADE, "outage: [south, riser, valved], duration: 2 h, step: 30 min, demand_multiplier: 1.4"),
}


@pytest.mark.parametrize("name", TOWN_CASES)
def test_every_scenario_solves_as_its_own_file_does(tmp_path, name):
    decisions, keys = TOWN_CASES[name]
    problem = make_problem(tmp_path, network=TOWN, decisions=decisions, cases=case(keys))
    (only,), designs, ids = problem.cases, random_designs(problem, 5), problem.network.nodes.ids
    designs[0], designs[1] = problem.largest_design, problem.as_built()
    evaluators = [Evaluator(problem, solver) for solver in ("epanet", "auto")]
    for design in designs:
        margins = []
        for scenario in only.scenarios(problem.duplicated(design)):
            steps = solve(tmp_path, network_file(problem, design, scenario).content)
            limited = [
                (ids[node], need) for node, need in enumerate(scenario.limits.service_pressure) if need > -np.inf
            ]
            margins.append(min(step.pressure[node] - need for step in steps for node, need in limited))
        certificate = check(problem, design)
        assert certificate.cases[0].scenarios == len(margins)
        assert certificate.margin == pytest.approx(min(margins), rel=1e-3, abs=5e-3)
        for evaluator in evaluators:
            (violation,) = evaluator.evaluate(design[None]).violation
            assert (violation == 0) == certificate.feasible
            assert violation >= -min(margins) * 0.999 - 5e-3
    first, second = (evaluator.evaluate(designs).total_violation for evaluator in evaluators)
    assert first == pytest.approx(second, rel=2e-3, abs=0.02)
    assert evaluators[0].evaluate(designs[::-1]).total_violation[::-1].tolist() == first.tolist()


def test_a_fire_adds_to_the_demand_and_needs_its_own_pressure(tmp_path):
    problem = make_problem(tmp_path, network=TOWN, decisions=KEEP, cases=case("fire_flow: {C: 10 L/s, G: 14 L/s}"))
    at_c, at_g = (
        solve(tmp_path, network_file(problem, None, each).content)[0] for each in problem.cases[0].scenarios()
    )
    assert at_c.demand["C"] == pytest.approx(1.1 * (7 + 4 * 1.5) + 10)
    assert (at_g.demand["G"], at_g.demand["F"]) == pytest.approx((14, 3.3))
    certificate = check(problem, "as_built")
    assert (certificate.cases[0].critical_node, certificate.cases[0].scenario) == ("G", "it, fire at G")
    assert certificate.margin == pytest.approx(at_g.pressure["G"] - 14, abs=1e-3)


def test_what_an_outage_cuts_off_is_exempt_dropped_and_listed(tmp_path):
    problem = make_problem(tmp_path, network=TOWN, decisions=KEEP, cases=case("outage: all", "5 m"))
    scenarios = {scenario.name: scenario for scenario in problem.cases[0].scenarios()}
    ids = np.array(problem.network.nodes.ids)
    exempt = {
        name: sorted(ids[each.contingency.exempt]) for name, each in scenarios.items() if len(each.contingency.exempt)
    }
    # F is behind a check valve and a closed pipe, and no water comes back through the pump.
    expected = {"spur": ["E", "F", "G"], "valved": ["F", "G"], "stub": ["G"], "intake": ["suction"]}
    assert exempt == {f"it, {pipe} out": junctions for pipe, junctions in expected.items()}
    (step,) = solve(tmp_path, network_file(problem, None, scenarios["it, spur out"]).content)
    assert (step.demand["E"], step.demand["F"], step.demand["B"]) == pytest.approx((0, 0, 8.8))

    (result,) = (certificate := check(problem, "as_built")).cases
    assert certificate.feasible
    assert (sorted(result.exempt), result.cut_off_by) == (["E", "F", "G", "suction"], "it, spur out")
    assert result.cut_off_share == pytest.approx((9 + 3) / (5 + 8 + 13 + 6 + 9 + 3))
    written = {path.name: path for path in export_design(problem, "as_built", tmp_path / "out", geojson=True)}
    features = json.loads(written["best.geojson"].read_text())["features"]
    placed = {each["properties"]["id"] for each in features if each["geometry"]}
    assert placed == {*"SABCDE", "main", "north", "south", "east", "cross", "spur"} and len(features) == 23
    assert '"E, F and G",13.2' in written["exempt.csv"].read_text()
    assert len(list((tmp_path / "out/cases").iterdir())) == 5 < result.scenarios


def test_a_new_duplicate_is_taken_out_in_its_turn(tmp_path):
    decisions = "decisions: [{pipes: [main], actions: [keep, duplicate], roughness: 120}]"
    network = HAMLET.replace("800 250", "800 100")
    problem = make_problem(tmp_path, network=network, decisions=decisions, cases=case("outage: [main]"))
    kept, doubled = (check(problem, np.array([option])) for option in (0, 4))
    assert (kept.feasible, kept.cases[0].scenarios, kept.cases[0].cut_off_share) == (True, 1, 1)
    assert {violation.scenario for violation in doubled.violations} == {"it, duplicate of main out"}
    assert (doubled.cases[0].scenarios, doubled.cases[0].failing, doubled.cases[0].cut_off_share) == (2, 1, 0)
    assert doubled.margin == pytest.approx(
        min(solve(tmp_path, network)[0].pressure[node] for node in "ABCDE") - 14, 1e-3
    )
    assert json.loads(json.dumps(doubled.to_json()))["violations"][0]["scenario"] == "it, duplicate of main out"


def test_outages_are_chosen_by_tag_and_fires_by_a_list(tmp_path):
    (tmp_path / "fires.csv").write_text("Hydrant;Fire flow (m3/h)\nB;36\nE;0\nD;54,0\n")
    network = with_sections("[TAGS]\nLINK north old\nLINK east old\nLINK spur old")
    keys = "outage: {tag: old, exclude: [spur]}, fire_flow: {file: fires.csv, default: 1 L/s, A: 0}"
    scenarios = list(make_problem(tmp_path, network=network, cases=case(keys)).cases[0].scenarios())
    assert [each.name for each in scenarios[2:4]] == ["it, fire at D with north out", "it, fire at B with east out"]
    assert [each.extra_demand for each in scenarios] == [{1: 10}, {2: 1}, {3: 15}] * 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("fire_flow: 30", "fire_flow: a flow needs its unit"),
        ("fire_flow: -3 L/s", "fire_flow: cannot be negative"),
        ("fire_flow: 0 L/s", "fire_flow: is 0 at every junction"),
        ("fire_flow: {S: 3 L/s}", "no junction 'S'"),
        ("outage: [nort]", "outage: the network has no link 'nort'. Did you mean 'north'"),
        ("outage: {tag: old}", "no link has the tag 'old'"),
        ('outage: {exclude: "*"}', "outage: selects no link"),
        ("outage: []", "outage: selects no link"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        make_problem(tmp_path, cases=case(keys))


@pytest.mark.slow
def test_tens_of_thousands_of_scenarios_share_one_project(tmp_path):
    keys = 'fire_flow: 1 L/s, outage: {ids: "*", exclude: "?"}'
    problem = make_problem(tmp_path, network="epyt:asce-tf-wdst/Balerma.inp", cases=case(keys))
    evaluator, process = Evaluator(problem), psutil.Process()
    evaluator.case_solvers[0].solve(problem.largest_design, np.arange(2))
    before = process.memory_info().rss
    solved = evaluator.solve(problem.largest_design)
    limits, margins, _, _ = solved.predict_by_limit(np.arange(10), np.zeros((1, 10), np.int64))
    assert problem.scenario_count(None) > 100_000
    assert process.memory_info().rss - before < 200e6
    worst = problem.cases[0].scenario(solved.scenario_of(limits[margins.argmin()])[1])
    (step,) = solve(tmp_path, network_file(problem, problem.largest_design, worst).content)
    needs = zip(problem.network.nodes.ids, worst.limits.min_pressure, strict=False)
    assert min(step.pressure[node] - need for node, need in needs) == pytest.approx(-solved.scores[1], rel=2e-3)


def test_the_certificate_reports_its_progress(tmp_path):
    problem, told = make_problem(tmp_path, cases=case("fire_flow: 5 L/s")), []
    certify(problem, problem.largest_design, lambda *counts: told.append(counts))
    assert told == [(done, 5) for done in range(1, 6)]


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11), st.sampled_from("222210")), min_size=1, max_size=22))
def test_dependants_are_what_a_search_without_the_link_misses(links):
    start, end, directions = map(np.array, zip(*links, strict=True))
    ways = Ways(start, end, directions > "0", directions > "1", np.isin(np.arange(12), (10, 11)), junctions=10)
    found = dependants(ways)
    for link in range(len(links)):
        others = np.arange(len(links)) != link
        without = ways._replace(forward=ways.forward & others, backward=ways.backward & others)
        assert sorted(found.of(link)) == np.flatnonzero(ways.reached() & ~without.reached()).tolist()


@pytest.mark.slow
def test_an_outage_that_stalls_a_pump_only_in_epanet_is_left_to_epanet(tmp_path):
    prices = "diameter (in),price (USD/ft)\n" + "".join(f"{size},{size}\n" for size in (2, 4, 6, 8, 10, 12, 16, 20, 24))
    problem = make_problem(
        tmp_path, network="epyt:asce-tf-wdst/ky5.inp", prices=prices, cases=case("at: peak, outage: [P-231]", "5 m")
    )
    evaluator, design = Evaluator(problem), problem.as_built()
    assert evaluator.case_solvers[0].own_margins(design, np.array([0])).least > 0
    assert evaluator.evaluate(design[None]).violation > 0
    assert not check(problem, design).feasible
