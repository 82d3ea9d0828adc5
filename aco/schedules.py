"""A cycle in time, such as a pump's schedule: its limit on starts, its timetables, and the moves that change it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.choices import Choice
from aco.compiled import compiled, inner


@dataclass(frozen=True, kw_only=True)
class Cycle(Choice):
    """Consecutive points that are the intervals of a period. The first follows the last.

    Option 0 is off, and each of the others is a speed. A start is a step from off to a speed.

    A long period has days, each with as many intervals. `alike_days` groups those that have the same conditions, the
    hardest group first. All the cycles of a space have the same days.
    """

    max_starts: int
    alike_days: tuple[tuple[int, ...], ...] = ((0,),)

    @property
    def _is_limited(self) -> bool:
        """At most every second interval can be a start, so a higher limit rules nothing out."""
        return self.max_starts < len(self.points) // 2

    def mend(self, designs: Designs) -> None:
        _mend_all(designs, table_of([self]))

    def count(self, option_counts: Indices) -> int:
        if not self._is_limited:
            return super().count(option_counts)
        speeds, total = int(option_counts[self.points[0]]) - 1, 0
        # The first interval follows the last, so the timetables that end on and those that end off are counted apart.
        for ends_on in (False, True):
            ways = Counter({(ends_on, 0): 1})  # By whether the pump is on, and by its starts so far.
            for _ in self.points:
                before, ways = ways, Counter()
                for (is_on, starts), count in before.items():
                    ways[False, starts] += count
                    if is_on or starts < self.max_starts:
                        ways[True, starts + (not is_on)] += count * speeds
            total += sum(count for (is_on, _), count in ways.items() if is_on == ends_on)
        return total

    def combinations(self, option_counts: Indices) -> Iterator[tuple[list[int], Designs]]:
        options = np.arange(option_counts[self.points[0]], dtype=np.int16)[::-1]
        rows = np.empty((1, 0), np.int16)
        for _ in self.points:
            rows = np.column_stack([rows.repeat(len(options), axis=0), np.tile(options, len(rows))])
            # A further interval never takes a start away, even around the circle, so a row can be dropped at once.
            is_on = rows > 0
            rows = rows[(is_on & ~np.roll(is_on, 1, axis=1)).sum(axis=1) <= min(self.max_starts, len(self.points))]
        yield list(self.points), rows


def table_of(choices: Iterable[Choice]) -> Indices:
    """The cycles among the choices, for compiled code: a row of the first point, the intervals and the most starts."""
    cycles = [each for each in choices if isinstance(each, Cycle)]
    rows = [(each.points[0], len(each.points), min(each.max_starts, len(each.points))) for each in cycles]
    return np.array(rows, np.int64).reshape(-1, 3)


def alike_days_of(choices: Iterable[Choice]) -> tuple[tuple[int, ...], ...]:
    """Those of the cycles among the choices. With none, there is one day."""
    return next((each.alike_days for each in choices if isinstance(each, Cycle)), Cycle.alike_days)


def day_count(choices: Iterable[Choice]) -> int:
    return sum(map(len, alike_days_of(choices)))


@compiled
def _mend_all(designs: Designs, schedules: Indices) -> None:
    for design in designs:
        mend(design, schedules)


@inner
def mend(design: Designs, schedules: Indices) -> None:
    """Switch the shortest run or pause over, until the starts are few enough."""
    for first, count, most in schedules:
        own = design[first : first + count]
        while True:
            starts, shortest, place = 0, count, 0
            for at in range(count):
                if (own[at] > 0) != (own[at - 1] > 0):
                    starts, length = starts + (own[at] > 0), _stretch(own, at)
                    if length < shortest:
                        shortest, place = length, at
            if starts <= most:
                break
            _fill(own, place, shortest, own[place - 1])


@inner
def _stretch(own: Designs, first: int) -> int:
    """How long the run or the pause lasts from here."""
    length = 1
    while length < len(own) and (own[(first + length) % len(own)] > 0) == (own[first] > 0):
        length += 1
    return length


@inner
def _fill(own: Designs, first: int, length: int, option: int) -> None:
    for at in range(first, first + length):
        own[at % len(own)] = option


@compiled
def change(design: Designs, schedules: Indices, counts: Indices, shares: Floats, rng: np.random.Generator) -> None:
    """Make one of five moves, whose chances add up to `shares`. The caller mends the design afterwards."""
    first, count, _ = schedules[_below(len(schedules), rng)]
    other_first, other_count, _ = schedules[_below(len(schedules), rng)]
    own, other = design[first : first + count], design[other_first : other_first + other_count]
    kind, length = rng.random(), _length(count, rng)
    if kind < shares[0]:  # Pump for as long, at another time.
        _move_switch(own, length, False, rng)
        _move_switch(other, length, True, rng)
    elif kind < shares[1]:  # Pump for longer, or for less long.
        _move_switch(own, length, rng.random() < 0.5, rng)
    elif kind < shares[2]:  # Slide a run or a pause.
        at, step = _switch(own, rng), 1 if rng.random() < 0.5 else -1
        end = at + _stretch(own, at)
        for place in (at, end % count):
            _fill(own, place if step > 0 else place - length + count, length, own[place - 1 if step > 0 else place])
    elif kind < shares[3] and count == other_count and counts[first] == counts[other_first]:
        # Pumps that are alike can trade their hours, which frees a start for one of them.
        start = _switch(own, rng)
        for at in range(start, start + 1 + _below(count, rng)):
            own[at % count], other[at % count] = other[at % count], own[at % count]
    else:  # A new run, pause or speed, which another pump may make up for.
        at = _below(count, rng)
        before, option = own[at], (own[at] + 1 + _below(counts[first] - 1, rng)) % counts[first]
        _fill(own, at, length, option)
        if rng.random() < 0.6:
            _move_switch(other, length, option < before, rng)


@compiled
def change_days(
    design: Designs, schedules: Indices, counts: Indices, shares: Floats, days: Indices, copies: bool,
    day_count: int, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Make one move within the length of a day, from any hour of the first of `days`, and the same on the others.

    With `copies`, the others take all those hours as they are instead. The caller mends the design afterwards.
    """
    of_a_day, hour, before = schedules.copy(), rng.random(), design.copy()
    for row, (first, count, _) in enumerate(schedules):
        of_a_day[row, 1] = length = count // day_count
        for at in range(length):
            before[first + at] = design[first + (int((days[0] + hour) * length) + at) % count]
    after = before.copy()
    if not copies:
        change(after, of_a_day, counts, shares, rng)
    for first, length, _ in of_a_day:
        for at in range(length):
            if copies or after[first + at] != before[first + at]:
                for day in days:
                    design[first + (int((day + hour) * length) + at) % (length * day_count)] = after[first + at]


