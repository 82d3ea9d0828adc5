"""What is written once a plan's runs are over."""

import json

from hydraulics.evaluation.certificate import certify
from hydraulics.export.writing import handover_files
from hydraulics.problem.decisions.bill import bill_csv
from hydraulics.problem.model import Problem
from pipeline.analysis import paper, sensitivity
from pipeline.analysis.summary import summarise
from pipeline.drawing.sheet import design_sheet
from pipeline.report.page import write_report
from pipeline.running.inputs import Inputs
from pipeline.store.output import Output
from pipeline.store.parquet import Row, rows_to_parquet
from pipeline.store.runs import best_run


def write_runs_table(output: Output, rows: dict[int, Row]) -> None:
    output.write("runs.parquet", rows_to_parquet("runs", [rows[run] for run in sorted(rows)]))


def close_plan(output: Output, inputs: Inputs, saved: dict[int, Row], *, complete: bool) -> None:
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
    for name, table in tables.items():
        output.write(f"{name}.parquet", rows_to_parquet(name, table))
    for name, problem in inputs.problems.items():
        if (best := best_run(rows, name)) is not None:
            _hand_over(output, problem, best)
    write_report(output)


def _hand_over(output: Output, problem: Problem, row: Row) -> None:
    """Write a problem's best design, as read back from the saved file and certified on this machine."""
    design = problem.read_design(output.path / row["folder"] / "design.csv")
    certificate, suffix = certify(problem, design), output.suffix(problem.name)
    if certificate.feasible:
        for name, content in handover_files(problem, design, certificate, suffix).items():
            output.write(name, content)
        output.write(f"bill{suffix}.csv", bill_csv(problem.bill(design)))
    sheet = design_sheet(problem, design, certificate) | {"run_id": row["run_id"]}
    output.write(f"best{suffix}.json", json.dumps(sheet, ensure_ascii=False, separators=(",", ":")).encode())
