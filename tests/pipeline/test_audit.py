"""`antpipe audit`, and what a run says beyond its problem."""

import csv
import itertools
import json
from pathlib import Path

import pytest
import yaml

from hydraulics import check, load_problem
from tests.hydraulics.contingencies.witness import SIZES, TOWN, VALVED, available_flow
from tests.hydraulics.export.toolkit import Toolkit, solve
from tests.networks import HAMLET, PRICES, with_sections, write_problem

RUN = ("run", "problem.yaml", "tracking.enabled=false", "executor=local", "budget.evaluations=250", "out=out")
DAY = with_sections("[TIMES]\nDuration 6:00\n[REPORT]\nEnergy Yes", TOWN)


def table(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return {next(iter(row.values())): row for row in csv.DictReader(file)}


@pytest.mark.parametrize("network", [HAMLET, TOWN, VALVED], ids=range(3))
def test_available_fire_flows_are_those_of_a_bisection(antpipe, tmp_path, network):
    Path("town.inp").write_text(network)
    reply = antpipe("audit", "town.inp", "--fire-flow", "30 L/s", "--min-pressure", "25 m", "-o", "audit", "--json")
    served = {HAMLET: "ABCDE", TOWN: "ABCDEF", VALVED: "ABCDEFH"}[network]
    true = {junction: available_flow(tmp_path, network, junction, served, 25) for junction in served}
    found = {name: float(row["available_fire_flow"]) for name, row in table("audit/junctions.csv").items()}
    assert found == pytest.approx(true, rel=0.005)
    fires = json.loads(reply.out)["fires"]
    assert (reply.code, fires["tried"], fires["failing"]) == (0, len(served), sum(flow < 30 for flow in true.values()))
    assert 0 < fires["failing"] < fires["tried"]


def test_each_pipes_loss_and_its_velocity(antpipe, tmp_path):
    Path("hamlet.inp").write_text(HAMLET)
    summary = json.loads(antpipe("audit", "hamlet.inp", "--min-pressure", "30 m", "-o", "audit", "--json").out)
    pipes, (normal,) = table("audit/pipes.csv"), solve(tmp_path, HAMLET)
    assert {name: float(row["cut_off_demand"]) for name, row in pipes.items() if float(row["cut_off_demand"])} == {
        "main": 39,
        "spur": 9,
    }
    assert {name: float(row["max_velocity"]) for name, row in pipes.items()} == pytest.approx(normal.velocity, 1e-4)
    least = {}
    for pipe in ("north", "south", "east", "cross"):
        (step,) = solve(tmp_path, with_sections(f"[STATUS]\n{pipe} Closed"))
        least[pipe] = min(step.pressure[node] for node in "ABCDE")
    assert {pipe: float(pipes[pipe]["least_pressure"]) for pipe in least} == pytest.approx(least, abs=1e-3)
    assert (summary["outages"]["tried"], summary["outages"]["failing"]) == (
        6,
        sum(each < 30 for each in least.values()),
    )
    assert summary["outages"]["failing"]

    features = {
        each["properties"]["id"]: each for each in json.loads(Path("audit/audit.geojson").read_text())["features"]
    }
    assert features["spur"]["geometry"] == {"type": "LineString", "coordinates": [[1300, -500], [2000, -700]]}
    assert features["spur"]["properties"]["cut_off_demand"] == 9
    assert features["E"]["properties"]["available_fire_flow"] == float(
        table("audit/junctions.csv")["E"]["available_fire_flow"]
    )


def test_tanks_and_energy_follow_epanet(antpipe, tmp_path):
    Path("town.inp").write_text(DAY)
    summary, steps = json.loads(antpipe("audit", "town.inp", "--json").out), solve(tmp_path, DAY)
    assert summary["tanks"][0]["end_level"] == pytest.approx(steps[-1].head["T"] - 62, abs=1e-3)
    # EPANET's default efficiency is 75%.
    energy = sum(
        9.802
        * step.flow["lift"]
        / 1000
        * (step.head["B"] - step.head["suction"])
        / 0.75
        * (later.time - step.time)
        / 3600
        for step, later in itertools.pairwise(steps)
    )
    assert summary["pumps"][0]["energy_kwh"] == pytest.approx(energy, rel=2e-3)
    assert summary["energy_kwh_per_day"] == pytest.approx(4 * energy, rel=2e-3)


def test_a_design_stands_beside_the_network_as_built(antpipe, tmp_path):
    decisions = "decisions: [{pipes: [spur], actions: [keep, duplicate], roughness: 120}]"
    write_problem(tmp_path, decisions=decisions, cases="cases: [{fire_flow: {E: 20 L/s}, min_pressure: 25 m}]")
    Path("design.csv").write_text("pipe,action,diameter\nspur,duplicate,100\n")
    summary = json.loads(antpipe("audit", "problem.yaml", "design.csv", "-o", "audit", "--json").out)
    (row,), pipes = table("audit/junctions.csv").values(), table("audit/pipes.csv")
    doubled = with_sections("[PIPES]\ntwin C E 700 100 120")
    assert float(row["available_fire_flow"]) == pytest.approx(
        available_flow(tmp_path, doubled, "E", "ABCDE", 25), 0.005
    )
    assert float(row["as_built_available_fire_flow"]) == pytest.approx(
        available_flow(tmp_path, HAMLET, "E", "ABCDE", 25), 0.005
    )
    assert (summary["outages"]["tried"], summary["as_built"]["outages"]["tried"]) == (7, 6)
    assert [pipes["spur"][key] for key in ("cut_off_demand", "as_built_cut_off_demand")] == ["0.0", "9.0"]
    assert pipes["spur_dup"]["diameter"] == "100.0"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--fire-flow", "30"), "--fire-flow: a flow needs its unit"),
        (("--min-pressure", "high"), "--min-pressure: 'high' is not a number"),
        (("--fire-flow", "absent.csv"), "absent.csv"),
        (("design.csv",), "a design needs its problem file"),
        (("-o", "taken"), "pipes.csv: exists already"),
    ],
)
def test_bad_input_is_named(antpipe, words, message):
    Path("hamlet.inp").write_text(HAMLET)
    Path("taken").mkdir()
    Path("taken/pipes.csv").write_text("mine")
    reply = antpipe("audit", "hamlet.inp", *words)
    assert (reply.code, Path("taken/pipes.csv").read_text()) == (2, "mine")
    assert message in reply.err


