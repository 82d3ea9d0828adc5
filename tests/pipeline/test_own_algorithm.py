"""A user's own algorithm, as a file and as a class, on the command line and from Python."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import aco
import pipeline
from aco.algorithms import mmas
from hydraulics import InputError
from pipeline.version import SOURCE_ROOT
from tests.pipeline.cluster.harness import results

EXAMPLE = SOURCE_ROOT / "docs/example/top_ants.py"
QUICK = ("problem=hanoi", "budget.evaluations=600", "executor=local", "tracking=none")
TUTORIAL = (SOURCE_ROOT / "docs/your-algorithm.md").read_text("utf-8")


def test_a_copy_of_a_built_in_algorithm_gives_its_results(antpipe, tmp_path):
    (tmp_path / "my ideas (2)").mkdir()
    shutil.copy(mmas.__file__, "my ideas (2)/mine.py")
    grid = ("-m", *QUICK, "algorithm.rho=0.8,0.9", "algorithm.champion_every=3", "seed=1,2")
    assert antpipe("run", *grid, "algorithm=my ideas (2)/mine.py,mmas", "out=out").code == 0
    runs = results(tmp_path / "out")
    assert [row["label"] for row, _ in runs[::2]] == ["mine rho=0.8", "mine rho=0.9", "mmas rho=0.8", "mmas rho=0.9"]
    assert [files for _, files in runs[:4]] == [files for _, files in runs[4:]]
    assert runs[0][1] != runs[2][1]
    assert Path("out/algorithm-mine.py").read_text() == Path(mmas.__file__).read_text()


def test_resume_uses_the_kept_copy_and_refuses_a_changed_one(antpipe, tmp_path):
    shutil.copy(EXAMPLE, "mine.py")
    assert antpipe("run", "-m", *QUICK, "algorithm=mine.py", "algorithm.top=3", "seed=1,2", "out=out").code == 0
    whole = results(tmp_path / "out")
    Path("mine.py").write_text("raise SystemExit")
    shutil.rmtree("out/run-0002")
    assert antpipe("resume", "out").code == 0
    assert results(tmp_path / "out") == whole
    Path("out/algorithm-mine.py").write_text(EXAMPLE.read_text() + "# More.\n")
    assert "algorithm-mine.py: has changed since" in antpipe("resume", "out").err


def test_an_experiments_keys_and_a_study_apply_to_it(antpipe):
    ranges = ("sensitivity.samples=2", "+sensitivity.ranges.top=[1,4]", "seed=1")
    assert antpipe("run", "experiment=sensitivity", f"algorithm={EXAMPLE}", *QUICK, *ranges, "out=out").code == 0
    assert set(pipeline.load("out").runs["algorithm.top"].to_pylist()) <= {1, 2, 3, 4}
    assert "top" in Path("out/report.html").read_text()
    shown = antpipe(
        "run",
        "experiment=paper_new_york",
        f"algorithm={mmas.__file__.replace('mmas', 'iteration_best')}",
        "--show-config",
    )
    assert "alpha: 3.5" in shown.out


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        ("best = ", "best = 1 / 0 + ", 1, ['mine.py", line 18, in reinforce', "best = 1 / 0 + ", "ZeroDivisionError"]),
        ("import numpy", "import nompy", 2, ['mine.py", line 3, in <module>', "No module named 'nompy'"]),
        ("int = 2", "int = = 2", 2, ['mine.py", line 10', "SyntaxError"]),
        ("class Algorithm", "class Mine", 2, ["mine.py: needs a class `Algorithm`"]),
        ("def reinforce", "def reinforse", 2, ["Algorithm lacks the method reinforce"]),
        ("(ColonyParameters):", ":", 2, ["`Parameters` must be a subclass"]),
        ("top: int = 2", "top: int", 2, ["algorithm.top=None: must be a valid integer"]),
        (
            "    def reinforce",
            "    def ask(self):\n        return [1, 2]\n\n    def reinforce",
            1,
            ["`ask` must return rows of 34"],
        ),
    ],
)
def test_a_mistake_in_it_is_shown(antpipe, old, new, code, words):
    Path("mine.py").write_text(EXAMPLE.read_text().replace(old, new, 1))
    reply = antpipe("run", *QUICK, "algorithm=mine.py")
    assert reply.code == code
    assert all(each in reply.out + reply.err for each in words)


def test_names_must_exist_and_differ(antpipe):
    shutil.copy(EXAMPLE, "mmas.py")
    assert "Two algorithms of this grid are called mmas" in antpipe("run", "-m", "algorithm=mmas.py,mmas").err
    assert "absent.py: the algorithm cannot be read" in antpipe("run", "algorithm=absent.py").err
    assert "Did you mean 'algorithm.top'" in antpipe("run", "algorithm=mmas.py", "algorithm.tops=2").err


class RandomSearch:
    def __init__(self, space, parameters, rng, start):
        self.space, self.rng = space, rng

    def ask(self):
        return self.rng.integers(self.space.option_counts, size=(50, self.space.points))

    def tell(self, designs, scores):
        pass


class Polished(mmas.Algorithm):
    def local_search_tasks(self, designs, evaluations):
        return aco.descents(designs, evaluations, self.rng)


def test_a_class_needs_only_ask_and_tell_and_may_use_the_local_search():
    assert pipeline.optimise("fourteen_pipe", RandomSearch, evaluations=500).feasible
    plain, polished = (
        pipeline.optimise("hanoi", each, evaluations=1000, ants=8) for each in (mmas.Algorithm, Polished)
    )
    assert polished.evaluations <= 1000
    assert polished.cost < 1.1 * 6_081_151 < plain.cost
    assert pipeline.optimise("hanoi", EXAMPLE, evaluations=200, top=4).parameters["top"] == 4
    with pytest.raises(InputError, match="lacks the method ask and tell"):
        pipeline.optimise("hanoi", dict)


def test_sweep_gives_what_the_command_gives(antpipe, tmp_path):
    words = [*QUICK, "algorithm=mmas,rank", "seed=range(1,4)"]
    antpipe("run", "-m", *words, "out=typed")
    swept = pipeline.sweep(words, out="called")
    assert results(tmp_path / "called") == results(tmp_path / "typed")
    loaded = pipeline.load("typed")
    assert swept.runs.drop_columns("seconds").equals(loaded.runs.drop_columns("seconds"))
    assert swept.curves.equals(loaded.curves)
    assert swept.summary.num_rows == 2
    last = {row["run_id"]: row["evaluations"] for row in swept.curves.to_pylist()}
    assert last == {row["run_id"]: row["evaluations"] for row in swept.runs.to_pylist()}
    assert "<td>rank</td>" in swept._repr_html_() and "rank" in repr(swept)
    assert "Map" in swept.figures


def test_a_sweep_of_a_class_resumes_without_it_and_warns_of_its_mistakes(antpipe, tmp_path):
    class Faulty(RandomSearch):
        def tell(self, designs, scores):
            raise KeyError("mine")

    with pytest.warns(RuntimeWarning, match=r'(?s)run-0003 failed.*in tell\n +raise KeyError\("mine"\)'):
        swept = pipeline.sweep([*QUICK, "seed=1,2"], "out", algorithm=[Polished, Faulty])
    assert swept.runs["status"].to_pylist() == ["finished"] * 2 + ["failed"] * 2
    assert "class Polished" in Path("out/algorithm-Polished.py").read_text()
    design = Path("out/run-0001/convergence.parquet").read_bytes()
    shutil.rmtree("out/run-0001")
    antpipe("resume", "out")
    assert Path("out/run-0001/convergence.parquet").read_bytes() == design


@pytest.mark.slow
def test_the_tutorials_commands_run_as_written(antpipe, tmp_path):
    shutil.copytree(EXAMPLE.parent, tmp_path / "docs/example")
    assert re.search(r"```py\n(.*?)```", TUTORIAL, re.DOTALL)[1] in EXAMPLE.read_text()
    for line in "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL.replace("\\\n", ""), re.DOTALL)).splitlines():
        words = shlex.split(line)[1:]
        shorter = {
            "run": [f"budget.evaluations={300 if 'guided' in line else 2000}"],
            "tune": ["budget.evaluations=1000", "tune.trials=3"],
        }
        reply = antpipe(*words, *([*shorter[words[0]], *QUICK[2:]] if words[0] in shorter else []))
        assert reply.code == 0, reply
    assert "The budgets differ on hanoi" in reply.out
    assert r"top\_ants &" in Path("runs/table/comparison.tex").read_text()
    assert set(json.loads(Path("runs/tuned/tuned.json").read_text())) == {"algorithm.top", "algorithm.rho"}


@pytest.mark.slow
def test_the_tutorials_cells_run_in_a_notebook_on_ray(tmp_path):
    manager = pytest.importorskip("jupyter_client").KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(cwd=str(tmp_path))
    client, shown = manager.client(), []
    cells = re.findall(r"```python\n(.*?)```", TUTORIAL, re.DOTALL)
    # A user may well have imported Ray already, and its cluster must still keep to loopback.
    cells[0] = "import ray\n" + cells[0].replace("settings = [", 'settings = ["executor=ray", "tracking=none", ')
    try:
        client.wait_for_ready(120)
        for cell in cells:
            reply = client.execute_interactive(
                cell, timeout=300, output_hook=lambda message: shown.append(message["content"])
            )
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
    table, *_, figure = (each["data"] for each in shown if "data" in each)
    assert "<td>hanoi Polished</td>" in table["text/html"]
    assert {trace["name"] for trace in figure["application/vnd.plotly.v1+json"]["data"]} == {"Polished", "mmas"}
    local = pipeline.optimise("new_york", mmas.Algorithm, seed=5, ants=8, evaluations=1500)
    runs = pipeline.load(tmp_path / "runs/polished").runs.to_pandas().groupby(["problem", "algorithm"]).cost
    assert runs.last()["new_york", "mmas"] == local.cost
    assert np.all(runs.median()[:, "Polished"] < runs.median()[:, "mmas"])
    assert "class Polished" in (tmp_path / "runs/polished/algorithm-Polished.py").read_text()
