"""What every part of a problem file is read against."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.inputs.catalog import currency_of
from hydraulics.inputs.numbers import is_currency, parse_typed
from hydraulics.network.model import Network
from hydraulics.network.reading import beside
from hydraulics.problem_file.document import Document
from hydraulics.units import spelled, tidy


@dataclass
class Context:
    document: Document
    network: Network
    files: dict[str, Path] = field(default_factory=dict)  # By the names that the document gives them.
    currencies: set[str] = field(default_factory=set)  # Those that its prices have named so far.
    notes: list[str] = field(default_factory=list)  # Where a key has been read otherwise than a user may expect.

    def money(self, text: str, per: Mapping[str, float] | None = None) -> float:
        """A price, whose currency is noted. `per` holds the units that it may be per, and the size of each."""
        typed = parse_typed(text)
        currency, _, unit = typed.unit.partition("/")
        sizes = {spelled(name): size for name, size in (per or {"": 1}).items()}
        if spelled(unit) not in sizes or (currency and not is_currency(currency)):
            example = f"0.18 EUR/{next(iter(per))}" if per else "9000 EUR"
            raise InputError(f"'{text}' is not such a price. Write it in whole units of a currency, as in {example}.")
        if typed.value < 0:
            raise InputError(f"the price {text} is below 0.")
        self.currencies.add(currency_of(currency))
        return tidy(typed.value / sizes[spelled(unit)])

    def file(self, name: str) -> Path:
        """The path of a file that the problem names, noted as one of its inputs."""
        return self.files.setdefault(name, self.document.moved.get(name) or beside(name, self.document.path.parent))