def test_a_run_says_where_its_design_is_worse_than_what_stands(antpipe, tmp_path):
    write_problem(tmp_path)
    reply = antpipe(*RUN)
    designed = Path("out/best.inp").read_text()
    failing = [
        sum(available_flow(tmp_path, each, node, "ABCDE", 14) < 30 for node in "ABCDE") for each in (HAMLET, designed)
    ]
    warning = (
        f"Fires of 30 LPS that leave under 14 m, of 5: {failing[1]}, against {failing[0]} as built. Use --fire-flow"
    )
    assert warning in reply.out
    assert warning in Path("out/report.html").read_text()
    assert reply.out.index("Feasible") < reply.out.index(warning) < reply.out.index("Beside the network as built")


def test_init_asks_for_a_standard_and_each_size_has_a_true_reason(antpipe, tmp_path):
    Path("hamlet.inp").write_text(HAMLET)
    Path("prices.csv").write_text(PRICES)
    init = ("init", "hamlet.inp", "--catalog", "prices.csv", "--min-pressure", "20 m")
    assert "Not asked for yet" in (plain := antpipe(*init, "-o", "plain.yaml").out)
    assert all(flag in plain for flag in ("--fire-flow", "--outages", "--min-diameter"))
    flags = ("--fire-flow", "12 L/s", "--outages", "--outage-pressure", "10 m", "--min-diameter", "100 mm")
    assert "Not asked" not in antpipe(*init, *flags, "--max-gradient", "90 m/km").out
    asked, shared = yaml.safe_load(Path("problem.yaml").read_text()), {"at": "peak", "nodes": "demand"}
    assert asked["cases"] == [
        {"name": "as filed", "min_pressure": "20 m", "max_gradient": "90 m/km"},
        {"name": "fires", **shared, "fire_flow": "12 L/s", "min_pressure": "14 m"},
        {"name": "outages", **shared, "outage": "all", "min_pressure": "10 m"},
    ]
    reply = antpipe(*RUN)
    assert "outages, main out cuts off 100% of the demand" in reply.out

    problem = load_problem("problem.yaml")
    design = problem.read_design(Path("out/run-0001/design.csv"))
    pipes = [each["properties"] for each in json.loads(Path("out/best.geojson").read_text())["features"][:6]]
    with Toolkit("out/best.inp") as exported:
        assert [pipe["diameter"] for pipe in pipes] == pytest.approx(list(exported.of_links(0).values()))
    for point, pipe in enumerate(pipes):
        assert (pipe["smaller_fails_in"] is None) == (pipe["diameter"] == SIZES[1])
        if pipe["smaller_fails_in"]:
            violations = check(problem, design - (problem.choices.point == point)).violations
            assert (pipe["smaller_fails_in"], pipe["smaller_fails_at"]) in {
                (each.scenario, each.element) for each in violations
            }
            assert f"fails in {pipe['smaller_fails_in']}" in Path("out/best.json").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--fire-pressure", "10 m"), "--fire-pressure: needs --fire-flow"),
        (("--outages", "--outage-pressure", "10"), "--outage-pressure: a pressure needs its unit"),
        (("--fire-flow", "30 m"), "--fire-flow: 'm' is not a unit of flow"),
        (("--min-diameter", "1 m"), "--min-diameter: "),
        (("--tanks-recover",), "hamlet.inp has no tank"),
    ],
)
def test_init_names_the_flag_at_fault(antpipe, tmp_path, flags, message):
    write_problem(tmp_path).unlink()
    reply = antpipe("init", "hamlet.inp", "--catalog", "prices.csv", "--min-pressure", "20 m", *flags)
    assert (reply.code, Path("problem.yaml").exists()) == (2, False)
    assert message in reply.err
