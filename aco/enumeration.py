"""All the designs of a search space: how many there are, and each of them by its number."""

from functools import cached_property

import numpy as np

from aco.arrays import Designs
from aco.space import SearchSpace


class Enumeration:
    """The designs that a search can reach. A schedule with too many starts is always mended, so it is not one."""

    def __init__(self, space: SearchSpace) -> None:
        self._space = space

    @property
    def count(self) -> int:
        return self._space.design_count

    def designs(self, first: int, most: int) -> Designs:
        """Up to `most` designs, from number `first` on. Number 0 is the strongest. Only for a small space."""
        numbers = np.arange(first, min(first + most, self.count))
        designs = np.empty((len(numbers), self._space.points), np.int16)
        for points, rows in self._groups:
            numbers, chosen = np.divmod(numbers, len(rows))
            designs[:, points] = rows[chosen]
        return designs

    @cached_property
    def _groups(self) -> list[tuple[list[int], Designs]]:
        return [group for kind in self._space.choices for group in kind.combinations(self._space.option_counts)]
