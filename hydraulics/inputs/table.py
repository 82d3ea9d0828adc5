"""A table from a CSV or Excel file, whatever its separator, title rows and empty rows."""

import contextlib
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from hydraulics import ceilings
from hydraulics.errors import InputError, listing
from hydraulics.inputs.numbers import Quantity, decimal_marks, is_currency, is_number, parse_quantity
from hydraulics.inputs.text import LINE_END, decode, read_bytes
from hydraulics.inputs.thousands import thousands_warning
from hydraulics.units import HEADS, LENGTHS, PRESSURES, spelled

_SEPARATORS = ("\t", ";", ",", "|")
_MOST_TITLE_ROWS = 50
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA = re.compile(r"'*[=+\-@]")

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totale|sum|summe|gesamt):?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_total(self) -> bool:
        return _TOTAL.fullmatch(plain(next(filter(None, self.cells)))) is not None


@dataclass(frozen=True)
class Table:
    source: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    usual_decimal: str | None  # The mark that the file's format implies, where its numbers prove none.

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, line {row.line}: {message}")

    @contextlib.contextmanager
    def at(self, row: Row, place: str = "") -> Iterator[None]:
        """Put the file, the row's line and any further `place` before an error that is raised within."""
        try:
            yield
        except InputError as error:
            raise self.error(row, f"{place}{error}") from None

    def columns(self, pattern: str) -> list[int]:
        return matching([plain(name) for name in self.header], pattern)

    def decimal_mark(self, columns: Sequence[int]) -> str | None:
        """The decimal mark of these columns, or None where nothing shows it."""
        cells = [row[column] for row in self.rows for column in columns]
        proven = decimal_marks(cells)
        if proven:
            return proven.pop() if len(proven) == 1 else None
        return None if any("," in cell for cell in cells) else self.usual_decimal

    def thousands_warnings(self, column: int, decimal: str | None, unit: str, *, is_price: bool = False) -> list[str]:
        """One warning, or none, for a column that is read with a decimal point though none of its numbers proves it."""
        if decimal != "." or decimal_marks(row[column] for row in self.rows):
            return []
        for row in self.rows:
            if warning := thousands_warning(row[column], unit, is_price=is_price):
                return [f"Warning: {self.error(row, f'in the column {self.header[column]!r}, {warning}')}"]
        return []

    def quantity(self, row: Row, column: int, decimal: str | None) -> Quantity:
        if not row[column]:
            raise self.error(row, f"the column '{self.header[column]}' is empty.")
        with self.at(row, f"in the column '{self.header[column]}', "):
            return parse_quantity(row[column], decimal)


def matching(names: Sequence[str], pattern: str) -> list[int]:
    return [column for column, name in enumerate(names) if re.search(pattern, name)]


def plain(name: str) -> str:
    """A heading in lower case, without accents, invisible characters or underscores."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    kept = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(kept.replace("_", " ").split())


def as_text_cell(text: str) -> str:
    """Guard text that a spreadsheet would run as a formula. `from_text_cell` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    expected: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read the rows below the first that `is_header` accepts. `expected` describes that header."""
    data = read_bytes(path, ceilings.TABLE_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = {name: rows for name, rows in _sheets(data, path) if sheet is None or plain(name) == plain(sheet)}
        if not sheets:
            raise InputError(f"{path}: has no sheet called '{sheet}'.")
        found = {name: table for name, rows in sheets.items() if (table := _table(path, rows, is_header, None))}
        if len(found) > 1:
            raise InputError(
                f"{path}: the sheets {listing(list(found))} each hold such a table. "
                "Name one with `sheet`, or save it as a file of its own."
            )
        tables = list(found.values())
    else:
        tables = _csv_tables(decode(data, str(path), encoding).content, path, is_header)
    if not tables:
        raise InputError(f"{path}: has no header row with {expected}.")
    table = tables[0]
    for row in table.rows:
        if len(row.cells) > len(table.header):
            raise table.error(
                row,
                f"has {len(row.cells)} values under {len(table.header)} headings. "
                "If a number holds a comma, put it in quotes or use a decimal point.",
            )
    return table


def _table(
    path: Path, rows: list[Row], is_header: Callable[[Sequence[str]], bool], decimal: str | None
) -> Table | None:
    def heads_a_table(row: Row) -> bool:
        return len(row.cells) > 1 and is_header([plain(cell) for cell in row.cells])

    position = next((at for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if heads_a_table(row)), None)
    if position is None:
        return None
    # A title such as "Pipe sizes, prices for 2026" reads like a header, but has the real one below it.
    for at, row in enumerate(rows[position:_MOST_TITLE_ROWS], start=position):
        if at > position and any(map(is_number, row.cells)):
            break
        position = at if heads_a_table(row) and not _holds_units(row) else position
    header = rows[position].cells
    # Printed lists repeat their header on each page.
    body = [row for row in rows[position + 1 :] if row.cells != header]
    if body and _holds_units(units := body[0]):
        header = tuple(f"{name} ({units[at]})" if units[at] else name for at, name in enumerate(header))
        body = [row for row in body if row.cells != units.cells]
    for row, below in pairwise(body):
        is_heading = not any(map(is_number, row.cells)) and (heads_a_table(row) or _holds_units(row))
        if is_heading and len(row.cells) > 1 and any(map(is_number, below.cells)):
            raise InputError(
                f"{path}, line {row.line}: starts a second table, whose columns or units may differ. "
                "Give each table a file or a sheet of its own."
            )
    return Table(str(path), header, tuple(body), decimal)


def _holds_units(row: Row) -> bool:
    """Whether a row gives the units of the headings above it."""

    def is_unit(cell: str) -> bool:
        known = any(spelled(cell) in table for table in (LENGTHS, HEADS, PRESSURES))
        return known or is_currency(cell) or re.fullmatch(r"-?|\S{0,4} ?(/|per) ?[a-zA-Z]+", cell) is not None

    return all(is_unit(cell.strip("()[]")) for cell in row.cells)


def _row(line: int, cells: Sequence[str], path: Path) -> Row:
    if line > ceilings.TABLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {ceilings.TABLE_ROWS:,} rows.")
    trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed))


def _csv_tables(text: str, path: Path, is_header: Callable[[Sequence[str]], bool]) -> list[Table]:
    """The table under each separator that gives a header, the most regular first."""
    tables = []
    text = LINE_END.sub("\n", text)
    for separator in (separator for separator in _SEPARATORS if separator in text):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for cells in reader if (row := _row(reader.line_num, cells, path)).cells]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Is a quote left open?") from None
        if table := _table(path, rows, is_header, "." if separator == "," else None):
            tables.append(table)
    return sorted(tables, key=lambda table: -Counter(len(row.cells) for row in table.rows)[len(table.header)])


def _sheets(data: bytes, path: Path) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 5 * ceilings.TABLE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {ceilings.TABLE_BYTES // 200_000} MB.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # Some writers state a wrong size, which would hide rows.
            values = enumerate(sheet.iter_rows(max_col=ceilings.TABLE_COLUMNS, values_only=True), start=1)
            rows = (_row(line, list(map(_cell, cells)), path) for line, cells in values if set(cells) != {None})
            yield sheet.title, [row for row in rows if row.cells]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}). Save it again.") from None


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A stored number is never ambiguous, so keep 1.125 from looking like a grouped 1125.
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if value is None else str(value)
