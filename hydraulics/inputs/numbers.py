"""Numbers as people type them: decimal commas, thousands marks, currency signs and units."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from hydraulics.errors import InputError

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺¤]|[A-Z]{3}|kr\.?|Fr\.?|zł|Kč|Rs\.?)"
_SPACERS = "'’ \u00a0\u202f\u2009"
_QUANTITY = re.compile(
    rf"\s*(?P<before>{_CURRENCY}|DN|Ø)?\s*"
    rf"(?P<number>[-+]?(?:\d+(?:[.,]\d+|[{_SPACERS}]\d{{3}}(?!\d))*(?:[.,](?!-))?|[.,]\d+)(?:[eE][-+]?\d+)?)"
    r"(?:[.,]-+)?\s*(?P<unit>(?:[^\d\s.,+-].*?)?)\s*",
    re.ASCII,
)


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


def _split(text: str) -> tuple[str, str] | None:
    """The digits and the unit. A currency sign in front joins the unit: $5/m is 5 $/m."""
    if len(text) > 80:
        return None
    match = _QUANTITY.fullmatch(re.sub("[\u00a0\u202f\u2009]", " ", text).replace("−", "-"))
    if match is None:
        return None
    before = "" if match["before"] in (None, "DN", "Ø") else match["before"]
    unit = re.sub(r"\s*(/|\bper\b)\s*", "/", before + match["unit"])
    return re.sub(f"[{_SPACERS}]", "", match["number"]), unit


def _proven_mark(digits: str) -> str | None:
    marks: list[str] = re.findall("[.,]", digits)
    if not marks:
        return None
    if len(marks) > 1:
        return marks[-1] if marks[-1] != marks[0] else {".": ",", ",": "."}[marks[0]]
    could_group_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits)
    return None if could_group_thousands else marks[0]
