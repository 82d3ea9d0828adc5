"""report.html: one file that works offline, made from an output folder alone."""

import time
from collections import Counter
from collections.abc import Iterator

from pipeline.criterion import fell_back
from pipeline.report.blocks import Note, Section
from pipeline.report.record import Record
from pipeline.report.rendering import render
from pipeline.report.sections.across_problems import comparison_section
from pipeline.report.sections.design import design_sections
from pipeline.report.sections.front import front_sections
from pipeline.report.sections.grid import grid_sections
from pipeline.report.sections.studies import reproduction_section, sensitivity_section
from pipeline.report.sections.tuning import tuning_section
from pipeline.store.output import Output
from pipeline.store.runs import best_run
from pipeline.tables import fallback_words, fallbacks_remark, overrun_remark
from pipeline.wording import counted

_MOST_ERRORS = 10


def write_report(output: Output) -> None:
    record, plan = Record(output), output.plan
    subtitle = f"{counted(len(record.rows), 'run')} · {time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime(plan.created))}"
    page = render(plan.name, subtitle, plan.antpipe, plan.command, report_sections(record), _warnings(record))
    output.write("report.html", page)


def report_sections(record: Record) -> Iterator[Section]:
    plan = record.output.plan
    if not record.rows:
        return
    if plan.kind == "reproduce":
        yield reproduction_section(record)
    if plan.sensitivity is not None:
        yield sensitivity_section(record)
    if plan.kind == "tune":
        yield tuning_section(record)
    if record.comparison is not None:
        yield comparison_section(record.comparison)
    for problem in plan.problems if plan.kind in ("grid", "reproduce") else ():
        yield from grid_sections(record, problem)
    for problem in plan.problems:
        yield from front_sections(record, problem) if plan.front else ()
        yield from design_sections(record, problem)


def _warnings(record: Record) -> Iterator[Note]:
    planned, done = len(record.output.plan.runs), sum(row["status"] != "interrupted" for row in record.rows)
    if done < planned:
        text = f"{done:,} of {counted(planned, 'run')} finished. “antpipe resume” on this folder does the rest."
        if planned == 1:
            text = "The run was cut short. “antpipe resume” on this folder runs it in full."
        yield Note(text, "Unfinished", tone="bad")
    if planned > 1 and (remark := fallbacks_remark(record.rows)):
        yield Note(remark, "Runs that found nothing", tone="bad")
    if remark := overrun_remark(record.rows):
        yield Note(remark, "Over the time limit")
    for problem in record.output.plan.problems:
        if (best := best_run(record.rows, problem)) is not None and fell_back(best):
            yield Note(fallback_words(best), f"The design for {problem} is a fallback", tone="bad")
    if errors := Counter(row["error"] for row in record.rows if row["status"] == "failed"):
        points = [f"{counted(count, 'run')}: {error}" for error, count in errors.most_common(_MOST_ERRORS)]
        yield Note("A failed run counts as unsuccessful.", f"{counted(errors.total(), 'run')} failed", points, "bad")
