"""The elite pool: the good designs that a guided colony's ants start from, and when to restart it."""

from dataclasses import dataclass, replace

import numpy as np

from aco.arrays import Designs

Rank = tuple[float, float]  # Total violation, then cost.
# Both are shares of the mean cost of one decision point: how much dearer a design may replace an elite one, and
# how much cheaper the best must become to count as progress.
_TOLERANCE, _PROGRESS = 0.01, 0.05
# Progress is also at least this share of the whole cost, since a large problem always has some point left to gain at.
_LEAST_PROGRESS = 1e-4


@dataclass(eq=False)
class Elite:
    design: Designs
    rank: Rank


class ElitePool:
    """A few designs, best first.

    They grow alike, and then stop improving. At that point the best designs of earlier pools join them, since
    each has solved some part better. When that stagnates too, the search restarts with a new pool.
    """

    def __init__(self, size: int, patience: int, earlier_bests: list[Elite], rng: np.random.Generator) -> None:
        self.members: list[Elite] = []
        self.donors: list[Designs] = []  # Other designs to cross with.
        self.number = self.scouts = 0  # The pools before this one, and the scouts that have gone out for it.
        self._size, self._patience, self._earlier, self._rng = size, patience, earlier_bests, rng
        self._best_rank, self._stagnant, self._merged = (np.inf, np.inf), 0, not earlier_bests

    def add(self, design: Designs, rank: Rank) -> None:
        self.donors.append(design)
        if self._is_new(design):
            self.members.append(Elite(design, rank))

    def offer(self, member: Elite, parent: Elite, design: Designs, rank: Rank) -> None:
        """Offer a design that was made from `member` when that was as `parent`. Another may have replaced it since."""
        if self._is_new(design):
            tolerance = _TOLERANCE * abs(member.rank[1]) / len(design) * self._rng.exponential()
            if member.design is parent.design and rank < (member.rank[0], member.rank[1] + tolerance):
                member.design, member.rank = design, rank

    def _is_new(self, design: Designs) -> bool:
        """Two members with one design would do the same work twice."""
        return all((design != member.design).any() for member in self.members)

    def end_iteration(self, ants: int) -> bool:
        """Keep the best members, and say whether the pool goes on."""
        self.members = _best(self.members, self._size)
        best = self.members[0]
        self._stagnant += ants
        (violation, cost), least_gain = self._best_rank, max(_PROGRESS / len(best.design), _LEAST_PROGRESS)
        if best.rank < (violation, cost * (1 - np.sign(cost) * least_gain)):
            self._best_rank, self._stagnant = best.rank, 0
        if self._stagnant <= self._patience:
            return True
        if self._merged:
            return False
        half = (self._size + 1) // 2
        joining = [replace(earlier) for earlier in self._earlier[:half]]
        self.members = _best([*self.members[:half], *joining], self._size)
        self.donors = [member.design for member in (*self._earlier, best)]
        self._best_rank, self._stagnant, self._merged = self.members[0].rank, 0, True
        return True

    def restarted(self) -> "ElitePool":
        pool = ElitePool(self._size, self._patience, _best([*self._earlier, self.members[0]], self._size), self._rng)
        pool.number = self.number + 1
        return pool


def _best(members: list[Elite], count: int) -> list[Elite]:
    distinct = {member.design.tobytes(): member for member in members}
    return sorted(distinct.values(), key=lambda member: member.rank)[:count]
