"""An output folder's results in the terminal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline.analysis.across_problems import Comparison
from pipeline.analysis.summary import UNDECIDED, WORSE, summary_order
from pipeline.analysis.tuning import trial_table, verdict
from pipeline.cli.design_view import show_certificate
from pipeline.cli.terminal import say, show, show_table
from pipeline.criterion import fell_back
from pipeline.report.comparison_tables import costs_table, pairs_table
from pipeline.report.record import Record
from pipeline.store.location import shown
from pipeline.store.output import TRACEBACK, Output
from pipeline.store.parquet import Row, grouped, read_rows
from pipeline.store.runs import best_run
from pipeline.tables import (
    bill_table,
    energy_table,
    experiments_table,
    fallback_words,
    fallbacks_remark,
    fresh_seeds_table,
    front_table,
    fronts_table,
    indices_table,
    overrun_remark,
    schedule_table,
    table_5,
    trials_table,
)
from pipeline.wording import (
    MISSING,
    as_overrides,
    counted,
    diagnosis_lines,
    money,
    number,
    rate,
    solver_words,
    tuning_words,
)

_MOST_RUNS, _MOST_CONFIGURATIONS, _MOST_PIPES, _MOST_ERRORS, _MOST_TRIALS = 12, 24, 12, 5, 8


def show_results(output: Output, rows: Sequence[Row]) -> None:
    plan = output.plan
    if plan.kind == "reproduce":
        experiments = experiments_table(output.table("reproduction"), narrow=True)
        show(experiments, titled=True)
        say(experiments.caption)
        show(table_5(output.table("table5")), titled=True)
    elif plan.tuning is not None:
        show(trials_table(trial_table(plan, rows), list(plan.tuning.space), _MOST_TRIALS), titled=True)
        if found := verdict(plan, rows):
            show(fresh_seeds_table(found), titled=True)
            say(f"\n{tuning_words(found)}\n{as_overrides(found['tuned'])}", "green" if found["improves"] else "yellow")
    else:
        if len(rows) <= _MOST_RUNS:
            _show_runs(rows, labelled=len(plan.configurations) > 1)
        if indices := output.table("sensitivity"):
            for study in grouped(indices, "study").values():
                show(indices_table(study), titled=True)
        elif (summary := output.table("summary")) and plan.front:
            show(fronts_table(summary[:_MOST_CONFIGURATIONS]), titled=True)
        elif summary:
            _show_summary(summary)
        for problem in plan.problems:
            _show_best(output, problem, best_run(rows, problem))
            if front := output.sheet("front", problem):
                table = front_table(front)
                show(replace(table, title=f"Along the front of {counted(front['size'], 'point')}"), titled=True)
                say(table.caption)
        if comparison := Record(output).comparison:
            show_comparison(comparison)
    if exhausted := sum(row["stopped"] == "exhausted" for row in rows):
        who = "The search" if len(plan.runs) == 1 else f"{exhausted:,} of {counted(len(rows), 'run')}"
        say(f"\n{who} ended early, having seen every design that the problem allows.")
    if len(plan.runs) > 1 and (remark := fallbacks_remark(rows)):
        say(f"\n{remark}", "yellow")
    if remark := overrun_remark(rows):
        say(f"\n{remark}", "yellow")
    errors = Counter(row["error"] for row in rows if row["error"])
    for error, runs in errors.most_common(_MOST_ERRORS):
        say(f"\n{counted(runs, 'run')} failed: {error}", "red")
        row = next(row for row in rows if row["error"] == error)
        if own := output.own_traceback(row):
            say(own)
        if (trace := output.path / row["folder"] / TRACEBACK).is_file():
            say(f"Traceback  {shown(trace)}")


def show_comparison(comparison: Comparison) -> None:
    costs = costs_table(comparison)
    show(replace(costs, rows=costs.rows[:_MOST_CONFIGURATIONS]), titled=True)
    say(costs.caption)
    if len(comparison.problems) > 1:
        show(replace(pairs := pairs_table(comparison), rows=pairs.rows[:_MOST_RUNS]), titled=True)
    for warning in comparison.warnings:
        say(f"Warning: {warning}", "yellow")


def _show_runs(rows: Sequence[Row], *, labelled: bool) -> None:
    has_fronts = "hypervolume" in rows[0]

    def cells(row: Row) -> list[object]:
        result = row["status"] if row["status"] == "failed" else "feasible" if row["feasible"] else "infeasible"
        first = number(row["hypervolume"], 6) if has_fronts else number(row["evaluations_to_best"])
        if fell_back(row):
            result, first = "fallback", MISSING
        figures = [first, number(row["evaluations"]), number(row["seconds"], 1)]
        return [row["label"] if labelled else row["run_id"], row["seed"], money(row["cost"]), result, *figures]

    say()
    headings = ["run", "seed", "cost", "result", "hypervolume" if has_fronts else "found at", "evaluations", "seconds"]
    show_table(headings, map(cells, rows), (0, 3))


def _show_summary(summary: Sequence[Row]) -> None:
    shown = sorted(summary, key=lambda row: (row["problem"], summary_order(row)))
    compared = len(summary) > len({row["problem"] for row in summary})
    headings = ["configuration", "success (95%)", "feasible", "median cost", "quartile range", "found at"]

    def cells(row: Row) -> list[object]:
        return [
            row["label"], rate(row["successes"], row["runs"], row["success_low"], row["success_high"]), row["feasible"],
            money(row["median_cost"]), number(row["q3_cost"] - row["q1_cost"] if row["feasible"] else None),
            number(row["median_evaluations_to_best"]), *[row["comparison"]] * compared,
        ]  # fmt: skip

    say()
    show_table(headings + ["against the leader"] * compared, map(cells, shown[:_MOST_CONFIGURATIONS]), (0, 6))
    if len(shown) > _MOST_CONFIGURATIONS:
        say(f"... and {len(shown) - _MOST_CONFIGURATIONS:,} more in summary.parquet.")
    goals = {
        (row["problem"], row["reference_cost"], row["success_tolerance"]) for row in summary if row["reference_cost"]
    }
    for problem, reference, tolerance in sorted(goals):
        say(f"Success on {problem} is a feasible cost at most {100 * tolerance:g}% above {money(reference)}.")
    if any(row["comparison"] == WORSE for row in summary):
        say("Runs rank by cost. Between equal costs, fewer evaluations break the tie.")
    if undecided := sum(row["comparison"] == UNDECIDED for row in summary):
        say(f"The seeds are too few to tell {counted(undecided, 'configuration')} from the leader.")


def _show_best(output: Output, problem: str, run: Row | None) -> None:
    sheet = output.best(problem)
    if sheet is None or run is None:
        return
    certificate, units = sheet["certificate"], sheet["units"]
    title = "Cheapest design" if output.plan.front else "Best design"
    title = "Fallback design" if fell_back(run) else title
    title = title if certificate["feasible"] else "No feasible design was found. The least violating one"
    say(f"\n{title} for {problem}: {money(certificate['cost'], units['currency'])} ({sheet['run_id']})", "bold")
    if fell_back(run):
        say(fallback_words(run), "yellow")
    say(solver_words(run))
    built = [row for row in read_rows(output.path / sheet["run_id"] / "design.parquet") if row["action"] != "keep"]
    if 0 < len(built) <= _MOST_PIPES:
        work = (f"{row['action']} {row['pipe']} at {row['diameter']:g} {units['diameter']}" for row in built)
        say(f"{', '.join(work)}.")
    say()
    if sheet["bill"]:
        show(bill_table(sheet["bill"], units))
    else:
        say("Nothing needs to be built." if certificate["feasible"] else "It builds nothing.")
    if pumping := sheet.get("pumping"):
        if 0 < len(pumping["timetable"]) <= _MOST_CONFIGURATIONS:
            show(table := schedule_table(pumping), titled=True)
            say(table.caption)
        show(energy_table(pumping, units["currency"]), titled=True)
        for note in pumping.get("notes", ()):
            say(note)
    say()
    show_certificate(certificate, units["length"], sheet.get("beside_as_built", ()))
    if diagnosis := sheet.get("diagnosis"):
        say("\nWhy nothing passes", "bold red")
        say("\n".join(diagnosis_lines(diagnosis, shown(output.path))))