@compiled
def _below(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@compiled
def _length(count: int, rng: np.random.Generator) -> int:
    """Mostly one interval, and at times up to a third of the period."""
    return 1 if rng.random() < 0.6 else int((1 + count / 3) ** rng.random())


@compiled
def _switch(own: Designs, rng: np.random.Generator) -> int:
    """Any interval whose option differs from that before it, or else any at all."""
    found, seen = _below(len(own), rng), 0
    for at in range(len(own)):
        if own[at] != own[at - 1]:
            seen += 1
            found = at if rng.random() * seen < 1 else found
    return found


@compiled
def _move_switch(own: Designs, length: int, pumps_more: bool, rng: np.random.Generator) -> None:
    at = _switch(own, rng)
    before, after = own[at - 1], own[at]
    if before == after:
        _fill(own, at, length, max(after, 1) if pumps_more else 0)
    elif (before > after) == pumps_more:
        _fill(own, at, length, before)
    else:
        _fill(own, at - length + len(own), length, after)


@compiled
def cross(design: Designs, donor: Designs, schedules: Indices, rng: np.random.Generator) -> None:
    """Take some pumps' schedules from the donor, for the whole period or a part of it. The caller mends the design."""
    start, share = rng.random(), 1.0 if rng.random() < 0.6 else rng.random()
    chance = rng.random()
    for first, count, _ in schedules:
        if rng.random() < chance:
            for at in range(int(start * count), int((start + share) * count)):
                design[first + at % count] = donor[first + at % count]
