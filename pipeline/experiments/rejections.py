"""Labelling a stored design that passed when it was found, and fails under this version's verdict."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from pipeline.store.location import shown
from pipeline.store.output import Output
from pipeline.store.parquet import Row
from pipeline.store.runs import best_run


def rejection_label(output: Output, problem: str) -> Path:
    return output.path / f"best{output.suffix(problem)}.rejected.txt"


def label_rejections(output: Output, rows: Sequence[Row]) -> None:
    """The files that were handed over earlier stay, since they are the user's record. A label stands beside them."""
    for problem in output.plan.problems:
        run, label = best_run(rows, problem), rejection_label(output, problem)
        sheet = output.best(problem) if run and run["feasible"] else None
        if sheet is None or sheet["certificate"]["feasible"]:
            label.unlink(missing_ok=True)
            continue
        run_id, violation = sheet["run_id"], sheet["certificate"]["violations"][0]["message"]
        text = (
            f"The design of {run_id} passed when it was found, but fails when it is checked now: {violation}\n"
            "Do not build or run it from this folder's files. "
            f"To mend it, search again with start={shlex.quote(shown(output.path / run_id))}\n"
        )
        output.write(label.name, text.encode(errors="backslashreplace"))
