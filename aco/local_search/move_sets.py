"""Drawing small sets of moves, whose effects are taken to add up, and picking those that are worth a solve."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from aco.arrays import Designs, Floats, Indices, Singles
from aco.local_search.operator import Operator
from aco.parameters import Count


class Moves(NamedTuple):
    """Single moves from one design, the most attractive first."""

    points: Indices
    options: Indices
    changes: Floats  # In the cost and in the second objective, as two rows.
    effects: Singles  # By move and limit.
    margins: Singles


class MoveSets(Operator):
    sets: Count = 3000  # Drawn around each design. A set takes far less time to predict than to solve.
    largest_set: Annotated[int, Field(ge=2, le=8)] = 4  # The effects of more moves seldom add up.
    checked_sets: Count = 256  # The best sets, which are checked against every limit and not only the tightest.

    def promising(
        self, design: Designs, moves: Moves, gain: Callable[[Floats], Floats], most: int, rng: np.random.Generator
    ) -> Designs:
        """The designs that should keep the limits, after one move or a few. `gain` ranks them by their changes."""
        count, largest = len(moves.points), self.largest_set
        if not count:
            return np.empty((0, len(design)), np.int16)
        # Move number `count` does nothing, and fills the smaller sets.
        points, options = np.append(moves.points, len(design)), np.append(moves.options, 0)
        changes, effects = np.pad(moves.changes, ((0, 0), (0, 1))), np.pad(moves.effects, ((0, 1), (0, 0)))
        # Each single move is a set. In the others, the first moves are drawn most often.
        sets = ((count + 1) ** rng.random((count + self.sets, largest))).astype(np.int64) - 1
        sets[:count, 0], sets[:count, 1:] = np.arange(count), count
        sets[count:][rng.integers(2, largest + 1, (self.sets, 1)) <= np.arange(largest)] = count
        moved = points[sets]
        for later in range(1, largest):  # A point moves only once.
            sets[(moved[:, :later] == moved[:, later, None]).any(axis=1), later] = count
        gains = gain(changes[:, sets].sum(axis=2))
        # A set that saves much seems to gain much, but seldom keeps the limits. The three tightest rule out most.
        for limit in np.argsort(moves.margins)[:3]:
            gains[moves.margins[limit] + effects[:, limit][sets].sum(axis=1) < 0] = -np.inf
        best = sets[np.argsort(-gains, kind="stable")[: self.checked_sets]]
        best = best[(moves.margins + effects[best].sum(axis=1) >= 0).all(axis=1)][:most]
        designs = np.tile(np.append(design, np.int16(0)), (len(best), 1))
        designs[np.arange(len(best))[:, None], points[best]] = options[best]
        return designs[:, :-1]
