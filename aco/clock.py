"""The time limit of a search, and how many designs can still be solved within it."""

import math
import time

# A search may end this share of its time early, if another solve would take it further beyond the limit.
_EARLY_SHARE = 0.04
# A piece is at most this many times as large as the last, whose pace may have been luck.
_GROWTH = 16


class Clock:
    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self._began = time.perf_counter()
        self._per_design = self._shortest = 0.0
        self._largest = 0

    def start(self, spent: float) -> None:
        self._began = time.perf_counter() - spent

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def note(self, designs: int, seconds: float) -> None:
        """So many designs were solved in one call."""
        self._per_design, self._largest = seconds / designs, max(self._largest, designs)
        self._shortest = min(self._shortest or seconds, seconds)

    def is_up(self) -> bool:
        """Whether another solve would end further from the limit than it is now."""
        return self.seconds >= self.limit - min(self._shortest / 2, _EARLY_SHARE * self.limit)

    def affordable(self, designs: int) -> int:
        """How many of so many designs to solve before looking at the clock again. They take half the time left."""
        if self.limit == math.inf:
            return designs
        if not self._per_design:
            return 1
        fitting = (self.limit - self.seconds) / 2 / self._per_design
        return max(1, int(min(designs, fitting, _GROWTH * self._largest)))
