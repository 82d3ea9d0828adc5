"""A covering problem with no water in it: buy the cheapest options whose strengths add up to a need."""

import itertools

import numpy as np

from aco import Scores, SearchSpace

COSTS = np.array([[0, 4, 9, 15], [2, 5, 7, 16], [1, 6, 10, 12], [3, 4, 11, 11], [0, 7, 8, 8]], float)
COUNTS = np.array([4, 4, 4, 3, 3])
SPACE = SearchSpace(COSTS, COUNTS, np.full(5, 2.0), ((1,), (0, 2), (1, 3), (2, 4), (3,)))
NEED = 7


def evaluate(designs):
    missing = np.maximum(NEED - designs.sum(axis=1), 0).astype(float)
    return Scores(COSTS[np.arange(5), designs].sum(axis=1), missing, missing)


def optimum():
    cost, violation, _ = evaluate(np.array(list(itertools.product(*map(range, COUNTS)))))
    return cost[violation == 0].min()


def scores(cost, violation, total=None):
    return Scores(
        np.array(cost, float), np.array(violation, float), np.array(violation if total is None else total, float)
    )


class Evaluator:
    def __init__(self, evaluate=evaluate):
        self.solved, self._evaluate = [], evaluate

    def preload(self, local_search):
        pass

    def evaluate(self, designs):
        self.solved += designs.tolist()
        return np.array(self._evaluate(designs))
