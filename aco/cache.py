"""The scores of the designs that one run has solved. A converging colony repeats itself."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from aco.arrays import Designs, Floats, Indices
from aco.compiled import compiled, preloaded

Keys = NDArray[np.uint64]
_FIRST_CAPACITY = 1 << 14
# About 120 MB. A run that solves more than this forgets what it has seen, and carries on.
MOST_ENTRIES = 1 << 21


class Cache:
    """Designs are known by two 64-bit hashes, so that memory does not grow with the size of a design."""

    def __init__(self, points: int) -> None:
        self._multipliers = np.random.default_rng(0).integers(0, 2**64, (2, points), np.uint64)
        self._count = 0
        self._keys: Keys = np.empty((0, 2), np.uint64)
        self._scores = np.empty((0, 0))
        self._slots: Indices = np.empty(0, np.int64)

    def __len__(self) -> int:
        return self._count

    def evaluate(self, designs: Designs, solve: Callable[[Designs], Floats]) -> Floats:
        """The table of scores of all designs, calling `solve` once, for those not seen before."""
        if self._count + len(designs) > len(self._keys):
            self._grow(len(designs))
        entries, unseen = _look_up(designs, self._multipliers, self._keys, self._slots, self._count)
        if len(unseen):
            table = solve(designs if len(unseen) == len(designs) else designs[unseen])
            if not self._count:  # Only now is the number of scores known.
                self._scores = np.empty((len(table), len(self._keys)))
            self._scores[:, self._count : self._count + len(unseen)] = table
            self._count += len(unseen)
        return self._scores.take(entries, axis=1)

    def _grow(self, incoming: int) -> None:
        kept = self._count if self._count + incoming <= MOST_ENTRIES else 0
        capacity = max(_FIRST_CAPACITY, 1 << (kept + incoming - 1).bit_length())
        keys, scores = np.empty((capacity, 2), np.uint64), np.empty((len(self._scores), capacity))
        keys[:kept], scores[:, :kept] = self._keys[:kept], self._scores[:, :kept]
        self._keys, self._scores, self._count = keys, scores, kept
        self._slots = _index(keys, kept)


@compiled
def _slot(keys: Keys, slots: Indices, first: np.uint64, second: np.uint64) -> int:
    """Where a key is, or else where it belongs, in a table that is at most half full."""
    slot = int(np.int64(first >> np.uint64(32)) & (len(slots) - 1))
    while slots[slot] >= 0 and (keys[slots[slot], 0] != first or keys[slots[slot], 1] != second):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@preloaded("(u8[:, ::1], i8)")
def _index(keys: Keys, count: int) -> Indices:
    slots = np.full(2 * len(keys), -1, np.int64)
    for entry in range(count):
        slots[_slot(keys, slots, keys[entry, 0], keys[entry, 1])] = entry
    return slots


@preloaded("(i2[:, ::1], u8[:, ::1], u8[:, ::1], i8[::1], i8)")
def _look_up(designs: Designs, multipliers: Keys, keys: Keys, slots: Indices, count: int) -> tuple[Indices, Indices]:
    """Each design's entry, and the rows that got a new one."""
    entries, unseen, added = np.empty(len(designs), np.int64), np.empty(len(designs), np.int64), 0
    for row in range(len(designs)):
        first = second = np.uint64(0)
        for point in range(designs.shape[1]):
            first += multipliers[0, point] * np.uint64(designs[row, point])
            second += multipliers[1, point] * np.uint64(designs[row, point])
        slot = _slot(keys, slots, first, second)
        if slots[slot] < 0:
            slots[slot] = count + added
            keys[count + added, 0], keys[count + added, 1] = first, second
            unseen[added] = row
            added += 1
        entries[row] = slots[slot]
    return entries, unseen[:added]
