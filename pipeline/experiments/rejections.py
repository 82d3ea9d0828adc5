"""Labelling a stored design that passed when it was found, and fails under this version's verdict."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from hydraulics.problem.decisions.pipe_file import OpenBoundaryError
from hydraulics.problem.model import Problem
from pipeline.store.location import shown
from pipeline.store.output import Output
from pipeline.store.parquet import Row
from pipeline.store.runs import best_run


def rejection_label(output: Output, problem: str) -> Path:
    return output.path / f"best{output.suffix(problem)}.rejected.txt"


def label_rejections(output: Output, problems: Mapping[str, Problem], rows: Sequence[Row]) -> None:
    """The files that were handed over earlier stay, since they are the user's record. A label stands beside them."""
    for name, problem in problems.items():
        run, label = best_run(rows, name), rejection_label(output, name)
        if run is None or not run["feasible"] or (cause := _why_rejected(output, problem, run)) is None:
            label.unlink(missing_ok=True)
            continue
        text = (
            f"The design of {run['run_id']} passed when it was found, but fails when it is checked now: {cause}\n"
            "Do not build or run it from this folder's files. "
            f"To mend it, search again with start={shlex.quote(shown(output.path / run['folder']))}\n"
        )
        output.write(label.name, text.encode(errors="backslashreplace"))


def _why_rejected(output: Output, problem: Problem, run: Row) -> str | None:
    try:
        problem.read_design(output.path / run["folder"] / "design.csv")
    except OpenBoundaryError as error:
        return str(error)
    sheet = output.best(problem.name)
    violations = sheet["certificate"]["violations"] if sheet else []
    return violations[0]["message"] if violations else None
