"""What is written once a plan's runs are over."""

import contextlib
import json
import shutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydraulics.audit.comparison import beside_as_built
from hydraulics.audit.reasons import size_reasons
from hydraulics.evaluation.certificate import Progress, certify
from hydraulics.export.geojson import design_geojson
from hydraulics.export.writing import handover_files
from hydraulics.problem.decisions.bill import bill_csv
from hydraulics.problem.decisions.pipe_file import OpenBoundaryError
from hydraulics.problem.model import Problem
from hydraulics.problem_file.loading import builtin_problems
from pipeline.analysis import paper, sensitivity, tuning
from pipeline.analysis.summary import summarise
from pipeline.criterion import fell_back, found_feasible
from pipeline.drawing.pumping_sheet import pumping_sheet
from pipeline.drawing.sheet import design_sheet
from pipeline.experiments.fronts import write_front
from pipeline.experiments.remedies import write_diagnosis
from pipeline.report.comparison_tables import comparison_files
from pipeline.report.page import write_report
from pipeline.report.record import Record
from pipeline.running.inputs import Inputs
from pipeline.store.output import EASED, Output
from pipeline.store.parquet import FORMAT_VERSION, Row, rows_to_parquet
from pipeline.store.runs import Certified, best_run
from pipeline.tables import fallback_words

# Finding why each pipe has its size may take this share of the search's time, within these bounds.
_REASONS_SHARE, _REASONS_SECONDS = 0.1, (3.0, 60.0)


def write_runs_table(output: Output, rows: dict[int, Row]) -> None:
    output.write("runs.parquet", rows_to_parquet("runs", [rows[run] for run in sorted(rows)]))


def close_plan(
    output: Output, inputs: Inputs, saved: dict[int, Row], certified: Mapping[str, Certified], progress: Progress,
    *, complete: bool,
) -> None:  # fmt: skip
    """`certified` holds, by problem, a design that this process has certified already."""
    if not saved:
        return
    plan, rows = output.plan, [saved[run] for run in sorted(saved)]
    write_runs_table(output, saved)
    tables = {}
    if plan.kind != "run":
        tables["summary"] = summarise(plan, rows)
    if plan.sensitivity is not None and complete:
        tables["sensitivity"] = sensitivity.analyse(plan, rows)
    if plan.kind == "reproduce":
        tables |= {"reproduction": paper.compare_experiments(plan, rows), "table5": paper.check_table_5()}
    if plan.tuning is not None:
        tables["trials"] = tuning.trial_table(plan, rows)
        if found := tuning.verdict(plan, rows):
            output.write("tuning.json", json.dumps({"format_version": FORMAT_VERSION} | found, indent=1).encode())
            output.write("tuned.json", json.dumps(found["tuned"], indent=1).encode())
    if comparison := Record(output).comparison:
        for name, content in comparison_files(comparison).items():
            output.write(name, content)
    for name, table in tables.items():
        output.write(f"{name}.parquet", rows_to_parquet(name, table))
    for name, problem in inputs.problems.items():
        if (best := best_run(rows, name)) is not None:
            with contextlib.suppress(OpenBoundaryError):  # `label_rejections` tells the user.
                _hand_over(output, problem, best, certified.get(name), progress)
    if plan.front:
        write_front(output, inputs.problems, rows)
    write_report(output)


def _hand_over(output: Output, problem: Problem, row: Row, known: Certified | None, progress: Progress) -> None:
    """Write a problem's best design, as read back from the saved file and certified on this machine."""
    design = problem.read_design(output.path / row["folder"] / "design.csv")
    certificate = known[1] if known and np.array_equal(known[0], design) else certify(problem, design, progress)
    suffix = output.suffix(problem.name)
    reasons, findings = None, dict[str, Any]()
    shutil.rmtree(output.path / f"{EASED}{suffix}", ignore_errors=True)  # A resumed folder has a new best design.
    if certificate.feasible:
        reasons = size_reasons(problem, design, float(np.clip(_REASONS_SHARE * row["seconds"], *_REASONS_SECONDS)))
        for name, content in handover_files(problem, design, certificate, suffix).items():
            output.write(name, content)
        output.write(f"best{suffix}.geojson", design_geojson(problem, design, certificate, reasons))
        output.write(f"bill{suffix}.csv", bill_csv(problem.bill(design, certificate.cost, certificate.measures)))
        # The diameters in a benchmark's file are no network that anyone built.
        if output.plan.problems[problem.name].source not in builtin_problems():
            findings["beside_as_built"] = [each._asdict() for each in beside_as_built(problem, design)]
    elif not row["feasible"]:  # Else it passed in an earlier release, and `label_rejections` tells the user.
        findings["diagnosis"] = write_diagnosis(output, problem, row, design, certificate)
    if problem.period_case:
        findings["pumping"] = pumping_sheet(problem, design, feasible=certificate.feasible)
    label = f"best{suffix}.fallback.txt"
    if fell_back(row):
        output.write(label, f"{fallback_words(row)}\n".encode())
    else:  # A resumed folder may have gained a design that was found.
        (output.path / label).unlink(missing_ok=True)
    of_run = {"run_id": row["run_id"], "run_cost": row["cost"], "found_feasible": found_feasible(row)}
    sheet = design_sheet(problem, design, certificate, reasons) | findings | of_run
    output.write_sheet("best", problem.name, sheet)
