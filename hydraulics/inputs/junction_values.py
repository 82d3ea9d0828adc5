"""Lists with a value per junction: pressure limits, and fire flows."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from hydraulics.errors import InputError, listing
from hydraulics.inputs.names import Names
from hydraulics.inputs.table import Table, from_text_cell, plain, read_table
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

    if notes is not None:
        notes += table.thousands_warnings(column, table.decimal_mark(candidates), unit)

    def limit(value: float, own_unit: str) -> tuple[float, PressureUnit]:
        return units.pressure(value, own_unit or unit)

    return _values(table, node, column, candidates, junctions, limit, "" if unit else "(m)', or ft, psi, kPa or bar")


def read_fire_flows(path: Path, junctions: Names, units: Units, notes: list[str] | None = None) -> dict[int, float]:
    """Any warning is added to `notes`."""
    wanted = "a node and a flow column, such as 'node,fire flow (L/s)'"
    table, node, candidates = _open(path, f"{_NODE}|hydrant", _FLOW, wanted)
    of_fires = [column for column in candidates if column in table.columns("fire|losch|loesch|incend")]
    column = _only(table, of_fires or candidates, candidates, "fire flows")
    header = plain(table.header[column])
    bracketed, words = re.findall(r"[(\[](.*?)[)\]]", header), re.split(r"[\s_,()\[\]]+", header)
    unit = next((word for word in (*bracketed, *reversed(words)) if spelled(word) in FLOWS), "")

    if notes is not None:
        notes += table.thousands_warnings(column, table.decimal_mark(candidates), unit)

    def flow(value: float, own_unit: str) -> float:
        if value < 0:
            raise InputError("a fire flow cannot be negative.")
        return units.flow(value, own_unit or unit)

    return _values(table, node, column, candidates, junctions, flow, "" if unit else "(L/s)', or gpm or m3/h")


def _open(path: Path, node_words: str, value_words: str, wanted: str) -> tuple[Table, int, list[int]]:
    """The table, its column of nodes, and those that may hold the values."""

    def is_header(names: Sequence[str]) -> bool:
        nodes = [column for column, name in enumerate(names) if re.search(node_words, name)]
        values = [column for column, name in enumerate(names) if re.search(value_words, name)]
        return any(node != value for node in nodes for value in values)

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
    convert: Callable[[float, str], Value], missing_unit: str,
) -> dict[int, Value]:  # fmt: skip
    """`missing_unit` offers units if the header has none."""
    decimal, values = table.decimal_mark(candidates), dict[int, Value]()
    for row in table.rows:
        if not row[column] and len(candidates) > 1:
            continue  # This node has a value only in another column.
        if row.is_total and row[node] not in junctions:
            continue
        quantity = table.quantity(row, column, decimal)
        if missing_unit and not quantity.unit:
            name = table.header[column]
            raise InputError(f"{table.source}: the column '{name}' has no unit. Head it '{name} {missing_unit}.")
        try:
            junction, value = junctions.index(from_text_cell(row[node])), convert(quantity.value, quantity.unit)
        except InputError as error:
            raise table.error(row, str(error)) from None
        if _amount(values.setdefault(junction, value)) != _amount(value):
            raise table.error(row, f"{row[node]} is listed twice, with different limits.")
    if not values:
        raise InputError(f"{table.source}: lists no nodes.")
    return values


def _amount(value: object) -> object:
    return value[0] if isinstance(value, tuple) else value
