"""Numbers as people type them: decimal commas, thousands marks, currency signs and units."""

import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from hydraulics import ceilings
from hydraulics.errors import InputError
from hydraulics.units import DAY, seconds

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺¤]|[A-Z]{3}|kr\.?|Fr\.?|zł|Kč|Rs\.?)"
_SPACERS = "'’ \u00a0\u202f\u2009"
_QUANTITY = re.compile(
    rf"\s*(?P<before>{_CURRENCY}|DN|Ø)?\s*"
    rf"(?P<number>[-+]?(?:\d+(?:[.,]\d+|[{_SPACERS}]\d{{3}}(?!\d))*(?:[.,](?!-))?|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"(?:[.,]-+)?\s*(?P<unit>(?:[^\d\s.,+-].*?)?)\s*",
    re.ASCII,
)

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_SIGNS = _FULL_WIDTH | {ord(sign): ord(" ") for sign in "\u00a0\u202f\u2009\u3000"} | {ord("−"): ord("-")}
_FRACTION_SIGNS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})
_FRACTION = re.compile(r"\s*(?:(\d+)[ -]+)?([1357])/([248])(?![\d.,/])(.*)")


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: str


def is_number(text: str) -> bool:
    return _split(text) is not None


def is_currency(text: str) -> bool:
    return re.fullmatch(_CURRENCY, text.upper()) is not None or re.fullmatch(_CURRENCY, text) is not None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    parts = (_split(text) for text in texts)
    return {mark for part in parts if part and (mark := _proven_mark(part[0]))}


def parse_quantity(text: str, decimal: str | None = None) -> Quantity:
    """A number and its unit. `decimal` settles a form such as 1,200, which reads two ways."""
    parts = _split(text)
    if parts is None:
        raise InputError(f"'{text}' is not a number.")
    digits, unit = parts
    mark = _proven_mark(digits) or decimal
    if mark is None and re.search("[.,]", digits):
        whole, fraction = re.split("[.,]", digits)
        raise InputError(
            f"'{text}' could mean {whole}{fraction} or {float(f'{whole}.{fraction}'):g}. "
            f"Write {whole}{fraction} or {whole}.{fraction}0."
        )
    mark = mark or "."
    thousands = "," if mark == "." else "."
    whole, _, fraction = digits.partition(mark)
    # Groups of two are the Indian style, as in 1,20,000.
    grouped = re.fullmatch(rf"[-+]?\d{{1,3}}(\{thousands}\d{{2,3}})*\{thousands}\d{{3}}", whole)
    if (thousands in whole and not grouped) or re.search("[.,]", fraction):
        raise InputError(f"'{text}' is not a number.")
    value = float(whole.replace(thousands, "") + (f".{fraction}" if fraction else ""))
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large.")
    return Quantity(value, unit)


def parse_typed(text: str) -> Quantity:
    """A quantity from a problem file or the command line, where a point is always a decimal point."""
    return parse_quantity(text, None if "," in text else ".")


def point_may_group_thousands(text: str) -> bool:
    """Whether it is a number such as 45.000, which reads two ways."""
    parts = _split(text)
    return parts is not None and "." in parts[0] and _proven_mark(parts[0]) is None


def readings(text: str) -> list[Quantity]:
    """All that a text could mean: nothing, one quantity, or two for a form such as 1,200."""
    found = []
    for decimal in ".,":
        with contextlib.suppress(InputError):
            found.append(parse_quantity(text, decimal))
    return list(dict.fromkeys(found))


def parse_time(text: str) -> int:
    """In seconds, from a form such as 18:30 or 90 min."""
    if parts := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?h)?", text.strip()):
        time = int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0)
    else:
        time = seconds((typed := parse_typed(text)).value, typed.unit)
    if not 0 <= time <= ceilings.DURATION_SECONDS:
        raise InputError(f"must lie between 0 and the limit of {ceilings.DURATION_SECONDS // DAY} days.")
    return time


def _split(text: str) -> tuple[str, str] | None:
    """The digits and the unit. A currency sign in front joins the unit: $5/m is 5 $/m."""
    if len(text) > 80:
        return None
    match = _QUANTITY.fullmatch(_as_decimal_inches(text.translate(_PLAIN_SIGNS)))
    if match is None:
        return None
    before = "" if match["before"] in (None, "DN", "Ø") else match["before"]
    unit = re.sub(r"\s*(/|\bper\b)\s*", "/", before + match["unit"])
    return re.sub(f"[{_SPACERS}]", "", match["number"]), unit


def _as_decimal_inches(text: str) -> str:
    """Small sizes are listed in halves, quarters and eighths: 1-1/2" is 1.5"."""
    parts = _FRACTION.fullmatch(text.translate(_FRACTION_SIGNS))
    if parts is None or int(parts[2]) > int(parts[3]):
        return text
    return f"{int(parts[1] or 0) + int(parts[2]) / int(parts[3]):.4f}{parts[4]}"


def _proven_mark(digits: str) -> str | None:
    marks: list[str] = re.findall("[.,]", digits)
    if not marks:
        return None
    if len(marks) > 1:
        return marks[-1] if marks[-1] != marks[0] else {".": ",", ",": "."}[marks[0]]
    could_group_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits)
    return None if could_group_thousands else marks[0]
