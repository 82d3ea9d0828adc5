"""A user's own measures through the commands: runs, fronts, resume, tuning, reports and MLflow."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import pipeline
from hydraulics import InputError
from hydraulics.measures.own import _functions_in
from pipeline.version import SOURCE_ROOT
from tests.networks import write_problem
from tests.pipeline.cluster.harness import logged_runs, results
from tests.pipeline.report.folders import figures, words

QUICK = ("executor=local", "tracking=none", "budget.evaluations=300")
# Only the spur is decided. It is a dead end of 700 m that carries 9 L/s, so 150 mm gives 0.509 m/s and 200 mm 0.286.
MINE = '''\
from pathlib import Path

Path("ran").touch()


def speed(simulation):
    """The velocity in the spur."""
    return simulation.cases["design"].velocities[0, -1]


def bore(simulation):
    return simulation.pipes[0].diameter
'''
KEYS = "at_most: {speed: 1.2}\npriced: {bore: 2 EUR}"


@pytest.fixture
def run(antpipe, tmp_path):
    cases = f"cases: [{{name: design, min_pressure: 1 m}}]\n{KEYS}"
    write_problem(tmp_path, decisions="decisions: [{pipes: [spur]}]", cases=cases)
    Path("my measures (1).py").write_text(f"{MINE}# {tmp_path}\n")  # A process runs the same text only once.
    return lambda *more: antpipe("run", "problem.yaml", "measures=my measures (1).py", *QUICK, "out=out", *more)


def test_a_run_shows_and_stores_each_measure(run, antpipe):
    reply = run()
    (row,) = pipeline.load("out").runs.to_pylist()
    assert (row["cost"], row["capital_cost"], row["measure.bore"]) == (700 * 26 + 200, 700 * 26, 100)
    assert row["measure.speed"] == pytest.approx(1.146, abs=1e-3)
    assert re.search(r"speed\W+1\.14", reply.out) and re.search(r"speed 1\.14", words(Path("out")))
    assert "bore: 100 at 2,,,,200.00" in Path("out/bill.csv").read_text()
    assert "fails in at_most: speed is 1.79" in Path("out/best.json").read_text()  # Why the spur is not 80 mm.
    checked = antpipe("check", "problem.yaml", "out", "--measures", "my measures (1).py", "--json")
    assert json.loads(checked.out)["measures"] == {"speed": row["measure.speed"], "bore": 100}
    assert "--measures FILE" in antpipe("check", "problem.yaml", "out").err


def test_reading_a_folder_runs_no_code(run, antpipe):
    assert run("-m", "front=speed", "algorithm=guided,nsga2").code == 0
    Path("ran").unlink()
    _functions_in.cache_clear()
    front = pipeline.load("out").front.to_pydict()
    assert front["speed"] == pytest.approx([1.146, 0.509, 0.286], abs=1e-3) and front["measure.bore"] == [100, 150, 200]
    assert antpipe("report", "out").code == antpipe("compare", "out").code == antpipe("audit", "problem.yaml").code == 0
    assert figures(Path("out"))["Cost against speed"]["data"][0]["y"] == pytest.approx(front["speed"], abs=1e-6)
    assert "The velocity in the spur." in words(Path("out")) and "Least speed" in words(Path("out"))
    picked = antpipe("pick", "out", "--at-most", "0.6", "-o", "chosen")
    assert "Point 2" in picked.out and "from the values that the run stored" in " ".join(picked.out.split())
    assert "bore: 150 at 2,,,,300.00" in Path("chosen/bill.csv").read_text()
    assert "Its least is 0.2864" in antpipe("pick", "out", "--at-most", "0.1").err
    assert "at most" in antpipe("pick", "out", "--at-least", "0.1").err
    assert not Path("ran").exists()


def test_resume_runs_the_kept_copy_and_refuses_a_changed_one(run, antpipe, tmp_path):
    assert run("-m", "seed=1,2").code == 0
    whole = results(tmp_path / "out")
    Path("my measures (1).py").unlink()
    shutil.rmtree("out/run-0002")
    assert antpipe("resume", "out").code == 0 and results(tmp_path / "out") == whole
    Path("out/own-measures.py").write_text(MINE)
    assert "own-measures.py: has changed since" in antpipe("resume", "out").err


def test_a_faulty_measure_is_found_before_the_search(run):
    Path("my measures (1).py").write_text(
        f"{MINE}\n\ndef unused(simulation):\n    return simulation.cases['day'].times\n"
    )
    reply = run()
    assert reply.code == 2 and "(1).py, line 16: the measure `unused` fails" in reply.err and not Path("out").exists()


def test_one_that_fails_during_the_search_names_its_line(run):
    Path("my measures (1).py").write_text(MINE.replace("[0].diameter", "[0].diameter / int(simulation.design[0])"))
    reply = run()
    assert reply.code == 1 and "line 12: the measure `bore` fails: ZeroDivisionError" in " ".join(reply.out.split())


def test_compare_warns_where_the_measures_differ(run, antpipe):
    assert run("algorithm=mmas").code == 0
    Path("my measures (1).py").write_text(MINE.replace("[0].diameter", "[0].length"))
    assert run("out=other").code == 0
    assert "measures of problem differ" in antpipe("compare", "out", "other").out


def test_functions_go_into_a_sweep_and_its_resume(run, antpipe):
    weight = 3

    def speed(simulation):
        return simulation.cases["design"].velocities[0, -1]

    measures = {"speed": speed, "bore": lambda simulation: weight * simulation.pipes[0].diameter}
    runs = pipeline.sweep(["problem.yaml", *QUICK, "seed=1,2"], "out", measures=measures).runs.to_pylist()
    shutil.rmtree("out/run-0002")
    assert antpipe("resume", "out").code == 0
    assert [row["measure.bore"] for row in (*runs, *pipeline.load("out").runs.to_pylist())] == [300] * 4
    with pytest.raises(InputError, match="given twice"):
        pipeline.sweep(["problem.yaml", "measures=my measures (1).py"], measures=measures)


@pytest.mark.slow
def test_a_tuning_and_mlflow_have_them(run, antpipe, tmp_path):
    uri, given = f"sqlite:///{tmp_path}/store.db", ("problem.yaml", "measures=my measures (1).py", *QUICK)
    trials = (
        "algorithm=mmas",
        "algorithm.rho=interval(0.5,0.9)",
        "tune.trials=1",
        "tune.seeds=1",
        "tune.fresh_seeds=3",
    )
    assert antpipe("tune", *given, *trials, "out=tuned").code == 0
    assert set(pipeline.load("tuned").runs["measure.bore"].to_pylist()) == {100}
    assert run("tracking=default", f"tracking.uri={uri}").code == 0
    assert logged_runs(uri)[0].data.metrics["measure.bore"] == 100


@pytest.mark.slow
def test_the_tutorial_runs(antpipe, tmp_path):
    shutil.copytree(SOURCE_ROOT / "docs/example", "docs/example")
    page = (SOURCE_ROOT / "docs/measures.md").read_text("utf-8")
    for line in re.findall(r"^antpipe (.*)", page, re.MULTILINE):
        assert antpipe(*shlex.split(line, comments=True), *QUICK[:2] * line.startswith("run")).code == 0, line
    quoted, program = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert quoted in Path("docs/example/mine.py").read_text()
    exec(program, {"__name__": "example"})
    assert (
        pipeline.load("runs/growth").runs["measure.reserve"][0].as_py() >= 2.3 and Path("runs/chosen/best.inp").exists()
    )
