"""Which solver takes each load case of a run, and that all of them are loaded before its clock starts."""

import json
import subprocess
import sys

import pytest

from hydraulics import Evaluator, InputError
from hydraulics.solvers import choice
from pipeline import load
from pipeline.cli import main
from pipeline.tracking.figures import run_parameters
from tests.hydraulics.pumping.problems import equipped
from tests.hydraulics.pumping.test_hardware import FIRE, MODELS, MOMENT, SIZES, VALLEY, with_controls
from tests.hydraulics.pumping.witness import DAY

SCHEDULE = "{pumps: [Lift], schedule: {every: 2 h}}"
DAY_AND_FIRE = DAY.replace("}]", f"}}, {FIRE}]")
# Prints the functions that are loaded or compiled, and the networks that are opened, while a search's clock runs.
COUNTER = """
import json, sys
from numba.core.dispatcher import Dispatcher
import aco.search, pipeline
from hydraulics.epanet.project import Project

loaded, add_overload, run = [], Dispatcher.add_overload, aco.search.Search.run

def counted_run(*arguments):
    assert loaded
    loaded.clear()
    stop = run(*arguments)
    print(json.dumps(loaded))
    return stop

Dispatcher.add_overload = lambda self, code: (loaded.append(self.py_func.__qualname__), add_overload(self, code))
Project._open = lambda *arguments, open=Project._open: loaded.append("a network") or open(*arguments)
aco.search.Search.run = counted_run
pipeline.optimise(sys.argv[1], sys.argv[2], front=sys.argv[3] or None, evaluations=int(sys.argv[4]))
"""


def kernels(problem):
    return {each.scenario: each.kernel for each in Evaluator(problem).assignments}


def test_each_load_case_gets_the_fastest_solver_that_covers_it(tmp_path):
    cases = DAY_AND_FIRE.replace("[{name: day", f"[{MOMENT.partition('[')[2][:-1]}, {{name: day")
    assert kernels(equipped(tmp_path, SIZES, cases=cases)) == {"now": "steady", "day": "extended", "fire": "contingent"}
    assert kernels(equipped(tmp_path, MODELS, SCHEDULE, cases=cases))["now"] == "extended"
    valved = equipped(tmp_path, SIZES, network=with_controls(f"{VALLEY} PRV 30"), cases=cases)
    assert kernels(valved) == {"now": "extended", "day": "extended", "fire": "extended"}
    broken = equipped(tmp_path, SIZES, network=with_controls(f"{VALLEY} PBV 3"), cases=cases)
    assert kernels(broken) == {"now": None, "day": None, "fire": None}
    with pytest.raises(InputError, match="a PBV"):
        Evaluator(broken, "batch")


@pytest.mark.slow
def test_a_run_says_which_solver_took_what(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(choice._PROVIDED, "extended", choice._PROVIDED["extended"] - {choice.Need.PERIOD})
    problem = equipped(tmp_path, SIZES, network=with_controls(f"{VALLEY} PRV 30"), cases=DAY_AND_FIRE)
    main(["run", str(problem.files[""]), "tracking=none", "executor=local", f"out={tmp_path / 'out'}"])
    (row,) = load(tmp_path / "out").runs.to_pylist()
    assert (row["solver"], row["solvers"]) == ("epanet", said := "day: epanet; fire: batch")
    assert said in " ".join(capsys.readouterr().out.split()) and said in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )
    assert {each.key: each.value for each in run_parameters(row)}["solvers"] == said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decisions", "cases", "algorithm", "front"),
    [
        (None, None, "guided", "network_resilience"),
        (None, None, "nsga2", "resilience"),
        ([SCHEDULE, MODELS, "{pipes: all}"], DAY, "guided", "resilience"),
        ([SCHEDULE, SIZES, "{pipes: all}"], DAY_AND_FIRE, "guided", ""),
        ([SCHEDULE], DAY, "mmas", ""),
    ],
)
def test_nothing_is_compiled_on_the_clock(tmp_path, decisions, cases, algorithm, front):
    problem = equipped(tmp_path, *decisions, cases=cases).files[""] if decisions else "hanoi"
    printed = subprocess.check_output(
        [sys.executable, "-c", COUNTER, str(problem), algorithm, front, "6000"], text=True
    )
    assert json.loads(printed) == []
