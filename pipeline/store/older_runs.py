"""Telling a find from a fallback in the runs of releases that did not record `found_feasible`."""

import contextlib
from pathlib import Path

from hydraulics.errors import InputError
from pipeline.store.parquet import TRAILS, Row, read_columns, read_rows


def with_findings(row: Row, output_folder: Path) -> Row:
    """The row with `found_feasible` and `found_violation`. If it lacks them, they are worked out from its files."""
    if row.get("found_feasible") is not None:
        return row
    found, violation, folder = row["feasible"], row["violation"], output_folder / row["folder"]
    # Both kinds of fallback were dated to the run's last evaluation.
    is_last = row["evaluations"] is not None and row["evaluations_to_best"] == row["evaluations"]
    if is_last and _has_the_largest_sizes(folder):
        if found and row.get("rejected"):
            # The certificate rejected all the search's designs, and nothing records by how much.
            found, violation = False, None
        elif row["evaluations"] > 1 and row.get("stopped") != "target":
            found, violation = _before_the_last_evaluation(row, folder)
    return row | {"found_feasible": found, "found_violation": violation}


def _has_the_largest_sizes(folder: Path) -> bool:
    """Taken to be so if the run's files have been deleted, since an algorithm rarely does best at its last try."""
    with contextlib.suppress(InputError):
        # The trails list each pipe's options from the weakest to the strongest, so its last row stays.
        largest, design = (
            {row["pipe"]: (row["action"], row["diameter"]) for row in read_rows(folder / name)}
            for name in (TRAILS, "design.parquet")
        )
        return design == largest
    return True


def _before_the_last_evaluation(row: Row, folder: Path) -> tuple[bool, float | None]:
    """A fallback is a point of the curve by itself, which follows one with nothing feasible."""
    try:
        curve = read_columns(folder / "convergence.parquet", ["evaluations", "least_violation"])
    except InputError:
        return False, row["violation"] or None
    counts, violations = curve["evaluations"], curve["least_violation"]
    if len(counts) > 1 and counts[-1] - counts[-2] == 1 and violations[-2] > 0:
        return False, violations[-2]
    return row["feasible"], row["violation"]
