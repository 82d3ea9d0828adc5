"""Price lists: the pipe sizes on offer, converted to a network's units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from hydraulics import ceilings
from hydraulics.errors import InputError, listing
from hydraulics.inputs.numbers import Quantity, is_currency, is_number
from hydraulics.inputs.table import Row, Table, matching, plain, read_table
from hydraulics.units import LENGTHS, Units, spelled

_DIAMETER = r"diam|durchmesser|nennweite|srednica|\b(dn|nps|dia|sizes?|bore)\b|\bdn\d|ø|⌀|^d\b"
# ID alone is more often a row's number than an inside diameter, so these count only with a unit.
_DIAMETER += r"|^[io]\.?d\b.*\b(mm|in|inch|inches)\b"
_PRICE = r"cost|price|preis|prix|precio|prezzo|preco|prijs|kost|cout|custo|cena|\brate\b|[$€£]|/ ?(m|ft)\b"
_ROUGHNESS = r"rough|rugos|rauh|rauig|scabrezza|hazen|manning|\bh-?w\b|^(c|ks?)\b(?!/)"
_CLEANING = r"clean|lining|reline"
_INNER = r"\b(inner|intern|inside|interi|innen|int\b|bore\b|i\.?d\b)"
_OUTER = r"\b(outer|extern|outside|exteri|aussen|ext\b|o\.?d\b)"
_WEIGHT = r"\b(kg|lbs?|weight|mass)\b"
_PER = re.compile(r"(?:/|\b(?:per|pro|par|por|je)\b)\s*(?:linear |running )?([a-z]+)\b", re.IGNORECASE)
_CURRENCY = re.compile(r"[$€£¥₹]|\b(EUR|USD|GBP|CHF|CAD|AUD|NZD|INR|[SDN][EKO]K|PLN|BRL|ZAR)\b")
_ANY_CURRENCY_PER = re.compile(r"\b[A-Z]{3} ?/ ?[a-z]+")
_IN_THOUSANDS = re.compile(r"\b[kKM] ?([$€£]|EUR|USD|GBP)|[$€£][kKM]\b|(?<![\d])1?,?000s?\b|[Tt]housand|[Mm]illion")
_NOT_OFFERED = ("", "-", "–", "—", "n/a", "na")
_LEAST_DIAMETER_MM, _GREATEST_DIAMETER_MM = 5, 20_000


@dataclass(frozen=True)
class Size:
    """One size on offer, in the network's units. Prices are per unit of length."""

    diameter: float
    price: float
    roughness: Quantity | None = None
    clean_price: float | None = None  # Of cleaning an existing pipe of this diameter.


@dataclass(frozen=True)
class Catalog:
    sizes: tuple[Size, ...]  # Smallest first.
    currency: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    """What a problem file says about a price list, where the list leaves it open."""

    price_column: str | None = None
    diameter_column: str | None = None
    diameter_unit: str | None = None
    price_unit: str | None = None
    sheet: str | None = None
    encoding: str | None = None


def currency_of(price_unit: str) -> str:
    name = price_unit.rpartition("/")[0].strip() if "/" in price_unit else price_unit
    return name.upper() if len(name) == 3 else name


def make_catalog(sizes: Sequence[Size], currency: str, units: Units, notes: Sequence[str] = ()) -> Catalog:
    """Check and order the sizes. A row of zeros means "no pipe", and is no size."""
    real = sorted({size for size in sizes if size.diameter or size.price}, key=lambda size: size.diameter)
    unit = units.diameter_unit
    if not real:
        raise InputError("lists no sizes.")
    if len(real) > ceilings.SIZES:
        raise InputError(f"lists {len(real):,} sizes, more than the limit of {ceilings.SIZES}.")
    for size in real:
        if not _LEAST_DIAMETER_MM <= size.diameter * LENGTHS[unit] * 1000 <= _GREATEST_DIAMETER_MM:
            raise InputError(
                f"no pipe has a diameter of {size.diameter:g} {unit}. Check the unit and the decimal mark."
            )
        if size.price < 0 or (size.clean_price or 0) < 0:
            raise InputError(f"the size {size.diameter:g} {unit} has a negative price.")
    remarks = list(notes)
    for smaller, larger in pairwise(real):
        if smaller.diameter == larger.diameter:
            raise InputError(
                f"lists {larger.diameter:g} {unit} twice, with different values. "
                "Keep one, or give each material a catalog of its own."
            )
        if larger.price * 100 < smaller.price:
            raise InputError(
                f"{larger.diameter:g} {unit} costs {larger.price:g}, but {smaller.diameter:g} {unit} costs "
                f"{smaller.price:g}. Write the prices without thousands marks."
            )
        if larger.price < smaller.price:
            remarks.append(f"{larger.diameter:g} {unit} is cheaper than {smaller.diameter:g} {unit}.")
    return Catalog(tuple(real), currency, tuple(remarks))


