"""The time in a table's cell, as people type it and as spreadsheets write it back."""

import re
from typing import NamedTuple

from hydraulics.errors import InputError
from hydraulics.inputs.characters import as_seen
from hydraulics.inputs.numbers import parse_time
from hydraulics.units import DAY

_TWELVE_HOURS = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d))?(?::([0-5]\d))? ?([ap])\.? ?m\.?")
_NAMED = {"noon": "12 pm", "midnight": "12 am"}
# A spreadsheet turns a time beyond 24 h into days and hours, or into a date in January 1900.
_WHOLE_DAYS = re.compile(r"(?:(\d+) days?,|1900-01-(\d\d)|1/(\d\d?)/1900|(\d\d?)[./]01[./]1900)[ t]*(.*)")
_NUMBERED_DAY = re.compile(r"day ([1-9]\d*),? +(.*)")  # As in a timetable.


class CellTime(NamedTuple):
    seconds: int
    is_clock_time: bool  # Whether it is written as a time of day, which 20:00 need not be.


def parse_cell_time(cell: str, unit: str = "") -> CellTime:
    """From a form such as 20:00, 20h30, 8:00 PM, 90 min or "1 day, 2:00:00". `unit` is that of a bare number."""
    text, days = as_seen(cell).lower(), 0
    if numbered := _NUMBERED_DAY.fullmatch(text):
        text, days = numbered[2], int(numbered[1]) - 1
    elif whole := _WHOLE_DAYS.fullmatch(text):
        text, days = whole[5] or "0:00", int(next(filter(None, whole.groups())))
    if parts := _TWELVE_HOURS.fullmatch(_NAMED.get(text, text)):
        if int(parts[1]) > 12:
            raise InputError(f"'{cell}' is no time of day. Write it as in 8:00 PM or 20:00.")
        hours = int(parts[1]) % 12 + 12 * (parts[4] == "p")
        return CellTime(days * DAY + hours * 3600 + int(parts[2] or 0) * 60 + int(parts[3] or 0), is_clock_time=True)
    if re.fullmatch(r"[\d.,]+", text):
        if not unit:
            raise InputError(f"'{cell}' is a time with no unit. Write it as in 8:00 or 8 h.")
        text = f"{text} {unit}"
    return CellTime(days * DAY + parse_time(re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1:\2", text)), bool(numbered))
