"""Which of several samples leads, and which are worse, with at most a 5% chance of any false finding.

The hypothesis for each sample is that no other is better. Two one-sided Mann-Whitney tests share its level. One
is against the leader, times the number of samples that could have led, so all pairs are paid for. The other is
against all the rest pooled, which finds a poor sample among hundreds where a pair has too few ranks to show it.
Hochberg's step-up procedure then corrects for the number of samples.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hydraulics.arrays import Floats

SIGNIFICANCE = 0.05
# The leader must also win a plain two-sided test. With two samples that is the only one, so it keeps a margin.
_PLAIN_SIGNIFICANCE = 0.045
# Beyond this many pairs of runs, U is taken as normal. Its true tails are lighter, so that errs on the safe side.
_MOST_EXACT_PAIRS = 10_000


def leader_and_worse(samples: Sequence[Floats]) -> tuple[int, set[int]]:
    """The places of the sample with the least mean rank, and of those that are worse. Less is better."""
    pool = np.sort(np.concatenate(samples))
    # A sample's pairs with itself are taken off again.
    pooled = [_losses(sample, pool) - len(sample) ** 2 / 2 for sample in samples]
    leader = min(range(len(samples)), key=lambda place: pooled[place] / len(samples[place]) + len(samples[place]) / 2)
    best, rivals = np.sort(samples[leader]), len(samples) - 1
    chances = [1.0] * len(samples)
    for place, sample in enumerate(samples):
        paired = upper_tail(_losses(sample, best), len(sample), len(best))
        if paired > _PLAIN_SIGNIFICANCE / 2:  # The pool alone must not condemn what the leader does not beat.
            continue
        against_rest = upper_tail(pooled[place], len(sample), len(pool) - len(sample))
        # With one rival the two tests are the same, and need not share the level.
        chances[place] = min(rivals, 2) * min(rivals * paired, against_rest)
    return leader, _hochberg(chances)


def chance_of_luck(sample: Floats, rival: Floats) -> float:
    """The chance that a sample would be this much less than an equally good rival."""
    return upper_tail(_losses(rival, np.sort(sample)), len(rival), len(sample))


def upper_tail(u: float, size: int, other_size: int) -> float:
    """The chance that Mann and Whitney's U reaches `u` between equal samples. Ties would only narrow its spread."""
    pairs = size * other_size
    if pairs <= _MOST_EXACT_PAIRS:
        return float(_exact_tails(*sorted((size, other_size)))[math.floor(u)])
    deviation = math.sqrt(pairs * (size + other_size + 1) / 12)
    return math.erfc((u - 0.5 - pairs / 2) / deviation / math.sqrt(2)) / 2


def _losses(sample: Floats, ordered: Floats) -> float:
    """U: the pairs in which the sample has the greater value. A tie counts half."""
    return float((ordered.searchsorted(sample, "left") + ordered.searchsorted(sample, "right")).sum()) / 2


@lru_cache(maxsize=1024)
def _exact_tails(fewer: int, more: int) -> Floats:
    """From the coefficients of the Gaussian binomial. SciPy offers them only by a whole test for each sample."""
    counts = np.zeros(fewer * more + 1, object)  # Python's integers, since floats would cancel.
    counts[0] = 1
    for step in range(1, fewer + 1):
        counts[more + step :] = counts[more + step :] - counts[: -more - step]
        for first in range(step):
            counts[first::step] = counts[first::step].cumsum()
    return np.array(counts[::-1].cumsum()[::-1] / math.comb(fewer + more, fewer), float)


def _hochberg(chances: Sequence[float]) -> set[int]:
    falling = sorted(range(len(chances)), key=lambda place: -chances[place])
    for kept, place in enumerate(falling):
        if chances[place] <= SIGNIFICANCE / (kept + 1):
            return set(falling[kept:])
    return set()
