"""What a search is told of its designs."""

from typing import NamedTuple, Self

import numpy as np

from aco.arrays import Floats


class _FirstRows(NamedTuple):
    cost: Floats
    violation: Floats
    total_violation: Floats


class Scores(_FirstRows):
    """The rows of an evaluator's table by name, with one value per design. It unpacks to the first three.

    Attributes:
        cost: The objective to minimise.
        violation: The worst single violation, which is the paper's ΔHmax. A design is feasible when it is 0.
        total_violation: The sum of the violations.
        other_objectives: A row for each further objective to minimise. An index of resilience is negated.
    """

    other_objectives: Floats = np.empty((0, 0))

    @classmethod
    def from_table(cls, table: Floats) -> Self:
        """Returns the scores in `table`, which has a row per score. They share its memory."""
        scores = cls(table[0], table[1], table[2])
        scores.other_objectives = table[3:]
        return scores
