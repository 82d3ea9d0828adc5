"""What a design or a load case does to an existing pipe's leaks, and to a boundary that the file keeps closed."""

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check
from hydraulics.patching.files import network_file
from pipeline import optimise
from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, make_problem, with_sections

LEAKS = "[LEAKAGE]\neast 30 0.01\nspur 5 0"
RENEW = "decisions: [{pipes: [east], actions: [keep, replace], roughness: 120, min_diameter: 150 mm}]"
KEEP, SAME_SIZE = 0, 1
# A valve holds the low zone at 25 m, and the short pipe `gate` is its boundary.
ZONED = """[JUNCTIONS]\nTop 0 0\nBelow 0 0\nEnd 0 9\n[RESERVOIRS]\nLake 85\n[VALVES]\nValve Top Below 150 PRV 25
[PIPES]\ntrunk Lake Top 300 200 120\nlane Below End 700 100 120\ngate Top End 10 100 120\n[OPTIONS]\nUnits LPS\n{}"""
CLOSED = ["[STATUS]\ngate Closed", "[CONTROLS]\nLINK gate CLOSED IF NODE Top ABOVE 30"]


def least_pressure(folder, extra):
    return min(solve(folder, with_sections(extra, HAMLET))[0].pressure[node] for node in "ABCDE")


@pytest.mark.parametrize(
    ("keys", "option", "twin"),
    [
        ("at: start", KEEP, LEAKS),
        ("at: start", SAME_SIZE, "[LEAKAGE]\nspur 5 0"),
        ("closed: [east]", KEEP, "[LEAKAGE]\nspur 5 0\n[STATUS]\neast Closed"),
        ("outage: [east]", KEEP, "[LEAKAGE]\nspur 5 0\n[STATUS]\neast Closed"),
        ("outage: [east, north]", KEEP, f"{LEAKS}\n[STATUS]\nnorth Closed"),
    ],
)
def test_a_pipe_that_is_replaced_or_shut_off_leaks_no_more(tmp_path, keys, option, twin):
    cases = f"cases: [{{{keys}, min_pressure: 60 m}}]"
    problem = make_problem(tmp_path, network=with_sections(LEAKS), decisions=RENEW, cases=cases)
    shortfall = pytest.approx(60 - least_pressure(tmp_path, twin), abs=0.01)
    assert -check(problem, np.array([option])).margin == shortfall
    violations = Evaluator(problem).evaluate(np.array([[option], [1 - option], [option]])).violation
    assert violations[0] == violations[2] == shortfall


def zoned(folder, closing, pipes, more=""):
    decisions = f"decisions: [{{pipes: {pipes}, actions: [keep, duplicate], roughness: 120{more}}}]"
    cases = "cases: [{nodes: demand, min_pressure: 18 m}]"
    return make_problem(folder, network=ZONED.format(closing), decisions=decisions, cases=cases)


@pytest.mark.parametrize("closing", CLOSED)
@pytest.mark.parametrize(("pipes", "more"), [("all", ""), ("['*a*']", ", together: true"), ("all", ", together: runs")])
def test_no_duplicate_opens_a_boundary(tmp_path, closing, pipes, more):
    problem = zoned(tmp_path, closing, pipes, more)
    result = optimise(problem, evaluations=100)
    assert [(pipe.pipe, pipe.diameter) for pipe in result.pipes if pipe.cost] == [("lane", 80)]
    assert solve(tmp_path, network_file(problem, result.design).content)[0].pressure["End"] < 25
    assert "The file closes gate" in problem.notes[0]


def test_a_pipe_that_every_case_closes_gets_a_warning(tmp_path):
    decisions = "decisions: [{pipes: all, actions: [keep, duplicate], roughness: 120}]"
    cases = "cases: [{closed: [gate], min_pressure: 18 m}]"
    (note,) = make_problem(tmp_path, network=ZONED.format(""), decisions=decisions, cases=cases).notes
    assert note.startswith("Warning: every load case closes gate")


def test_resume_labels_a_stored_design_that_opens_a_boundary(antpipe, tmp_path):
    path = zoned(tmp_path, CLOSED[0], "all").files[""]
    assert antpipe("run", path, "executor=local", "tracking.enabled=false", "out=out").code == 0
    (tmp_path / "out/run-0001/design.csv").write_text("pipe,action,diameter\ngate,duplicate,80\n")
    reply = antpipe("resume", "out")
    assert reply.code == 0 and "the file closes gate" in (tmp_path / "out/best.rejected.txt").read_text()


def test_a_boundary_that_is_named_may_be_opened(tmp_path):
    assert optimise(zoned(tmp_path, CLOSED[0], "[lane, GATE]"), evaluations=100).cost == 10 * 20
    (tmp_path / "mine.csv").write_text("pipe,action,diameter\ngate,duplicate,80\n")
    with pytest.raises(InputError, match=r"the file closes gate.*name gate by its ID"):
        check(zoned(tmp_path, CLOSED[0], "all"), tmp_path / "mine.csv")
