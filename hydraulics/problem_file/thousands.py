"""Warnings on the numbers of a problem file whose point could be a thousands mark."""

from collections.abc import Iterator

from hydraulics.inputs.thousands import WIDEST_PIPE, WIDEST_TANK, thousands_warning
from hydraulics.problem_file.document import Document, Key
from hydraulics.problem_file.schema import CatalogUnits, ProblemFile, Section

_MOST_WARNINGS = 5
_PRICES = {"price", "clean_price", "demand_charge", "best_known", "priced"}
_DIAMETERS = {"diameter", "min_diameter", "max_diameter"}
_OTHER_QUANTITIES = {
    "at", "duration", "step", "every", "demand", "extra_demand", "fire_flow", "min_pressure", "max_pressure", "curve",
    "efficiency", "settings", "at_most", "at_least",
}  # fmt: skip


def thousands_warnings(file: ProblemFile, document: Document) -> list[str]:
    found = []
    for key, text in _values(file, ()):
        # The second part of a catalog's key is its name, and what follows a quantity's own key is an ID or a time.
        words = key[2:] if key[0] == "catalogs" else key
        kind = next((word for word in words if word in _PRICES | _DIAMETERS | _OTHER_QUANTITIES), None)
        if kind is None:
            continue
        listed_in = file.catalogs[str(key[1])].units if key[0] == "catalogs" else CatalogUnits()
        is_tank = key[0] == "decisions" and kind == "diameter"
        widest = WIDEST_TANK if is_tank else WIDEST_PIPE if kind in _DIAMETERS else 0.0
        unit = listed_in.price if kind in _PRICES else listed_in.diameter
        if warning := thousands_warning(text, unit or "", is_price=kind in _PRICES, widest=widest):
            found.append(f"Warning: {document.error(key[:-1] if key[-1] == 'default' else key, warning)}")
    if more := len(found[_MOST_WARNINGS:]):
        return [*found[:_MOST_WARNINGS], f"Warning: the like holds for {more:,} more of its numbers."]
    return found


def _values(content: object, key: Key) -> Iterator[tuple[Key, str]]:
    if isinstance(content, str):
        yield key, content
    elif isinstance(content, Section | dict | list):
        for name, value in enumerate(content) if isinstance(content, list) else dict(content).items():
            yield from _values(value, (*key, name))
