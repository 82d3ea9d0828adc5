"""`antpipe tune`, on an algorithm whose best settings are known."""

import json
import shutil
from pathlib import Path

import pytest

from pipeline.store.parquet import read_rows
from tests.pipeline.cluster.harness import results

# Every design of New York with all tunnels at a size of 12 or more is feasible. This one's cost rises with its distance
# from the best settings, and with a little noise.
BOWL = """
import numpy as np
from aco.parameters import Parameters as Base

class Parameters(Base):
    x: float = 0.9
    count: int = 5
    shape: str = "flat"

class Algorithm:
    def __init__(self, space, parameters: Parameters, rng, start):
        distance = abs(parameters.x - 0.3) + abs(parameters.count - 12) / 40 + 0.2 * (parameters.shape != "round")
        steps = min(int(50 * distance + 3 * rng.random()), 63)
        self.design = 12 + (np.arange(21)[::-1] + steps) // 21

    def ask(self):
        return self.design[None]

    def tell(self, designs, scores):
        pass
"""
BASE = (
    "tune",
    "algorithm=bowl.py",
    "budget.evaluations=2",
    "executor=local",
    "tracking=none",
    "tune.seeds=1",
    "tune.fresh_seeds=6",
)
SPACE = ("algorithm.x=interval(0,1)", "algorithm.count=interval(1,20)", "algorithm.shape=flat,round,square")


@pytest.fixture(autouse=True)
def bowl(tmp_path):
    (tmp_path / "bowl.py").write_text(BOWL)


def test_it_finds_the_bottom_and_confirms_it_on_fresh_seeds(antpipe):
    reply = antpipe(*BASE, *SPACE, "tune.trials=60", "out=out")
    tuned = json.loads(Path("out/tuned.json").read_text())
    assert (reply.code, tuned["algorithm.shape"]) == (0, "round")
    assert tuned["algorithm.x"] == pytest.approx(0.3, abs=0.1)
    assert tuned["algorithm.count"] in range(8, 17)
    assert "the winner beats the defaults" in reply.out

    trials, runs = read_rows(Path("out/trials.parquet")), read_rows(Path("out/runs.parquet"))
    assert [trials[0][key] for key in ("trial", "algorithm.x", "against_defaults")] == [0, 0.9, 1]
    assert [row["against_defaults"] for row in trials] == pytest.approx(
        [run["cost"] / runs[0]["cost"] for run in runs[:61]], 1e-4
    )
    # Random trials would be no better late than early.
    assert sum(row["score"] for row in trials[-20:]) / 20 < sum(row["score"] for row in trials[1:11]) / 10 - 0.03
    assert [run["label"].split()[0] for run in runs[61:]] == ["defaults"] * 6 + ["winner"] * 6
    assert not {run["seed"] for run in runs[:61]} & {run["seed"] for run in runs[61:]}
    assert "Trials by shape" in Path("out/report.html").read_text()
    assert "bowl tuned" in antpipe("compare", "out").out


def test_a_winner_that_is_no_better_leaves_the_defaults(antpipe):
    reply = antpipe(*BASE, "algorithm.shape=square,oval", "algorithm.x=interval(0.9,1)", "tune.trials=5", "out=out")
    assert "is no better than the defaults" in reply.out
    assert json.loads(Path("out/tuned.json").read_text()) == {"algorithm.shape": "flat", "algorithm.x": 0.9}


@pytest.mark.slow
def test_a_seed_fixes_it_and_resume_continues_it(antpipe, tmp_path, monkeypatch):
    words = (*BASE, *SPACE, "tune.trials=14")
    antpipe(*words, "out=whole")
    antpipe(*words, "seed=2", "out=other")
    assert Path("whole/trials.parquet").read_bytes() != Path("other/trials.parquet").read_bytes()

    interrupting = "import os, signal, sys\nsys.made = getattr(sys, 'made', 0)\n" + BOWL.replace(
        "        distance =",
        "        sys.made += 1\n        sys.made == 11 and os.kill(os.getpid(), signal.SIGINT)\n        distance =",
    )
    monkeypatch.setattr("sys.made", 0, raising=False)
    Path("bowl.py").write_text(interrupting)
    assert antpipe(*words, "out=cut").code == 130
    assert not Path("cut/tuned.json").exists()
    shutil.rmtree("cut/run-0003")
    assert antpipe("resume", "cut").code == 0
    assert results(tmp_path / "cut") == results(tmp_path / "whole")
    assert Path("cut/tuned.json").read_text() == Path("whole/tuned.json").read_text()


def test_it_tunes_over_several_problems(antpipe):
    words = ("algorithm=mmas", "problem=hanoi,fourteen_pipe", "budget.evaluations=300", "algorithm.ants=range(8,33,8)")
    assert antpipe(*BASE, *words, "tune.trials=3", "out=out").code == 0
    assert {row["algorithm.ants"] for row in read_rows(Path("out/trials.parquet"))[1:]} <= {8, 16, 24, 32}
    assert set(json.loads(Path("out/tuning.json").read_text())["problems"]) == {"hanoi", "fourteen_pipe"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "typed", "values"),
    [
        ("x", "range(0.7,0.85,0.1)", {0.7, 0.8}),
        ("x", "range(0.7,1.0,0.1)", {0.7, 0.8, 0.9}),
        ("x", "range(0.3,0.05,-0.1)", {0.3, 0.2, 0.1}),
        ("x", "tag(log,range(0.5,3,1))", {0.5, 1.5, 2.5}),
        ("count", "tag(log,range(8,17,8))", {8, 16}),
        ("count", "tag(log,range(1,3))", {1, 2}),
    ],
)
def test_a_range_offers_the_values_that_were_typed(antpipe, key, typed, values):
    few = "tune.trials=12", "tune.batch=12", "tune.fresh_seeds=3"
    reply = antpipe(*BASE, f"algorithm.{key}={typed}", *few, "out=out")
    assert reply.code == 0
    assert {row[f"algorithm.{key}"] for row in read_rows(Path("out/trials.parquet"))[1:]} == values


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "There is nothing to tune"),
        (("algorithm.y=interval(0,1)",), "There is no key 'algorithm.y'"),
        (("algorithm.x=interval(1,0)",), "a range must rise"),
        (("algorithm.x=tag(log,interval(0,1))",), "must lie above 0"),
        (("algorithm.x=tag(log,range(0,5))",), "must lie above 0"),
        (("algorithm.x=range(1,5,0)",), "the step of a range cannot be 0"),
        (("algorithm.x=interval(0,inf)",), "needs finite numbers"),
        (("algorithm=mmas", "algorithm.rho=interval(0.5,1)"), "algorithm.rho=1: must be less than 1"),
        ((*SPACE, "seed=1,2"), "seed has several values"),
        ((*SPACE, "tune.trails=3"), "Did you mean 'trials'"),
        ((*SPACE, "tune.trials=0"), "tune.trials=0"),
    ],
)
def test_bad_settings_are_named_before_any_work(antpipe, words, message):
    reply = antpipe(*BASE, *words, "out=out")
    assert (reply.code, Path("out").exists()) == (2, False)
    assert message in reply.err
