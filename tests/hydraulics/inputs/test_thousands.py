"""Numbers such as 45.000, which are read with a decimal point and a warning."""

import json

import pytest

from hydraulics import load_problem
from hydraulics.problem_file.loading import builtin_problems
from tests.hydraulics.pumping.witness import DAY, pumping_main
from tests.networks import HAMLET, make_problem

MODEL = "decisions: [{pumps: [Lift], models: [{name: new, %s}]}]"
TANK = "decisions: [{tanks: [Tower], sizes: [{%s}]}]"
ENERGY = "decisions: [{pumps: [Lift], schedule: {every: 4 h}}]\nenergy: {%s}"
PIPES = "decisions: [{pipes: [Main], actions: [keep, clean, replace], roughness: 130.000, %s}]"


def warnings(problem):
    return [note for note in problem.notes if "decimal point" in note]


@pytest.mark.parametrize(
    ("decisions", "meant"),
    [
        (MODEL % "price: 45.000 EUR", 45000),
        (MODEL % "price: €1.250", 1250),
        (MODEL % "price: 120.500", 120500),
        (MODEL % "price: 9, curve: [[1.200 gpm, 50 m]]", 1200),
        (MODEL % "price: 9" + "\nbest_known: 310.000", 310000),
        (TANK % "diameter: 14 m, price: 120.000 EUR", 120000),
        (TANK % "diameter: 14.000 mm, price: 9", 14000),
        (ENERGY % "price: 1.444 IDR/kWh", 1444),
        (PIPES % "clean: {price: 1.200 EUR/m, roughness: 130}", 1200),
        (PIPES % "clean: {price: 9 EUR/m, roughness: 130}, min_diameter: 1.000 mm", 1000),
        (MODEL % "price: 45000 EUR", None),
        (MODEL % "price: 45.00 EUR", None),
        (MODEL % "price: 1.045.000 EUR", None),
        (MODEL % "price: 45.0000 EUR", None),
        (MODEL % "price: 9, curve: [[28.317 L/s, 52.125 m]], efficiency: 71.125%", None),
        (TANK % "diameter: 12.192 m, price: 9", None),
        (ENERGY % "price: 0.125 EUR/kWh, demand_charge: 12.125 EUR/kW", None),
        (ENERGY % "price: 1.125 EUR/kWh", None),
        (ENERGY % "price: 112.500 EUR/MWh", None),
        (PIPES % "clean: {price: 45.125 EUR/m, roughness: 130}, min_diameter: 101.600 mm", None),
    ],
)
def test_a_decision_gets_a_warning_where_thousands_are_plausible(tmp_path, decisions, meant):
    prices = "diameter (mm),price (/m)\n100,26\n150,43\n"
    found = warnings(make_problem(tmp_path, network=pumping_main(), decisions=decisions, cases=DAY, prices=prices))
    assert [f"If you mean {meant}," in note and "problem.yaml, line" in note for note in found] == [True] * bool(meant)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ("fire_flow: 1.500 gpm", 1),
        ("extra_demand: {A: 2.400 m3/d}, max_pressure: 1.000 kPa, duration: 1.440 min", 3),
        ("demand_multiplier: 1.125, max_pressure: 6.125 bar, max_velocity: 1.524 m/s, name: 1.500 gpm", 0),
    ],
)
def test_so_does_a_load_case(tmp_path, keys, count):
    assert len(warnings(make_problem(tmp_path, cases=f"cases: [{{min_pressure: 21.336 m, {keys}}}]"))) == count


def test_a_list_of_sizes_is_read_as_before_with_a_few_warnings(tmp_path):
    (tmp_path / "net.inp").write_text(HAMLET)
    sizes = [{"diameter": 100 + size, "price": f"{size}.500"} for size in range(1, 9)]
    catalog = {"units": {"diameter": "mm", "price": "EUR/m"}, "sizes": sizes}
    file = {"network": "net.inp", "catalogs": {"price": catalog}, "decisions": [{"pipes": "all"}]}
    (tmp_path / "problem.yaml").write_text(json.dumps(file | {"cases": [{"min_pressure": "9 m"}]}))
    problem = load_problem(tmp_path / "problem.yaml")
    assert problem.catalogs["price"].sizes[0].price == 1.5
    assert len(warnings(problem)) == 5 and any("3 more" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("prices", "count"),
    [("(EUR/m)\n100,1.250\n150,1.900", 1), ("(COP/m)\n100,45.000\n150,90.000", 1), ("(EUR/m)\n100,1.250\n150,9.5", 0)],
)
def test_a_price_list_gets_one_unless_a_number_proves_its_point(tmp_path, prices, count):
    found = warnings(make_problem(tmp_path, prices=f"diameter (mm),price {prices}"))
    assert ["prices.csv, line 2" in note for note in found] == [True] * count


def test_so_do_lists_of_flows_and_pressures(tmp_path):
    (tmp_path / "fires.csv").write_text("node,fire flow (gpm)\nA,750\nB,1.500\n")
    (tmp_path / "most.csv").write_text("node,pressure (kPa)\nA,1.000\n")
    most, fires = warnings(make_problem(tmp_path, cases="cases: [{fire_flow: fires.csv, max_pressure: most.csv}]"))
    assert "fires.csv, line 3" in fires and "most.csv, line 2" in most


def test_so_does_a_flag(antpipe, tmp_path):
    make_problem(tmp_path)
    init = ("init", "hamlet.inp", "--catalog", "prices.csv", "--min-pressure", "9 m", "-o", "new.yaml")
    for command in (("audit", "hamlet.inp"), init):
        assert "If you mean 1500," in antpipe(*command, "--fire-flow", "1.500 gpm").out
    assert "If you mean 1500," in antpipe("audit", "new.yaml").out


def test_no_built_in_problem_has_one():
    assert not [note for name in builtin_problems() for note in warnings(load_problem(name))]
