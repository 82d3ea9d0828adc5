"""The good designs that a guided colony's ants set out from, and when to give them up."""

from dataclasses import dataclass, field

import numpy as np

from aco.arrays import Designs

Rank = tuple[float, float]  # Total violation, then cost.
UNRANKED: Rank = (np.inf, np.inf)
# Both are shares of the mean cost of one decision point: how much dearer a design a nest accepts, and
# how much cheaper the best must become to count as progress.
_TOLERANCE, _PROGRESS = 0.01, 0.05
_ELDERS = 4


@dataclass(eq=False)
class Nest:
    design: Designs
    rank: Rank
    # The changes of ants that beat the design they left, but came back after a better sibling.
    gifts: dict[int, int] = field(default_factory=dict)


class Settlement:
    """A few nests, best first.

    Their designs grow alike, and then stop improving. At that point the winners of earlier settlements
    join them, since each has solved some part better. When that is spent too, the settlement is given up.
    """

    def __init__(self, size: int, patience: int, elders: list[Nest], rng: np.random.Generator) -> None:
        self.nests: list[Nest] = []
        self.donors: list[Designs] = []  # Other designs to take parts from.
        self._size, self._patience, self._elders, self._rng = size, patience, elders, rng
        self._record, self._idle, self._elders_joined = UNRANKED, 0, not elders

    def found(self, design: Designs, rank: Rank) -> None:
        self.donors.append(design)
        if self._is_new(rank):
            self.nests.append(Nest(design, rank))

    def receive(self, nest: Nest, left: Nest, design: Designs, rank: Rank) -> None:
        """An ant comes back to `nest`, which was as `left` when it set out."""
        if not self._is_new(rank):
            return
        tolerance = _TOLERANCE * nest.rank[1] / len(design) * self._rng.exponential()
        if nest.design is left.design and rank < (nest.rank[0], nest.rank[1] + tolerance):
            nest.design, nest.rank = design, rank
        elif rank < left.rank:
            changed = np.flatnonzero(design != left.design)
            if (nest.design[changed] == left.design[changed]).mean() > 0.9:
                nest.gifts |= zip(changed.tolist(), design[changed].tolist(), strict=True)

    def _is_new(self, rank: Rank) -> bool:
        """Two nests on one design would do the same work twice."""
        return all(rank != nest.rank for nest in self.nests)

    def review(self, ants: int) -> bool:
        """Take stock after an iteration, and say whether the settlement goes on."""
        self.nests = _best(self.nests, self._size)
        leader = self.nests[0]
        self._idle += ants
        if leader.rank < (self._record[0], self._record[1] * (1 - _PROGRESS / len(leader.design))):
            self._record, self._idle = leader.rank, 0
        if self._idle <= self._patience:
            return True
        if self._elders_joined:
            return False
        self.nests = _best([*self.nests[:2], *(Nest(elder.design, elder.rank) for elder in self._elders[:2])], 4)
        self.donors = [nest.design for nest in (*self._elders, leader)]
        self._record, self._idle, self._elders_joined = self.nests[0].rank, 0, True
        return True

    def successor(self) -> "Settlement":
        return Settlement(self._size, self._patience, _best([*self._elders, self.nests[0]], _ELDERS), self._rng)


def _best(nests: list[Nest], count: int) -> list[Nest]:
    return sorted({nest.rank: nest for nest in nests}.values(), key=lambda nest: nest.rank)[:count]
