"""An output folder, read from Python."""

import html
import os
from collections import Counter
from collections.abc import Callable
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from pipeline.criterion import fell_back
from pipeline.experiments.diagnosis import raise_if_damaged
from pipeline.report.blocks import Figure
from pipeline.report.page import report_sections
from pipeline.report.record import Record
from pipeline.report.rendering import figure_content
from pipeline.store.fronts import front_table, saved_front
from pipeline.store.output import Output
from pipeline.store.parquet import Row, read_table, rows_to_table
from pipeline.tables import fronts_table
from pipeline.wording import counted, money, number, rate

_OF_THE_RUN = ("run_id", "problem", "algorithm", "seed", "configuration", "label")
_HEADINGS = ("Problem", "Configuration", "Success (95%)", "Feasible", "Least cost", "Median cost", "Against the leader")
_MOST_SHOWN = 40
T = TypeVar("T")


def _naming_damage(method: Callable[["Results"], T]) -> Callable[["Results"], T]:
    """If the method fails because a file of the folder is damaged, the error names that file."""

    @wraps(method)
    def guarded(results: "Results") -> T:
        try:
            return method(results)
        except Exception as error:
            raise_if_damaged(error, "report", [str(results.path)])
            raise

    return guarded


class Results:
    """The runs of an output folder, as `sweep` and `load` return them. A notebook shows their summary as a table.

    Args:
        output: The opened folder.
    """

    def __init__(self, output: Output) -> None:
        self._record = Record(output)

    @property
    def path(self) -> Path:
        """The folder."""
        return self._record.output.path

    @cached_property
    @_naming_damage
    def runs(self) -> pa.Table:
        """A row per run, as in runs.parquet. `.to_pandas()` gives a DataFrame."""
        return rows_to_table("runs", self._record.rows)

    @cached_property
    @_naming_damage
    def summary(self) -> pa.Table:
        """A row per configuration, as in summary.parquet."""
        return rows_to_table("summary", self._record.summary)

    @cached_property
    @_naming_damage
    def curves(self) -> pa.Table:
        """Every run's convergence.parquet, with its run_id, problem, algorithm, seed, configuration and label.

        Where `found_feasible` is false, any cost in a run's curve is that of a fallback, or failed its certificate.
        """
        tables = []
        for row in self._record.rows:
            if (path := self.path / row["folder"] / "convergence.parquet").is_file():
                table = read_table(path)
                for place, name in enumerate(_OF_THE_RUN):
                    table = table.add_column(place, name, pa.repeat(row[name], len(table)))
                tables.append(table.append_column("found_feasible", pa.repeat(row["found_feasible"], len(table))))
        return pa.concat_tables(tables) if tables else pa.table({name: [] for name in _OF_THE_RUN})

    @cached_property
    @_naming_damage
    def front(self) -> pa.Table:
        """A row per point of the runs' pooled front, as in front.parquet. It is empty without `front=`."""
        return front_table(self._record.output.plan.front or "resilience", saved_front(self._record.output))

    @cached_property
    @_naming_damage
    def diagnoses(self) -> dict[str, dict[str, Any]]:
        """For each problem that no run could meet: its `Diagnosis` as plain values, with each remedy's `folder`."""
        sheets = {name: self._record.output.best(name) or {} for name in self._record.output.plan.problems}
        return {name: sheet["diagnosis"] for name, sheet in sheets.items() if "diagnosis" in sheet}

    @cached_property
    @_naming_damage
    def figures(self) -> dict[str, Any]:
        """The report's figures by title, as Plotly figures. A title that comes twice has its section's after it."""
        from plotly import graph_objects

        found = [
            (each, section)
            for section in report_sections(self._record)
            for each in section.blocks
            if isinstance(each, Figure)
        ]
        counts = Counter(figure.title for figure, _ in found)
        return {
            figure.title + f" ({section.title})" * (counts[figure.title] > 1): graph_objects.Figure(
                figure_content(figure)
            ).update_layout(height=figure.height)
            for figure, section in found
        }

    def _table(self) -> list[list[str]]:
        if self._record.output.plan.front:
            table = fronts_table(self._record.summary[:_MOST_SHOWN])
            return [list(row) for row in (table.headings, *table.rows)]

        def cells(row: Row) -> list[str]:
            success = rate(row["successes"], row["runs"], row["success_low"], row["success_high"])
            costs = money(row["best_cost"]), money(row["median_cost"])
            return [row["problem"], row["label"], success, number(row["feasible"]), *costs, row["comparison"]]

        return [list(_HEADINGS), *map(cells, self._record.summary[:_MOST_SHOWN])]

    def _heading(self) -> str:
        rows, planned, configurations = self._record.rows, len(self._record.output.plan.runs), len(self._record.summary)
        failed = sum(row["status"] == "failed" for row in rows)
        remarks = [f"of {planned:,} planned"] * (len(rows) < planned) + [f"{failed:,} failed"] * bool(failed)
        fallbacks = sum(map(fell_back, rows))
        remarks += [f"{fallbacks:,} found nothing and handed over a fallback"] * bool(fallbacks)
        remarks += [f"the first {_MOST_SHOWN} of {configurations:,} configurations"] * (configurations > _MOST_SHOWN)
        return ", ".join([f"{self.path}: {counted(len(rows), 'run')}", *remarks])

    @_naming_damage
    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join([self._heading(), *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)])

    @_naming_damage
    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for place, row in enumerate(self._table())
            for tag in ["td" if place else "th"]
        )
        return f"<table><caption>{html.escape(self._heading())}</caption><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def load(out: str | os.PathLike[str]) -> Results:
    """Read an output folder, finished or not. It runs none of the code that is kept there.

    Args:
        out: The folder.

    Returns:
        Its runs, summary, curves and figures.

    Raises:
        InputError: It is no output folder, or one of a later format.
    """
    return Results(Output.open(Path(out)))
