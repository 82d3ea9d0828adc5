"""Finding a network's nodes and links by the IDs and patterns that a user typed."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cached_property

from hydraulics.errors import InputError, suggestion
from hydraulics.inputs.characters import as_seen


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", as_seen(name)).casefold()


def _as_number(name: str) -> Decimal | None:
    """None also for a form such as 1.200, which may stand for 1200."""
    return Decimal(name.replace(",", ".")) if re.fullmatch(r"\d+([.,](\d\d?|\d{4,}))?", name, re.ASCII) else None


class Names:
    """The IDs of one kind of element. Letter case and odd spaces are ignored where only one ID can be meant."""

    def __init__(self, kind: str, indices: Mapping[str, int]) -> None:
        self.kind = kind
        self._indices = indices

    @property
    def indices(self) -> Iterable[int]:
        return self._indices.values()

    @cached_property
    def _by_folded_name(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self._indices:
            names.setdefault(_folded(name), []).append(name)
        return names

    def __contains__(self, name: str) -> bool:
        return name in self._indices

    def index(self, name: str) -> int:
        if name in self._indices:
            return self._indices[name]
        alike = self._by_folded_name.get(_folded(name), [])
        if len(alike) == 1:
            return self._indices[alike[0]]
        raise InputError(f"the network has no {self.kind} '{name}'.{suggestion(name, self._indices)}")

    def index_of_cell(self, cell: str) -> int:
        """As `index`, for a design. A spreadsheet takes the IDs 007 and 1.10 for numbers, and saves 7 and 1.1."""
        if cell not in self._indices and (number := _as_number(cell)) is not None:
            alike = self._by_number.get(number, [])
            cell = alike[0] if len(alike) == 1 else cell
        return self.index(cell)

    @cached_property
    def _by_number(self) -> dict[Decimal | None, list[str]]:
        names: dict[Decimal | None, list[str]] = {}
        for name in self._indices:
            names.setdefault(_as_number(name), []).append(name)
        return names

    def is_pattern(self, name: str) -> bool:
        """An ID may itself hold * or ?, and then stands only for itself."""
        return ("*" in name or "?" in name) and name not in self._indices

    def select(self, patterns: Iterable[str]) -> list[int]:
        """The elements named by IDs and by patterns with * and ?, in the order given, each once."""
        found: list[int] = []
        for pattern in patterns:
            if not self.is_pattern(pattern):
                found.append(self.index(pattern))
                continue
            # Brackets are common in IDs, so only * and ? are special.
            expression = re.compile(fnmatch.translate(as_seen(pattern).replace("[", "[[]")))
            matches = [index for name, index in self._indices.items() if expression.match(as_seen(name))]
            if not matches:
                raise InputError(f"no {self.kind} of the network matches '{pattern}'.")
            found += matches
        return list(dict.fromkeys(found))
