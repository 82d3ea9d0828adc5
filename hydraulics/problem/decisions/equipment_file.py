"""Reading the pumps, tanks, valves and schedules of a design from CSV or Excel."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.names import Names
from hydraulics.inputs.numbers import Quantity, is_number, parse_typed, readings
from hydraulics.inputs.table import from_text_cell, plain, read_table
from hydraulics.inputs.times import parse_cell_time
from hydraulics.problem.decisions.hardware import Hardware
from hydraulics.problem.decisions.schedules import Schedule
from hydraulics.units import DAY, FLOWS, HEADS, LENGTHS, PRESSURES, TIMES, clock, spelled

COLUMNS, SCHEDULE = ("kind", "id", "from", "choice", "cost"), "schedule"
_USUAL_KINDS = ("pump", "tank", "valve", SCHEDULE)
_ON, _OFF = ("on", "open", "yes", "true"), ("off", "closed", "no", "false")
# A spreadsheet stores 50% as 0.5.
_SHARES = {"%": 0.01, "": 1.0}
# A typed amount picks an option that is this near to it, as a share. Files hold six digits, and units are converted.
_SAME_AMOUNT = 1e-4
Item = Hardware[Any] | Schedule


def read_equipment(
    hardware: Sequence[Hardware[Any]], schedules: Sequence[Schedule], path: Path, *, fill: bool
) -> Designs:
    """A schedule's row holds until its next. With `fill`, what the file lacks or does not fit is -1."""
    items: dict[tuple[str, str], Item] = {(each.kind, each.name): each for each in hardware}
    items |= {(SCHEDULE, each.name): each for each in schedules}
    found = {key: np.full(getattr(each, "intervals", 1), -1, np.int16) for key, each in items.items()}
    if path.exists() or not fill:
        table = read_table(path, {"kind", "id", "choice"}.issubset, "the columns kind, id and choice")
        patterns = ("^kind$", "^id$", r"^from\b", "^choice$")
        columns = [next(iter(table.columns(pattern)), len(table.header)) for pattern in patterns]
        heading = plain("".join(table.header[columns[2] : columns[2] + 1]))
        time_unit = next((word for word in re.findall("[a-z]+", heading) if word in TIMES), "")
        for row in (row for row in table.rows if not row.is_total):
            kind, name, time, choice = (from_text_cell(row[column]) for column in columns)
            try:
                kind, name = key = _key(list(items), kind, name)
                item = items[key]
                place = _interval(item, time, time_unit) if isinstance(item, Schedule) else 0
                if found[key][place] >= 0:
                    raise InputError(f"the {kind} {name} has two such rows. Keep one.")
                found[key][place] = _speed(item, choice) if isinstance(item, Schedule) else _option(item, choice)
            except InputError as error:
                if not fill:
                    raise table.error(row, str(error)) from None
    if not fill and (missing := [f"the {kind} {name}" for (kind, name), own in found.items() if (own < 0).all()]):
        raise InputError(f"{path}: has no row for {listing(missing)}.")
    return np.concatenate([_held(own) for own in found.values()])


def _key(keys: Sequence[tuple[str, str]], typed_kind: str, name: str) -> tuple[str, str]:
    """The kind and the ID of the decision that a row names."""
    kinds = list(dict.fromkeys([*_USUAL_KINDS, *(kind for kind, _ in keys)]))
    if (kind := plain(typed_kind)) not in kinds and (kind := kind.removesuffix("s")) not in kinds:
        hint = suggestion(kind, kinds) or f" The kinds are {listing(kinds)}."
        raise InputError(f"'{typed_kind}' is no kind of equipment.{hint}")
    names = {own: place for place, (own_kind, own) in enumerate(keys) if own_kind == kind}
    try:
        return keys[Names(kind, names).index_of_cell(name)]
    except InputError:
        raise InputError(f"the problem has no decision on the {kind} '{name}'.{suggestion(name, names)}") from None


def _held(options: Designs) -> Designs:
    """Each gap takes the option before it, around the circle."""
    given = np.flatnonzero(options >= 0)
    return options[given[np.searchsorted(given, np.arange(len(options)), "right") - 1]] if len(given) else options


def _option(item: Hardware[Any], choice: str) -> int:
    """The option of that name, or else the only one of that amount."""
    names = [option.name for option in item.options]
    places = [place for place, name in enumerate(names) if plain(name) == plain(choice)]
    amounts = [(place, own) for place, name in enumerate(names) for own in _amounts(name)]
    for is_same in (Quantity.__eq__, _same_amount):
        places = places or [place for place, own in amounts if any(is_same(each, own) for each in readings(choice))]
    if len(places) != 1:
        cause = "could be more than one" if places else "is no"
        raise InputError(f"'{choice}' {cause} option of the {item.kind} {item.name}, which has {listing(names)}.")
    return places[0]


def _amounts(name: str) -> list[Quantity]:
    """That of an option's name, as its problem file reads it, if the name is an amount."""
    try:
        return [parse_typed(name)] if is_number(name) else []
    except InputError:
        return []


def _same_amount(typed: Quantity, offered: Quantity) -> bool:
    """In any unit of the same kind. A number with no unit is in the option's."""
    unit, own = spelled(typed.unit), spelled(offered.unit)
    tables = (sizes for sizes in (LENGTHS, HEADS | PRESSURES, FLOWS, _SHARES) if unit in sizes and own in sizes)
    factors = [sizes[unit] / sizes[own] for sizes in tables] + [1.0] * (unit in ("", own))
    return any(math.isclose(typed.value * factor, offered.value, rel_tol=_SAME_AMOUNT) for factor in factors)


def _interval(schedule: Schedule, time: str, unit: str) -> int:
    if not time:
        raise InputError("a row of a schedule needs its time in the column `from`.")
    (seconds, is_clock_time), start = parse_cell_time(time, unit), schedule.network.times.start_clock
    # A person means the clock by 8:00 PM, while a spreadsheet shows 20 hours from the start that way.
    if is_clock_time and start:
        by_the_clock = seconds - start if seconds >= start else seconds - start + DAY
        raise InputError(
            f"'{time}' reads two ways, since `from` counts from the start of the simulation, which is {clock(start)} "
            f"by the clock. Write {clock(by_the_clock)} for that time of day, or {clock(seconds)} for that long after "
            "the start."
        )
    interval, odd = divmod(seconds, schedule.every)
    if odd or interval >= schedule.intervals:
        last = clock((schedule.intervals - 1) * schedule.every)
        raise InputError(f"{time} begins no interval. They begin every {clock(schedule.every)} h, from 0:00 to {last}.")
    return interval


def _speed(schedule: Schedule, choice: str) -> int:
    named = dict.fromkeys(_OFF, 0.0) | dict.fromkeys(_ON, schedule.speeds[-1])
    typed = [each.value * _SHARES[each.unit] for each in readings(choice) if each.unit in _SHARES]
    for speed in [named[plain(choice)]] if plain(choice) in named else typed:
        nearest = int(np.abs(np.subtract(schedule.speeds, speed)).argmin())
        if math.isclose(schedule.speeds[nearest], speed, rel_tol=_SAME_AMOUNT):
            return nearest
    offered = listing([schedule.choice(option) for option in range(len(schedule.speeds))])
    raise InputError(f"'{choice}' is no speed of the pump {schedule.name}, which has {offered}.")
