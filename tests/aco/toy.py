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


# Sixteen points, each with a need of its own. The cheapest design meets each need exactly.
NEEDS = np.array([1, 3, 0, 2, 2, 1, 3, 0, 1, 2, 3, 1, 0, 2, 1, 3])
LARGE_SPACE = SearchSpace(np.tile([1.0, 2, 4, 8], (16, 1)), np.full(16, 4), np.ones(16), ((),) * 16)


def evaluate_large(designs):
    missing = np.maximum(NEEDS - designs, 0).sum(axis=1).astype(float)
    return Scores((2.0**designs).sum(axis=1), missing, missing)


def large_optimum():
    return (2.0**NEEDS).sum()


def scores(cost, violation, total=None):
    return Scores(
        np.array(cost, float), np.array(violation, float), np.array(violation if total is None else total, float)
    )


class Evaluator:
    def __init__(self, evaluate=evaluate):
        self.solved, self._evaluate = [], evaluate

    def preload(self, operators):
        pass

    def evaluate(self, designs):
        self.solved += designs.tolist()
        return np.array(self._evaluate(designs))
