"""Lists with a value per junction: pressure limits, and fire flows."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from hydraulics.errors import InputError, listing
from hydraulics.inputs.names import Names
from hydraulics.inputs.table import Table, from_text_cell, matching, plain, read_table
from hydraulics.units import FLOWS, HEADS, PRESSURES, PressureUnit, Units, spelled

_NODE = r"node|junction|knoten|noeud|nœud|nodo|nudo|\b(id|name|label)\b"
_PRESSURE = r"press|head|druck|presion|druk|limit|\bp ?(min|max)\b|\b(min|max)"
_TOTAL_HEAD = r"total|hgl|hydraulic grade|grade line|piezo"
_FLOW = r"fire|flow|demand|needed|required|losch|loesch|debit|caudal|\b(q|nff)\b"
Value = TypeVar("Value")


def read_pressures(
    path: Path, bound: str, junctions: Names, units: Units, notes: list[str] | None = None
) -> dict[int, tuple[float, PressureUnit]]:
    """Each listed junction's limit, as a head and the unit that it was typed in. `bound` is "min" or "max".

    Any warning is added to `notes`.
    """
    table, node, candidates = _open(path, _NODE, _PRESSURE, "a node and a pressure column, such as 'node,pressure (m)'")
    opposite = table.columns(r"\bp?max" if bound == "min" else r"\bp?min")
    column = _only(table, [each for each in candidates if each not in opposite], candidates, f"{bound}imum pressures")
    if column in table.columns(_TOTAL_HEAD):
        raise InputError(
            f"{path}: the column '{table.header[column]}' holds total heads, but a limit is a pressure "
            "above the ground. Subtract each node's elevation, and head the column 'pressure (m)'."
        )
    words = re.findall(r"[a-z][a-z0-9]*", plain(table.header[column]))
    unit = next((word for word in reversed(words) if word in HEADS or word in PRESSURES), "")
    usual_units = "(m)', or ft, psi, kPa or bar"
    return _values(table, node, column, candidates, junctions, units.pressure, unit, usual_units, notes)


def read_fire_flows(path: Path, junctions: Names, units: Units, notes: list[str] | None = None) -> dict[int, float]:
    """Any warning is added to `notes`."""
    wanted = "a node and a flow column, such as 'node,fire flow (L/s)'"
    table, node, candidates = _open(path, f"{_NODE}|hydrant", _FLOW, wanted)
    of_fires = [column for column in candidates if column in table.columns("fire|losch|loesch|incend")]
    column = _only(table, of_fires or candidates, candidates, "fire flows")
    header = plain(table.header[column])
    bracketed, words = re.findall(r"[(\[](.*?)[)\]]", header), re.split(r"[\s_,()\[\]]+", header)
    unit = next((word for word in (*bracketed, *reversed(words)) if spelled(word) in FLOWS), "")

    def flow(value: float, typed_unit: str) -> float:
        if value < 0:
            raise InputError("a fire flow cannot be negative.")
        return units.flow(value, typed_unit)

    return _values(table, node, column, candidates, junctions, flow, unit, "(L/s)', or gpm or m3/h", notes)


def _open(path: Path, node_words: str, value_words: str, wanted: str) -> tuple[Table, int, list[int]]:
    """The table, its column of nodes, and those that may hold the values."""

    def is_header(names: Sequence[str]) -> bool:
        return any(node != value for node in matching(names, node_words) for value in matching(names, value_words))

    table = read_table(path, is_header, wanted)
    nodes, values = table.columns(node_words), table.columns(value_words)
    node = next((column for column in nodes if column not in values), nodes[0])
    return table, node, [column for column in values if column != node]


def _only(table: Table, columns: list[int], candidates: list[int], contents: str) -> int:
    if len(columns) != 1:
        names = listing([f"'{table.header[column]}'" for column in candidates])
        raise InputError(f"{table.source}: needs one column of {contents}, and has {names}.")
    return columns[0]


def _values(
    table: Table, node: int, column: int, candidates: list[int], junctions: Names,
    convert: Callable[[float, str], Value], unit: str, usual_units: str, notes: list[str] | None,
) -> dict[int, Value]:  # fmt: skip
    """`unit` is that of the heading, if it has one. An error offers `usual_units` for a value that has none."""
    decimal, values = table.decimal_mark(candidates), dict[int, Value]()
    if notes is not None:
        notes += table.thousands_warnings(column, decimal, unit)
    for row in table.rows:
        if not row[column] and len(candidates) > 1:
            continue  # This node has a value only in another column.
        if row.is_total and row[node] not in junctions:
            continue
        quantity = table.quantity(row, column, decimal)
        if not (quantity.unit or unit):
            name = table.header[column]
            raise InputError(f"{table.source}: the column '{name}' has no unit. Head it '{name} {usual_units}.")
        with table.at(row):
            junction = junctions.index(from_text_cell(row[node]))
            value = convert(quantity.value, quantity.unit or unit)
        if _amount(values.setdefault(junction, value)) != _amount(value):
            raise table.error(row, f"{row[node]} is listed twice, with different limits.")
    if not values:
        raise InputError(f"{table.source}: lists no nodes.")
    return values


def _amount(value: object) -> object:
    """A pressure comes with the unit that it was typed in, which does not count when two are compared."""
    return value[0] if isinstance(value, tuple) else value
