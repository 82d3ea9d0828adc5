from pathlib import Path

import pytest

from hydraulics import load_problem
from tests.networks import HAMLET, PRICES, with_sections


@pytest.fixture
def init(antpipe, tmp_path):
    def call(*flags, network=HAMLET, pressure="20 m"):
        (tmp_path / "town.inp").write_text(network, "utf-8")
        (tmp_path / "prices.csv").write_text(PRICES)
        return antpipe("init", "town.inp", "--catalog", "prices.csv", "--min-pressure", pressure, *flags)

    return call


def test_it_says_what_it_understood(init):
    reply = init()
    assert reply.code == 0
    for fact in (
        "5 junctions, 6 pipes, 1 reservoir", "LPS, m and mm; Hazen-Williams", "4: 80, 100, 150, 200 mm",
        "4,000 m in all", "4,096 designs", "priced as new", "Feasible", "204,250.00 EUR",
    ):  # fmt: skip
        assert fact in reply.out


def test_every_flag_reaches_the_problem_file(init, tmp_path):
    (tmp_path / "most.csv").write_text("node,max pressure (ft)\nB,200\n")
    reply = init(
        "--max-pressure", "most.csv", "--max-velocity", "1,5 m/s", "--nodes", "demand", "--pipes", "007, *th",
        "--actions", "keep,clean", "--roughness", "135", "--clean-price", "9 €/m", "-o", "new, földer/p.yaml",
        network=HAMLET.replace("spur", "007").replace("D 36 6", "D 36 0"),
    )  # fmt: skip
    assert reply.code == 0
    problem = load_problem("new, földer/p.yaml")
    (case,) = problem.cases
    assert problem.choices.cost.tolist() == [[0, 6300], [0, 5400], [0, 6750]]
    assert set(problem.choices.roughness[:, 1]) == {135}
    assert (case.min_pressure == 20).tolist() == [True, True, True, False, True]
    assert (case.max_pressure[1], case.max_velocity[0]) == (60.96, 1.5)


@pytest.mark.parametrize(("hours", "cases"), [(0, [(0, 0), (7200, 0)]), (3, [(0, 10_800)])])
def test_a_peak_case_is_added_only_where_the_file_misses_the_peak(init, hours, cases):
    init(network=with_sections(f"[PATTERNS]\n1 0.2 0.5 1.1 1\n[TIMES]\nDuration {hours}"))
    assert [(case.start, case.duration) for case in load_problem("problem.yaml").cases] == cases


def test_the_commented_fires_and_outages_work_once_uncommented(init):
    init()
    path = Path("problem.yaml")
    path.write_text(path.read_text().replace("  # - ", "  - ").replace("  #   ", "    "))
    assert [len(case.contingencies) for case in load_problem(path).contingent_cases] == [5, 6]


def test_a_limit_out_of_reach_is_reported_at_once(init):
    reply = init(pressure="41 m")
    assert reply.code == 2
    assert "D needs a head of 77 m" in reply.err
    assert "at most 76 m" in reply.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-pressure", "20"], "--min-pressure: a pressure needs its unit"),
        (["--max-velocity", "2 m"], "--max-velocity: 'm' is not a unit of velocity"),
        (["--pipes", "nort"], "--pipes: the network has no pipe 'nort'"),
        (["--actions", "keep,replace"], "Give --roughness"),
        (["--actions", "grow"], "--actions"),
        (["--catalog", "gone.csv"], "gone.csv: there is no such file"),
        (["--clean-price", "9 EUR/m", "--roughness", "130"], "`clean` is not among its actions"),
        (["--encoding", "klingon"], "is not an encoding"),
        (["-o", "town.inp"], "exists already"),
        (["-o", "town.inp/p.yaml"], "cannot be written"),
    ],
)
def test_bad_input_is_exit_2_and_writes_nothing(init, tmp_path, flags, message):
    reply = init(*flags)
    assert reply.code == 2
    assert message in reply.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["prices.csv", "town.inp"]
    assert (tmp_path / "town.inp").read_text() == HAMLET
