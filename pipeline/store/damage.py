"""Reading a stored file that may be damaged, and saying how to get it back."""

import contextlib
import json
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml

from hydraulics.errors import InputError
from pipeline.store import shapes
from pipeline.store.parquet import read_table, require_known_version

_RUN_FOLDER = re.compile(r"run-\d+")
# The columns that every release has written, by the file's name.
_COLUMNS = {
    "runs": tuple(shapes.RunRow.__annotations__),
    "summary": ("label", "problem", "runs", "successes"),
    "sensitivity": ("study", "parameter", "index", "value"),
    "reproduction": ("experiment", "verdict"),
    "table5": ("design", "margin"),
    "trials": ("trial",),
    "front": ("problem", "point", "cost", "run_id"),
}
_COLUMNS_OF_A_RUN = {
    "design": ("pipe", "action", "diameter", "length", "cost"),
    "convergence": ("evaluations", "best_cost", "feasible_share", "concentration"),
    "trails": ("pipe", "action", "diameter", "chance"),
    "front": ("cost", "design"),
}


class DamagedFileError(InputError):
    """A file of an output folder does not hold what antpipe wrote."""


def damaged(path: Path, state: str = "is damaged") -> DamagedFileError:
    return DamagedFileError(f"{path}: {state}. {remedy(path)}")


def remedy(path: Path) -> str:
    if path.name == "plan.json":
        return "Restore it from a copy, such as MLflow's, or start a new sweep."
    if _RUN_FOLDER.fullmatch(path.parent.name):
        resume = f"antpipe resume {shlex.quote(str(path.parent.parent))}"
        return f"Restore it, or delete the folder {path.parent.name}, and `{resume}` does that run again."
    return f"`antpipe resume {shlex.quote(str(path.parent))}` writes it again from the runs. Or delete it."


def read_json(path: Path, shape: type[shapes.Shape] = shapes.Shape) -> dict[str, Any]:
    with _as_damage(path):
        content: dict[str, Any] = json.loads(path.read_bytes())
        # A later format may have another shape, and is not damaged.
        require_known_version(content.get("format_version", 1), path)
        shape.model_validate(content)
    return content


def read_whole_table(path: Path) -> Any:
    """A Parquet file that has the columns which its name promises."""
    columns = _COLUMNS_OF_A_RUN if _RUN_FOLDER.fullmatch(path.parent.name) else _COLUMNS
    if not path.exists():
        raise damaged(path, "is missing")
    with _as_damage(path):
        table = read_table(path)
        table.validate(full=True)
        table.select(columns.get(path.stem, ()))
    return table


def check_file(path: Path) -> None:
    """Raise if it is one of the files that antpipe reads back, and is damaged."""
    if path.suffix == ".parquet" and (path.stem in _COLUMNS or path.stem in _COLUMNS_OF_A_RUN):
        read_whole_table(path)
    elif path.name == "config.yaml":
        with _as_damage(path):
            settings = shapes.RunSettings.model_validate(yaml.safe_load(path.read_bytes()))
        if (path.parent / "design.csv").exists() and not (settings.units and settings.network):
            raise damaged(path)


def check_folder(folder: Path) -> None:
    """Raise for the first damaged table or config of an output folder, or of one run's. This reads them all."""
    for pattern in ("*.parquet", "run-[0-9]*/*"):
        for path in sorted(folder.glob(pattern)):
            check_file(path)


@contextlib.contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # The Parquet reader's own error names no remedy. An error for a later format, or for no access, stands.
        if isinstance(error.__context__, pa.ArrowException) or getattr(error.__context__, "errno", 0) is None:
            raise damaged(path) from None
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, yaml.YAMLError, pa.ArrowException):
        raise damaged(path) from None
