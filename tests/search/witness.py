"""What a search is held against: EPANET by bare toolkit calls, and a search that only draws lots."""

import contextlib
import math
import tempfile
from pathlib import Path

import numpy as np

from pipeline import optimise
from tests.hydraulics.export.toolkit import Toolkit

SEEDS = range(101, 106)


@contextlib.contextmanager
def opened(network):
    """A network's text, ready for one solve after another."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "witness.inp")).write_text(network)
        with Toolkit(path) as epanet:
            epanet.call("setreport", b"MESSAGES NO")
            epanet.call("openH")
            yield epanet


class RandomSearch:
    """The control. A test that it passes says nothing of a search."""

    searches_fronts = True

    def __init__(self, space, parameters, rng, start):
        self._space, self._rng = space, rng

    def ask(self):
        return self._rng.integers(self._space.option_counts, size=(64, self._space.points))

    def tell(self, designs, scores):
        pass


def gaps(problem, optimum, algorithm, evaluations, seeds=SEEDS, **settings):
    """How far above the optimum each seed ends, in percent. It is infinite for one that finds nothing feasible."""
    assert 1000 * evaluations < math.prod(problem.option_counts.tolist())
    results = [optimise(problem, algorithm, seed=seed, evaluations=evaluations, **settings) for seed in seeds]
    found = np.array([100 * (each.cost / optimum - 1) if each.found_feasible else np.inf for each in results])
    assert found.min() > -0.5, "No design can beat the optimum. The stations' steps can move its energy a little."
    return found
