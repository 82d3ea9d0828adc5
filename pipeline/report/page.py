"""report.html: one file that works offline, made from an output folder alone."""

import json
import math
import time
from collections import Counter
from collections.abc import Iterator
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from pipeline.report.blocks import Figure, Note, Section
from pipeline.report.figures.style import TEMPLATE
from pipeline.report.record import Record
from pipeline.report.sections.design import design_sections
from pipeline.report.sections.grid import grid_sections
from pipeline.report.sections.studies import reproduction_section, sensitivity_section
from pipeline.store.output import Output
from pipeline.wording import counted

_MOST_ERRORS = 10


def write_report(output: Output) -> None:
    record, own = Record(output), resources.files("pipeline.report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "figure_json": _figure_json}
    page = environment.from_string((own / "page.html").read_text("utf-8")).render(
        plan=output.plan,
        runs=counted(len(record.rows), "run"),
        created=time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(output.plan.created)),
        warnings=list(_warnings(record)),
        sections=list(_sections(record)),
        style=(own / "page.css").read_text("utf-8"),
        script=(own / "page.js").read_text("utf-8"),
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
    # A file name that is not UTF-8 reaches the command line as lone surrogates.
    output.write("report.html", page.encode(errors="replace"))


def _sections(record: Record) -> Iterator[Section]:
    plan = record.output.plan
    if not record.rows:
        return
    if plan.kind == "reproduce":
        yield reproduction_section(record)
    if plan.sensitivity is not None:
        yield sensitivity_section(record)
    for problem in plan.problems if plan.kind != "run" else ():
        yield from grid_sections(record, problem)
    for problem in plan.problems:
        yield from design_sections(record, problem)


def _warnings(record: Record) -> Iterator[Note]:
    planned, done = len(record.output.plan.runs), sum(row["status"] != "interrupted" for row in record.rows)
    if done < planned:
        text = f"{done:,} of {counted(planned, 'run')} finished. “antpipe resume” on this folder does the rest."
        if planned == 1:
            text = "The run was cut short. “antpipe resume” on this folder runs it in full."
        yield Note(text, "Unfinished", tone="bad")
    if errors := Counter(row["error"] for row in record.rows if row["status"] == "failed"):
        points = [f"{counted(count, 'run')}: {error}" for error, count in errors.most_common(_MOST_ERRORS)]
        yield Note("A failed run counts as unsuccessful.", f"{counted(errors.total(), 'run')} failed", points, "bad")


def _figure_json(figure: Figure) -> str:
    """JSON that is safe inside a script element, which only a `<` could end."""
    content = {"data": _plain(figure.traces), "layout": figure.layout | {"template": TEMPLATE}}
    return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    """Arrays become lists, and what is not finite becomes null, which plotly draws as a gap."""
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (list, np.ndarray)) else value
