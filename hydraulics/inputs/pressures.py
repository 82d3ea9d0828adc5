"""Lists of a pressure limit per node."""

import re
from collections.abc import Sequence
from pathlib import Path

from hydraulics.errors import InputError, listing
from hydraulics.inputs.names import Names
from hydraulics.inputs.table import from_text_cell, plain, read_table
from hydraulics.units import HEADS, PRESSURES, PressureUnit, Units

_NODE = r"node|junction|knoten|noeud|nœud|nodo|nudo|\b(id|name|label)\b"
_PRESSURE = r"press|head|druck|presion|druk|limit|\bp ?(min|max)\b|\b(min|max)"
_TOTAL_HEAD = r"total|hgl|hydraulic grade|grade line|piezo"


def read_pressures(path: Path, bound: str, junctions: Names, units: Units) -> dict[int, tuple[float, PressureUnit]]:
    """Each listed junction's limit, as a head and the unit that it was typed in. `bound` is "min" or "max"."""

    def is_header(names: Sequence[str]) -> bool:
        nodes = [column for column, name in enumerate(names) if re.search(_NODE, name)]
        limits = [column for column, name in enumerate(names) if re.search(_PRESSURE, name)]
        return any(node != limit for node in nodes for limit in limits)

    table = read_table(path, is_header, "a node and a pressure column, such as 'node,pressure (m)'")
    nodes = table.columns(_NODE)
    node = next((column for column in nodes if column not in table.columns(_PRESSURE)), nodes[0])
    opposite = table.columns(r"\bp?max" if bound == "min" else r"\bp?min")
    candidates = [column for column in table.columns(_PRESSURE) if column != node]
    columns = [column for column in candidates if column not in opposite]
    if len(columns) != 1:
        names = listing([f"'{table.header[column]}'" for column in candidates])
        raise InputError(f"{path}: needs one column of {bound}imum pressures, and has {names}.")
    column = columns[0]
    if column in table.columns(_TOTAL_HEAD):
        raise InputError(
            f"{path}: the column '{table.header[column]}' holds total heads, but a limit is a pressure "
            "above the ground. Subtract each node's elevation, and head the column 'pressure (m)'."
        )
    words = re.findall(r"[a-z][a-z0-9]*", plain(table.header[column]))
    unit = next((word for word in reversed(words) if word in HEADS or word in PRESSURES), "")
    decimal = table.decimal_mark(candidates)

    limits: dict[int, tuple[float, PressureUnit]] = {}
    for row in table.rows:
        if not row[column] and len(candidates) > 1:
            continue  # This node has only the other kind of limit.
        if row.is_total and row[node] not in junctions:
            continue
        pressure = table.quantity(row, column, decimal)
        if not (pressure.unit or unit):
            name = table.header[column]
            raise InputError(f"{path}: the column '{name}' has no unit. Head it '{name} (m)', or ft, psi, kPa or bar.")
        try:
            junction = junctions.index(from_text_cell(row[node]))
            limit = units.pressure(pressure.value, pressure.unit or unit)
        except InputError as error:
            raise table.error(row, str(error)) from None
        if limits.setdefault(junction, limit)[0] != limit[0]:
            raise table.error(row, f"{row[node]} is listed twice, with different limits.")
    if not limits:
        raise InputError(f"{path}: lists no nodes.")
    return limits
