"""Reading the pumps, tanks, valves and schedules of a design from CSV or Excel."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError, listing
from hydraulics.inputs.numbers import is_number, parse_time, parse_typed
from hydraulics.inputs.table import from_text_cell, plain, read_table
from hydraulics.problem.decisions.hardware import Hardware
from hydraulics.problem.decisions.schedules import Schedule
from hydraulics.units import clock

COLUMNS, SCHEDULE = ("kind", "id", "from", "choice", "cost"), "schedule"


def read_equipment(
    hardware: Sequence[Hardware[Any]], schedules: Sequence[Schedule], path: Path, *, fill: bool
) -> Designs:
    """A schedule's row holds until its next. With `fill`, what the file lacks or does not fit is -1."""
    items: dict[tuple[str, str], Hardware[Any] | Schedule] = {(each.kind, each.name): each for each in hardware}
    items |= {(SCHEDULE, each.name): each for each in schedules}
    found = {key: np.full(getattr(each, "intervals", 1), -1, np.int16) for key, each in items.items()}
    if path.exists() or not fill:
        table = read_table(path, {"kind", "id", "choice"}.issubset, "the columns kind, id and choice")
        columns = [next(iter(table.columns(f"^{name}$")), len(table.header)) for name in COLUMNS[:4]]
        for row in (row for row in table.rows if not row.is_total):
            kind, name, time, choice = (from_text_cell(row[column]) for column in columns)
            try:
                if (item := items.get((plain(kind), name))) is None:
                    raise InputError(f"the problem has no decision on the {kind} '{name}'.")
                place = _interval(item, time) if isinstance(item, Schedule) else 0
                if (own := found[plain(kind), name])[place] >= 0:
                    raise InputError(f"the {kind} {name} has two such rows. Keep one.")
                own[place] = _speed(item, choice) if isinstance(item, Schedule) else _option(item, choice)
            except InputError as error:
                if not fill:
                    raise table.error(row, str(error)) from None
    if not fill and (missing := [f"the {kind} {name}" for (kind, name), own in found.items() if (own < 0).all()]):
        raise InputError(f"{path}: has no row for {listing(missing)}.")
    return np.concatenate([_held(own) for own in found.values()])


def _held(options: Designs) -> Designs:
    """Each gap takes the option before it, around the circle."""
    given = np.flatnonzero(options >= 0)
    return options[given[np.searchsorted(given, np.arange(len(options)), "right") - 1]] if len(given) else options


def _option(item: Hardware[Any], choice: str) -> int:
    def same(name: str) -> bool:
        both_numbers = is_number(name) and is_number(choice)
        return parse_typed(name) == parse_typed(choice) if both_numbers else plain(name) == plain(choice)

    names = [option.name for option in item.options]
    if (option := next((place for place, name in enumerate(names) if same(name)), None)) is None:
        raise InputError(f"'{choice}' is no option of the {item.kind} {item.name}, which has {listing(names)}.")
    return option


def _interval(schedule: Schedule, time: str) -> int:
    # Excel turns a time beyond 24 h into days and hours.
    days, rest = parts.groups() if (parts := re.fullmatch(r"(\d+) days?, (.*)", time)) else ("0", time)
    if not rest:
        raise InputError("a row of a schedule needs its time in the column `from`.")
    interval, odd = divmod(int(days) * 86_400 + parse_time(rest), schedule.every)
    if odd or interval >= schedule.intervals:
        last = clock((schedule.intervals - 1) * schedule.every)
        raise InputError(f"{time} begins no interval. They begin every {clock(schedule.every)} h, from 0:00 to {last}.")
    return interval


def _speed(schedule: Schedule, choice: str) -> int:
    named = {"off": 0.0, "on": schedule.speeds[-1]}
    speed = parse_typed(choice).value if is_number(choice) else named.get(plain(choice), -1)
    if speed not in schedule.speeds:
        offered = listing([schedule.choice(option) for option in range(len(schedule.speeds))])
        raise InputError(f"'{choice}' is no speed of the pump {schedule.name}, which has {offered}.")
    return schedule.speeds.index(speed)
