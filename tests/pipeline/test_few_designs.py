"""A problem with few designs ends when they have all been seen, on the real EPANET."""

from pathlib import Path

import numpy as np
import pytest

from aco.local_search.task import descents
from hydraulics import check
from pipeline import optimise
from pipeline.store.parquet import read_rows
from tests.networks import make_problem, write_problem
from tests.pipeline.report.folders import words

ONE_PIPE = "decisions: [{pipes: [spur], actions: [size]}]"


class Descending:
    """A user's own algorithm with a local search."""

    def __init__(self, space, parameters, rng, start):
        self._space, self._rng = space, rng

    def ask(self):
        return self._rng.integers(self._space.option_counts, size=(2, self._space.points))

    def local_search_tasks(self, designs, evaluations):
        return descents(designs, evaluations, self._rng)

    def tell(self, designs, scores):
        pass


@pytest.mark.parametrize("algorithm", ["guided", "nsga2", "mmas", Descending])
def test_four_designs_take_four_solves(tmp_path, algorithm):
    problem = make_problem(tmp_path, decisions=ONE_PIPE)
    certificates = [check(problem, np.array([size])) for size in range(4)]
    result = optimise(problem, algorithm, solver="epanet")
    assert (result.stopped, result.solves, result.found_feasible) == ("exhausted", 4, True)
    assert result.cost == min(each.cost for each in certificates if each.feasible)


def test_the_run_says_why_it_stopped(antpipe, tmp_path):
    reply = antpipe("run", write_problem(tmp_path, decisions=ONE_PIPE), "executor=local", "tracking=none", "out=out")
    assert read_rows(Path("out/runs.parquet"))[0]["stopped"] == "exhausted"
    assert "The search ended early, having seen every design" in reply.out
    assert "having seen them all" in words(Path("out"))