def read_catalog(path: Path, units: Units, reading: Reading) -> Catalog:
    def is_header(names: Sequence[str]) -> bool:
        diameters = _candidates(names, reading.diameter_column, _DIAMETER)
        prices = _candidates(names, reading.price_column, _PRICE) or matching(names, _PRICE)
        return any(diameter != price for diameter in diameters for price in prices)

    expected = "a diameter and a price column, such as 'diameter (mm),price (EUR/m)'"
    table = read_table(path, is_header, expected, sheet=reading.sheet, encoding=reading.encoding)
    layout = _Layout(table, reading)
    sizes, notes = [], []
    if layout.diameter in table.columns(_OUTER):
        notes.append(
            f"'{table.header[layout.diameter]}' in {path.name} is taken as the bore, which overstates what "
            "a pipe carries. Add a column of inside diameters."
        )
    for column in (column for column in (layout.price, layout.cleaning) if column is not None):
        named = _ANY_CURRENCY_PER.search(table.header[column])
        notes += table.thousands_warnings(
            column, layout.decimal, named[0] if named else layout.price_unit, is_price=True
        )
    for row in table.rows:
        # A heading for a group of rows, a footnote or a total.
        if row.is_total or not any(map(is_number, row.cells)):
            notes.append(f"Line {row.line} of {path.name} holds no size, and is left out.")
        else:
            sizes.append(layout.size(row, units))
    try:
        return make_catalog(sizes, layout.currency(), units, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _candidates(names: Sequence[str], wanted: str | None, pattern: str) -> list[int]:
    """The columns with the heading that the user named, or else those that fit the pattern."""
    if wanted is None:
        return matching(names, pattern)
    exact = [column for column, name in enumerate(names) if name == plain(wanted)]
    return exact or [column for column, name in enumerate(names) if plain(wanted) in name]


class _Layout:
    """Which column of a price list holds what, and in which unit."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self.table = table
        names = [plain(name) for name in table.header]
        cleaning = table.columns(_CLEANING)
        weights = table.columns(_WEIGHT)
        prices = [at for at in _candidates(names, reading.price_column, _PRICE) if at not in weights]
        self.price = self._one([at for at in prices if at not in cleaning] or prices, "price", reading.price_column)
        self.cleaning = next((at for at in cleaning if at in table.columns(_PRICE) and at != self.price), None)
        diameters = [at for at in _candidates(names, reading.diameter_column, _DIAMETER) if at != self.price]
        inner = [at for at in diameters if at in table.columns(_INNER)]
        self.diameter = self._one(inner or diameters, "diameter", reading.diameter_column)
        taken = (self.price, self.diameter, self.cleaning)
        self.roughness = next((at for at in table.columns(_ROUGHNESS) if at not in taken), None)
        self.decimal = table.decimal_mark([at for at in (*taken, self.roughness) if at is not None])
        self.diameter_unit = reading.diameter_unit or self._length_unit(self.diameter)
        if not self.diameter_unit and self.diameter in table.columns(r"\bdn\b"):
            self.diameter_unit = "mm"  # By the definition of DN.
        self.price_unit = reading.price_unit or self._price_unit(self.price)

    def size(self, row: Row, units: Units) -> Size:
        diameter = self.table.quantity(row, self.diameter, self.decimal)
        if not (diameter.unit or self.diameter_unit):
            raise self._no_unit(self.diameter, "(mm)", "{diameter: mm}")
        roughness = clean_price = None
        if self.roughness is not None and row[self.roughness].lower() not in _NOT_OFFERED:
            found = self.table.quantity(row, self.roughness, self.decimal)
            roughness = Quantity(found.value, found.unit or self._length_unit(self.roughness))
        if self.cleaning is not None and row[self.cleaning].lower() not in _NOT_OFFERED:
            clean_price = self._price(row, self.cleaning, self._price_unit(self.cleaning) or self.price_unit, units)
        price = self._price(row, self.price, self.price_unit, units)
        with self.table.at(row):
            bore = units.diameter(diameter.value, diameter.unit or self.diameter_unit)
        return Size(bore, price, roughness, clean_price)

    def currency(self) -> str:
        priced = [row for row in self.table.rows if is_number(row[self.price])]
        in_cells = {currency_of(self.table.quantity(row, self.price, self.decimal).unit) for row in priced} - {""}
        if len(in_cells) > 1:
            raise InputError(f"mixes the currencies {listing(sorted(in_cells))}. Use one.")
        return currency_of(self.price_unit) or next(iter(in_cells), "")

    def _price(self, row: Row, column: int, column_unit: str, units: Units) -> float:
        price = self.table.quantity(row, column, self.decimal)
        if price.unit and "/" not in price.unit and not is_currency(price.unit):
            raise self.table.error(row, f"'{row[column]}' is not a price.")
        unit = price.unit if "/" in price.unit else column_unit
        if not unit:
            raise self._no_unit(column, "(EUR/m)", "{price: EUR/m}")
        with self.table.at(row):
            return units.price(price.value, unit)

    def _one(self, columns: list[int], kind: str, wanted: str | None) -> int:
        if len(columns) == 1:
            return columns[0]
        names = listing([f"'{self.table.header[at]}'" for at in columns or range(len(self.table.header))])
        if not columns:
            raise InputError(f"{self.table.source}: has no {kind} column '{wanted}'. Its columns are {names}.")
        raise InputError(
            f"{self.table.source}: has {len(columns)} {kind} columns, {names}. Which one applies? "
            f"Name it with `{kind}_column` in the problem file, or with --{kind}-column."
        )

    def _no_unit(self, column: int, heading: str, key: str) -> InputError:
        name = self.table.header[column]
        return InputError(
            f"{self.table.source}: the column '{name}' has no unit. Head it '{name} {heading}', "
            f"or give the catalog `units: {key}` in the problem file."
        )

    def _length_unit(self, column: int) -> str:
        words = re.findall(r'[a-z]+|"', plain(self.table.header[column]))
        # The last one, since "diameter in mm" holds two.
        return next((word for word in reversed(words) if word in LENGTHS or word == "millifeet"), "")

    def _price_unit(self, column: int) -> str:
        heading = self.table.header[column].replace("_", " ")
        per = next((unit for unit in _PER.findall(heading) if spelled(unit) in LENGTHS), None)
        if per is None:
            return ""
        if _IN_THOUSANDS.search(heading):
            raise InputError(
                f"{self.table.source}: the column '{heading}' is in thousands or millions. "
                "Give the prices in full, in a unit such as EUR/m."
            )
        sign = _CURRENCY.search(heading.upper())
        return f"{sign[0] if sign else ''}/{per}"
