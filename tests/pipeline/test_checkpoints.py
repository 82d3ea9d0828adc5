"""A run that is stopped goes on from its checkpoint, to the result that it would have had."""

import json
import signal

import pytest

from hydraulics import check, load_problem
from pipeline.running import checkpoints
from pipeline.store.checkpoints import Checkpoints
from tests.pipeline.cluster.harness import ANTPIPE, Command, results, rows, wait_for

QUIETLY = ("executor=local", "tracking=none")
OWN = """
import numpy as np

class Algorithm:
    def __init__(self, space, parameters, rng, start):
        self.space, self.rng, self.best = space, rng, space.strongest
        self.extra = {extra}

    def ask(self):
        return np.maximum(self.best - (self.rng.random((20, self.space.points)) < 0.05), 0).astype(np.int16)

    def tell(self, designs, scores):
        self.best = designs[np.lexsort((scores.cost, scores.violation))[0]]
"""


class CrashError(BaseException):
    pass


@pytest.fixture
def crash(antpipe, monkeypatch):
    """Runs a command that saves after every iteration, and dies after its fifth checkpoint."""

    def run(*words):
        keep, kept = Checkpoints.keep, []

        def keep_and_die(self, checkpoint):
            keep(self, checkpoint)
            kept.append(checkpoint)
            if len(kept) == 5:
                raise CrashError

        with monkeypatch.context() as patch:
            patch.setattr(checkpoints, "_INTERVAL_SECONDS", (0, 0))
            patch.setattr(checkpoints, "_TIME_SHARE", 1e9)
            patch.setattr(Checkpoints, "keep", keep_and_die)
            with pytest.raises(CrashError):
                antpipe("run", *words, *QUIETLY, "out=out")
        return kept[-1].progress["evaluations"]

    return run


@pytest.fixture
def resume(antpipe, monkeypatch):
    """Resumes, and returns the evaluations at the end of its first iteration."""

    def run():
        seen, after_iteration = [], checkpoints.Saver.after_iteration
        with monkeypatch.context() as patch:
            patch.setattr(
                checkpoints.Saver,
                "after_iteration",
                lambda self, interrupted: (seen.append(self._search.evaluations), after_iteration(self, interrupted)),
            )
            assert antpipe("resume", "out").code == 0
        return seen[0]

    return run


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["guided", "mmas", "ga", "own.py", "guided front=resilience front_points=5"])
def test_resume_goes_on_from_the_checkpoint_to_the_same_files(antpipe, tmp_path, crash, resume, algorithm):
    (tmp_path / "own.py").write_text(OWN.format(extra="lambda: 0"))
    words = ("problem=hanoi", *f"algorithm={algorithm}".split(), "budget.evaluations=5000", "start=as_built")
    saved = crash(*words)
    assert resume() > saved
    antpipe("run", *words, *QUIETLY, "out=undisturbed")
    assert results(tmp_path / "out") == results(tmp_path / "undisturbed")
    assert not (tmp_path / "out" / "checkpoints").exists()


@pytest.mark.parametrize("fault", ["damaged", "cannot be saved"])
def test_with_no_sound_state_the_run_starts_afresh(antpipe, tmp_path, crash, resume, fault):
    (tmp_path / "own.py").write_text(OWN.format(extra="None" if fault == "damaged" else "(each for each in ())"))
    words = ("problem=hanoi", "algorithm=own.py", "budget.evaluations=400")
    crash(*words)
    folder = tmp_path / "out" / "checkpoints" / "run-0001"
    assert (folder / "design.csv").exists()
    if fault == "damaged":
        (folder / "state.pickle").write_bytes((folder / "state.pickle").read_bytes()[:-9])
    assert resume() == 20
    antpipe("run", *words, *QUIETLY, "out=undisturbed")
    assert results(tmp_path / "out") == results(tmp_path / "undisturbed")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_the_best_design_so_far_outlives_a_signal_and_the_run_goes_on(antpipe, tmp_path, resume, name):
    # Only the clock ends this run, so it is still going however quick the machine is.
    words = ("run", "problem=fossolo", "budget.evaluations=null", "budget.seconds=7", *QUIETLY, "out=out")
    folder = tmp_path / "out" / "checkpoints" / "run-0001"
    with Command([*ANTPIPE, *words], tmp_path, {}) as driver:
        wait_for((folder / "state.pickle").exists, "a checkpoint", driver)
        progress = json.loads((folder / "progress.json").read_text())
        driver.signal_group(signal.Signals[name])
        driver.finish()
    certificate = check(load_problem("fossolo"), folder / "design.csv")
    assert certificate.feasible
    assert certificate.cost <= progress["cost"] + 0.01
    assert resume() > progress["evaluations"]
    (row,) = rows(tmp_path / "out")
    assert (row["status"], row["stopped"]) == ("finished", "seconds")
