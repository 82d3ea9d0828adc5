"""Tables as Parquet. Each file says which table it is, and in which version of its format."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from hydraulics.errors import InputError

FORMAT_VERSION = 1
VERSION_KEY = b"antpipe.format_version"
FRONT, TRAILS, MISSES = "front.parquet", "trails.parquet", "misses.parquet"
MEASURE_PREFIX = "measure."  # With its name, that of the column of a measure.
Row = dict[str, Any]

_TYPES = {"int": pa.int64(), "float": pa.float64(), "text": pa.string(), "flag": pa.bool_()}


def _columns(**names_by_type: str) -> dict[str, Any]:
    return {name: _TYPES[kind] for kind, names in names_by_type.items() for name in names.split()}


# A column keeps its type even where all its values are missing. Algorithm parameters take theirs from their values.
_COLUMN_TYPES = {
    "runs": _columns(
        text="run_id problem algorithm folder label status error stopped solver solver_reason solvers start front",
        int="seed configuration evaluations solves evaluations_to_best rejected front_size budget.evaluations",
        float="cost capital_cost energy_cost hypervolume margin violation found_violation resilience seconds "
        "solve_seconds budget.seconds budget.target",
        flag="feasible found_feasible",
    ),
    "convergence": _columns(float="best_cost iteration_best"),
    "summary": _columns(
        float="reference_cost best_cost q1_cost median_cost q3_cost worst_cost mean_cost median_evaluations_to_best "
        "mean_evaluations_to_success median_seconds best_hypervolume q1_hypervolume median_hypervolume q3_hypervolume "
        "worst_hypervolume"
    ),
    "front": _columns(text="problem run_id", int="point", float="cost network_resilience resilience")
    | {"design": pa.list_(pa.int16())},
    "misses": {"design": pa.list_(pa.int16())},
    "reproduction": _columns(int="paper_successes paper_runs", float="mean_cost mean_evaluations"),
}


def _table(name: str, columns: Mapping[str, Any]) -> Any:
    """A NaN is stored as a missing value."""
    types = _COLUMN_TYPES.get(name, {})
    types = types | {column: _TYPES["float"] for column in columns if column.startswith(MEASURE_PREFIX)}
    arrays = {column: _array(values, types.get(column)) for column, values in columns.items()}
    return pa.table(arrays, metadata={VERSION_KEY: str(FORMAT_VERSION), b"antpipe.table": name})


def columns_to_parquet(name: str, columns: Mapping[str, Any]) -> bytes:
    return to_parquet(_table(name, columns))


def to_parquet(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    return bytes(sink.getvalue())


def _array(values: Any, kind: Any) -> Any:
    try:
        return pa.array(values, kind, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        if kind is not None:
            raise
        # Two algorithms may give one parameter name different kinds of value.
        return pa.array([None if value is None else str(value) for value in values])


def rows_to_table(name: str, rows: Sequence[Row]) -> Any:
    names = dict.fromkeys(column for row in rows for column in row)
    return _table(name, {column: [row.get(column) for row in rows] for column in names})


def rows_to_parquet(name: str, rows: Sequence[Row]) -> bytes:
    return to_parquet(rows_to_table(name, rows))


def read_table(path: Path, columns: Sequence[str] | None = None) -> Any:
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(columns, use_threads=False)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path}: cannot be read as Parquet: {getattr(error, 'strerror', None) or error}") from None
    require_known_version(int((table.schema.metadata or {}).get(VERSION_KEY, FORMAT_VERSION)), path)
    return table


def read_columns(path: Path, columns: Sequence[str] | None = None) -> dict[str, list[Any]]:
    return dict(read_table(path, columns).to_pydict())


def read_rows(path: Path) -> list[Row]:
    columns = read_columns(path)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def grouped(rows: Sequence[Row], column: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: is in format {version}, and this antpipe reads up to {FORMAT_VERSION}. Upgrade it.")
