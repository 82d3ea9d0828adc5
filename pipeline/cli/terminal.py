"""Tidy output, which is plain text when it is piped."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from pipeline.tables import Table
from pipeline.wording import MISSING

# Nothing is wrapped or cut for a pipe or a file.
_UNBOUNDED_WIDTH = 400


def console() -> Console:
    # With markup on, an ID such as [red] would be taken for a style.
    width = None if sys.stdout.isatty() else _UNBOUNDED_WIDTH
    return Console(markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str | None = None) -> None:
    console().print(text, style=style, soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)) -> None:
    """Columns other than `text_columns` hold numbers, and align to the right."""
    rule, gap = (box.SIMPLE_HEAD, 1) if sys.stdout.isatty() else (None, 2)
    table = RichTable(box=rule, padding=(0, gap), show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if place in text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(MISSING if cell is None else str(cell).replace("−", "-")) for cell in row))
    screen = console()
    with screen.capture() as drawn:
        screen.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()), flush=True)


def show(table: Table, *, titled: bool = False) -> None:
    if titled:
        say(f"\n{table.title}", "bold")
    rows = [*table.rows, table.total] if table.total else table.rows
    headings = [heading if heading in table.names else _in_lower_case(heading) for heading in table.headings]
    show_table(headings, rows, table.text_columns)


def _in_lower_case(heading: str) -> str:
    """Only a plain word loses its capital. EPANET, Net3 and the like are spelt with theirs."""
    return heading[0].lower() + heading[1:] if re.match(r"[A-Z][a-z]+\b", heading) else heading
