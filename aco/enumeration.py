"""All the designs of a small space, each by its number. One that would be mended is not among them."""

from functools import lru_cache

import numpy as np

from aco.arrays import Designs
from aco.space import SearchSpace


def enumerated(space: SearchSpace, first: int, most: int) -> Designs:
    """Up to `most` designs, from number `first` on. Number 0 is the strongest."""
    numbers = np.arange(first, min(first + most, space.design_count))
    designs = np.empty((len(numbers), space.points), np.int16)
    for points, rows in _groups(space):
        numbers, chosen = np.divmod(numbers, len(rows))
        designs[:, points] = rows[chosen]
    return designs


@lru_cache(maxsize=1)
def _groups(space: SearchSpace) -> list[tuple[list[int], Designs]]:
    return [group for kind in space.choices for group in kind.combinations(space.option_counts)]
