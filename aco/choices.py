"""The kinds of choice that decision points can be. A new kind is a subclass of `Choice`, which needs no registering."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from aco.arrays import Designs, Indices


@dataclass(frozen=True)
class Choice:
    """Some points that are plain choices: no option lies nearer to one of the others than to the rest.

    A subclass whose points are bound by a rule gives `mend`, `count` and `combinations`.
    """

    points: Sequence[int]
    is_ordered: ClassVar[bool] = False
    # A subclass may give a method that changes a design in place. The Markov chains then try it beside their own moves.
    move: ClassVar[Callable[..., None] | None] = None

    def mend(self, designs: Designs) -> None:
        """Change rows of options in place, so that they keep the rule."""

    def count(self, option_counts: Indices) -> int:
        """The number of ways to choose at these points that keep the rule."""
        return math.prod(option_counts[list(self.points)].tolist())

    def combinations(self, option_counts: Indices) -> Iterator[tuple[list[int], Designs]]:
        """Those ways: each group of points that is chosen as one, with a row for each way, the strongest first."""
        for point in self.points:
            yield [point], np.arange(option_counts[point], dtype=np.int16)[::-1, None]


@dataclass(frozen=True)
class Sizes(Choice):
    """Points whose options rise in order, so that the next option is a small change."""

    predicted: bool = False  # Whether a solved design can predict what another option would do.
    is_ordered = True
