"""When a command or `load` fails on an output folder, finding out whether a damaged file is the cause."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from hydraulics.errors import InputError


def raise_if_damaged(error: Exception, command: str, words: Sequence[str]) -> None:
    """Checking every file beforehand would slow each command on a large sweep, so it is done only after an error."""
    if not (folders := list(_folders(words))):
        return
    from pipeline.store import damage  # Only now, since Parquet is slow to load.

    if not isinstance(error, InputError):
        for folder in folders:
            damage.check_folder(folder)
            if (folder / "plan.json").is_file():
                _check_results(folder)
            if command == "report":
                _check_sheets(folder, error)
    elif not isinstance(error, damage.DamagedFileError):
        for path in (path for folder in folders for path in _named_files(str(error), folder)):
            damage.check_file(path)
            # For other commands a stored design may be sound, and only belong to another problem.
            if command == "resume" and path.suffix == ".csv" and path.parent.name.startswith("run-"):
                raise InputError(f"{error}\n{damage.remedy(path)}")


def _check_results(folder: Path) -> None:
    """Reading a run's result checks only the keys that every release wrote. This checks the rest of its row."""
    import pyarrow as pa

    from pipeline.store.damage import damaged
    from pipeline.store.output import RESULT, Output
    from pipeline.store.parquet import rows_to_table

    output = Output.open(folder)
    plan = output.plan
    for run, row in output.saved_rows().items():
        path = folder / plan.run_id(run) / RESULT
        lacks_figures = row["feasible"] and None in (row["cost"], row.get(plan.criterion.name))
        if lacks_figures or row["problem"] not in plan.problems:
            raise damaged(path)
        try:
            rows_to_table("runs", [row])
        except pa.ArrowException:
            raise damaged(path) from None


def _check_sheets(folder: Path, error: Exception) -> None:
    """Reading a sheet checks only its outline. Deeper damage shows in that the report can be made without the sheet."""
    from pipeline.report.page import report_sections
    from pipeline.report.record import Record
    from pipeline.store.damage import damaged
    from pipeline.store.output import Output

    def can_report() -> bool:
        try:
            list(report_sections(Record(output)))
        except Exception:
            return False
        return True

    output = Output.open(folder)
    if can_report():
        return
    for kind, problem in itertools.product(("front", "best"), output.plan.problems):
        output.ignored_sheets.add(path := output.sheet_path(kind, problem))
        if path.exists() and can_report():
            raise damaged(path, f"is damaged ({type(error).__name__}: {error})")


def _folders(words: Sequence[str]) -> Iterator[Path]:
    for word in words:
        with contextlib.suppress(OSError, RuntimeError):  # The word is too long for a path, or ~NAME is nobody.
            folder = Path(word.removeprefix("start=")).expanduser().absolute()
            if (folder / "plan.json").is_file() or (folder / "result.json").is_file():
                yield folder


def _named_files(message: str, folder: Path) -> list[Path]:
    return [Path(name) for name in re.findall(re.escape(str(folder)) + r"[/\\](?:run-\d+[/\\])?\w+\.\w+", message)]
