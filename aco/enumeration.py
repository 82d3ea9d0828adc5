"""All the designs of a search space: how many there are, and each of them by its number."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from aco.arrays import Designs
from aco.space import Schedule, SearchSpace


class Enumeration:
    """The designs that a search can reach. A schedule with too many starts is always mended, so it is not one of them.

    Attributes:
        count: Their number, which can have thousands of digits.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._option_counts: list[int] = space.option_counts.tolist()
        # Around a circle, at most every second interval can be a start. A higher limit rules nothing out.
        self._limited = [each for each in space.schedules if each.max_starts < each.intervals // 2]
        in_limited = {point for first, intervals, _ in self._limited for point in range(first, first + intervals)}
        self._free_points = [point for point in range(space.points) if point not in in_limited]
        self.count: int = math.prod(self._option_counts[point] for point in self._free_points) * math.prod(
            _count_timetables(each, self._option_counts[each.first]) for each in self._limited
        )

    def designs(self, first: int, most: int) -> Designs:
        """Up to `most` designs, from number `first` on. Number 0 is the strongest. Only for a small space."""
        numbers = np.arange(first, min(first + most, self.count))
        designs = np.empty((len(numbers), len(self._option_counts)), np.int16)
        for points, choices in self._choices:
            numbers, chosen = np.divmod(numbers, len(choices))
            designs[:, points] = choices[chosen]
        return designs

    @cached_property
    def _choices(self) -> list[tuple[slice, Designs]]:
        """Each group of points that is chosen as one, and a row for each of its choices, the strongest first."""
        counts = self._option_counts
        return [
            *((slice(at, at + 1), np.arange(counts[at], dtype=np.int16)[::-1, None]) for at in self._free_points),
            *((slice(s.first, s.first + s.intervals), _timetables(s, counts[s.first])) for s in self._limited),
        ]


def _count_timetables(schedule: Schedule, options: int) -> int:
    """Option 0 is off, and each of the others is a speed."""
    speeds, total = options - 1, 0
    # The first interval follows the last, so the timetables that end on and those that end off are counted apart.
    for ends_on in (False, True):
        ways = Counter({(ends_on, 0): 1})  # By whether the pump is on, and by its starts so far.
        for _ in range(schedule.intervals):
            before, ways = ways, Counter()
            for (is_on, starts), count in before.items():
                ways[False, starts] += count
                if is_on or starts < schedule.max_starts:
                    ways[True, starts + (not is_on)] += count * speeds
        total += sum(count for (is_on, _), count in ways.items() if is_on == ends_on)
    return total


def _timetables(schedule: Schedule, options: int) -> Designs:
    """A row for each timetable within the limit on starts. They are built up one interval at a time."""
    choices = np.arange(options, dtype=np.int16)[::-1]
    rows = np.empty((1, 0), np.int16)
    for _ in range(schedule.intervals):
        rows = np.column_stack([rows.repeat(options, axis=0), np.tile(choices, len(rows))])
        # A further interval never takes a start away, even around the circle, so a row can be dropped at once.
        is_on = rows > 0
        rows = rows[(is_on & ~np.roll(is_on, 1, axis=1)).sum(axis=1) <= schedule.max_starts]
    return rows
