"""Changing schedules, and keeping them within their limits on starts."""

import numpy as np

from aco.arrays import Designs, Indices
from aco.compiled import compiled, inner
from aco.space import SearchSpace


def table_of(space: SearchSpace) -> Indices:
    """A row per schedule, for compiled code."""
    return np.array(space.schedules, np.int64).reshape(-1, 3)


def mended(space: SearchSpace, designs: Designs) -> Designs:
    """With no start too many. Designs that have no schedule are returned as they are."""
    if not space.schedules:
        return designs
    designs = designs.copy()
    _mend_all(designs, table_of(space))
    return designs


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
def change(design: Designs, schedules: Indices, option_counts: Indices, rng: np.random.Generator) -> None:
    """Make one move. The caller mends the design afterwards."""
    first, count, _ = schedules[_below(len(schedules), rng)]
    other_first, other_count, _ = schedules[_below(len(schedules), rng)]
    own, other = design[first : first + count], design[other_first : other_first + other_count]
    kind, length = rng.random(), _length(count, rng)
    if kind < 0.35:  # Pump for as long, at another time.
        _move_switch(own, length, False, rng)
        _move_switch(other, length, True, rng)
    elif kind < 0.55:
        _move_switch(own, length, rng.random() < 0.5, rng)
    elif kind < 0.7:  # Slide a run or a pause.
        at, step = _switch(own, rng), 1 if rng.random() < 0.5 else -1
        end = at + _stretch(own, at)
        for place in (at, end % count):
            _fill(own, place if step > 0 else place - length + count, length, own[place - 1 if step > 0 else place])
    elif kind < 0.8 and count == other_count and option_counts[first] == option_counts[other_first]:
        # Like pumps can trade their hours, which frees a start for one of them.
        start = _switch(own, rng)
        for at in range(start, start + 1 + _below(count, rng)):
            own[at % count], other[at % count] = other[at % count], own[at % count]
    else:  # A new run, pause or speed, which another may make up for.
        at = _below(count, rng)
        before, option = own[at], (own[at] + 1 + _below(option_counts[first] - 1, rng)) % option_counts[first]
        _fill(own, at, length, option)
        if rng.random() < 0.6:
            _move_switch(other, length, option < before, rng)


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
