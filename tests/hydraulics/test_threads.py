"""One Evaluator in several threads, and in another process."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hydraulics import Evaluator, load_problem


@pytest.mark.parametrize("solver", ["epanet", "batch"])
def test_threads_and_copies_get_the_scores_of_one_thread(solver):
    problem = load_problem("hanoi")
    batches = np.random.default_rng(0).integers(3, 6, (24, 200, len(problem.costs)))
    with Evaluator(problem, solver) as evaluator, ThreadPoolExecutor(4) as pool:
        alone = [evaluator.scores(designs) for designs in batches]
        assert np.array_equal(list(pool.map(evaluator.scores, batches)), alone)
        copy = pickle.loads(pickle.dumps(evaluator))
    assert copy.solver == evaluator.solver and np.array_equal(copy.scores(batches[0]), alone[0])
