"""Friedman's test on mean ranks, and Holm's post-hoc test of each pair, as Demšar (2006) advises."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from hydraulics.arrays import Floats
from pipeline.analysis.comparison import SIGNIFICANCE


class Pair(NamedTuple):
    better: int
    worse: int
    z: float
    p_value: float
    holm_p_value: float


class RankTest(NamedTuple):
    mean_ranks: Floats
    statistic: float  # Friedman's χ², corrected for ties.
    p_value: float
    pairs: list[Pair]  # The clearest first.

    def differs(self, pair: Pair) -> bool:
        return max(self.p_value, pair.holm_p_value) <= SIGNIFICANCE


def rank_test(values: Floats) -> RankTest:
    """`values` has a row per problem and a column per algorithm. Less is better, and ties share their ranks."""
    problems, count = values.shape
    beaten_by = (values[:, :, None] > values[:, None]).sum(axis=2)
    tied_with = (values[:, :, None] == values[:, None]).sum(axis=2)
    ranks = beaten_by + (tied_with + 1) / 2
    means, middle = ranks.mean(axis=0), (count + 1) / 2
    spread = float(((ranks - middle) ** 2).sum())
    statistic = (count - 1) * problems**2 * float(((means - middle) ** 2).sum()) / spread if spread else 0.0

    error = math.sqrt(count * (count + 1) / (6 * problems))
    ordered = itertools.combinations(np.argsort(means, kind="stable").tolist(), 2)
    pairs, corrected = list[Pair](), 0.0
    for better, worse in sorted(ordered, key=lambda pair: means[pair[0]] - means[pair[1]]):
        z = float(means[worse] - means[better]) / error
        chance = math.erfc(z / math.sqrt(2))
        corrected = min(1.0, max(corrected, (math.comb(count, 2) - len(pairs)) * chance))
        pairs.append(Pair(better, worse, z, chance, corrected))
    return RankTest(means, statistic, float(special.chdtrc(count - 1, statistic)), pairs)
