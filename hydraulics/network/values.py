"""Why a word cannot be the number or the time that its field holds."""

import re
from typing import NamedTuple

from hydraulics.inputs.characters import UNSEEN, described
from hydraulics.network.fields import NUMBER, Field, Kind, is_keyword
from hydraulics.units import DAY

# EPANET's powers of a number beyond these leave the range of a double.
_LEAST, _MOST = 1e-50, 1e50
# It keeps counts in 32 bits, and on Windows its times in seconds too.
_LARGEST_INTEGER = 2**31 - 1
_SECONDS = {"SEConds": 1, "MINutes": 60, "DAYs": DAY}


class Objection(NamedTuple):
    cause: str
    advice: str


def to_number(word: str, field: Field) -> Objection | None:
    if not NUMBER.fullmatch(word):
        return _unreadable(word, field)
    value = float(word)
    if _LEAST < value < _LARGEST_INTEGER:
        return None
    if abs(value) > (_LARGEST_INTEGER if field.kind is Kind.COUNT else _MOST):
        return Objection(f"'{word}' is not a number that EPANET can compute with", "Give a real value.")
    if value < _LEAST and field.kind in (Kind.POSITIVE, Kind.COUNT):
        return Objection(f"{word} is too small", "Give a value above 0.")
    if value < 0 and field.kind is Kind.NOT_NEGATIVE:
        return Objection(f"{word} is negative", "Give 0 or more.")
    return None


def to_time(word: str, unit: str) -> Objection | None:
    parts = [part for part in word.split(":") if part]
    advice = "Write hours, H:MM or H:MM:SS."
    if not 1 <= len(parts) <= 3 or not all(map(NUMBER.fullmatch, parts)):
        return _stray_character(word) or Objection(f"'{word}' is not a time", advice)
    if min(map(float, parts)) < 0:
        return Objection(f"{word} is negative", advice)
    in_unit = sum(float(part) / 60**place for place, part in enumerate(parts))
    if in_unit >= 13 and is_keyword(unit, "AM PM"):
        return Objection(f"{word} {unit} is no time of day", f"Remove {unit}.")
    if len(parts) > 1 and is_keyword(unit, "SEConds MINutes HOUrs DAYs"):
        return Objection(f"{word} takes no unit", f"Remove {unit}.")
    if in_unit * next((size for name, size in _SECONDS.items() if is_keyword(unit, name)), 3600) > _LARGEST_INTEGER:
        return Objection(f"{word} is more than the 68 years that EPANET can count", "Give a real value.")
    return None


def _unreadable(word: str, field: Field) -> Objection:
    if stray := _stray_character(word):
        return stray
    if re.fullmatch(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?", word):
        thousands = f", or {word.replace(',', '')} if it marks thousands" if re.search(r"[1-9]\d*,\d{3}$", word) else ""
        return Objection(
            f"EPANET cannot read the decimal comma in {word}", f"Write {word.replace(',', '.')}{thousands}."
        )
    if field.keywords:
        return Objection(f"'{word}' is unknown", f"Write {field.keywords.upper().replace(' ', ', ')} or a number.")
    advice = "Write digits and a point alone, with no unit." if NUMBER.match(word) else "Give a real value."
    return Objection(f"'{word}' is not a number", advice)


def _stray_character(word: str) -> Objection | None:
    """EPANET takes a number to end at the first character beyond ASCII, and drops the rest without a word."""
    stray = re.match(r"[-+.,:\deE]*?([^ -~])", word)
    if stray is None or (stray[1].isalpha() and not stray.start(1)):
        return None
    plain = UNSEEN.sub("", word).replace("−", "-").replace("–", "-").replace("’", "")
    is_grouped = re.search(r"\d[^ -~]\d{3}(?!\d)", word) or not re.search(r"\d[^ -~]+\d", word)
    advice = f"Write {plain}." if is_grouped and NUMBER.fullmatch(plain) else "Type plain digits, spaces and signs."
    return Objection(f"EPANET stops reading '{word}' at the character {described(stray[1])}", advice)
