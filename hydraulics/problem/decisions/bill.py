"""A design as people read it: a row per pipe, and the bill of quantities."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hydraulics.inputs.table import as_text_cell
from hydraulics.problem.decisions.pipe_options import Action


@dataclass(frozen=True)
class PipeChoice:
    """What a design does to one pipe. The diameter is that of the new pipe, if there is one."""

    pipe: str
    action: str
    diameter: float
    length: float
    cost: float


@dataclass(frozen=True)
class BillItem:
    """A line of the bill of quantities: all the pipes that take one action at one size.

    The line of a pump, a tank, a valve or the energy has no pipes, and its action says what it is.
    """

    action: str
    diameter: float
    pipes: int
    length: float
    cost: float


def bill_of_quantities(rows: Iterable[PipeChoice]) -> list[BillItem]:
    groups: dict[tuple[str, float], list[PipeChoice]] = {}
    for row in rows:
        if row.action != str(Action.KEEP):
            groups.setdefault((row.action, row.diameter), []).append(row)
    return [
        BillItem(*key, len(pipes), round(sum(p.length for p in pipes), 6), round(sum(p.cost for p in pipes), 6))
        for key, pipes in sorted(groups.items())
    ]


def design_csv(rows: Iterable[PipeChoice]) -> bytes:
    lines = [(as_text_cell(row.pipe), row.action, f"{row.diameter:.12g}", f"{row.cost:.2f}") for row in rows]
    return csv_bytes([("pipe", "action", "diameter", "cost"), *lines])


def bill_csv(items: Iterable[BillItem]) -> bytes:
    def sizes(item: BillItem) -> tuple[object, ...]:
        return (f"{item.diameter:.12g}", item.pipes, f"{item.length:.2f}") if item.pipes else ("", "", "")

    lines = [(item.action, *sizes(item), f"{item.cost:.2f}") for item in items]
    return csv_bytes([("action", "diameter", "pipes", "length", "cost"), *lines])


def csv_bytes(rows: Sequence[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
