"""A grid's configurations on one problem, side by side."""

from collections.abc import Iterator, Sequence

from pipeline.analysis.paper import PUBLISHED
from pipeline.analysis.summary import success_threshold
from pipeline.criterion import COST, found_feasible, gap
from pipeline.report.blocks import Block, Figure, Section
from pipeline.report.figures.heat import Outcome, heat_maps
from pipeline.report.figures.seeds import Seeds, median_curves, success_curves
from pipeline.report.figures.style import PALETTE
from pipeline.report.record import Record
from pipeline.store.parquet import Row
from pipeline.tables import Table, fronts_table
from pipeline.wording import cost_decimals, counted, number, rate, with_unit

_MOST_ROWS = 200
# Each curve is a file to open, so this bounds the time that a problem's figures take.
_MOST_CURVES = 1_000


def grid_sections(record: Record, problem: str) -> Iterator[Section]:
    plan, ranking = record.output.plan, record.ranking(problem)
    if not ranking:
        return
    blocks: list[Block] = [fronts_table(ranking[:_MOST_ROWS]) if plan.front else _summary(record, problem, ranking)]
    if any(row["feasible"] for row in ranking):
        blocks += _curves(record, problem, ranking)
        if plan.sensitivity is None:  # A study's samples are scattered, and fill no grid.
            blocks += heat_maps(list(_outcomes(record, ranking)), of_fronts=bool(plan.front))
    yield Section("Comparison" + f": {problem}" * (len(plan.problems) > 1), blocks)


def _label(record: Record, row: Row) -> str:
    plan = record.output.plan
    experiment = str(plan.configurations[row["configuration"]].experiment)
    label = str(row["label"])
    return label.replace(experiment, PUBLISHED[experiment].title) if plan.kind == "reproduce" else label


def _summary(record: Record, problem: str, ranking: Sequence[Row]) -> Table:
    entry, reference = record.output.plan.problems[problem], record.references.get(problem)
    digits, compared = cost_decimals(reference), len(ranking) > 1
    headings = [
        "Configuration",
        "Success (95% interval)",
        "Feasible",
        *(with_unit(name, entry.currency) for name in ("Least cost", "Median cost", "Quartile range")),
        "Found at",
        "Seconds",
        *["Against the leader"] * compared,
    ]
    rows = [
        [
            _label(record, row),
            rate(row["successes"], row["runs"], row["success_low"], row["success_high"]),
            number(row["feasible"]),
            number(row["best_cost"], digits),
            number(row["median_cost"], digits),
            number(row["q3_cost"] - row["q1_cost"] if row["feasible"] else None, digits),
            number(row["median_evaluations_to_best"]),
            number(row["median_seconds"], 2),
            *[row["comparison"]] * compared,
        ]
        for row in ranking[:_MOST_ROWS]
    ]
    caption = "No run found a feasible design."
    if any(row["feasible"] for row in ranking):
        tolerances = " or ".join(f"{100 * share:g}%" for share in sorted({row["success_tolerance"] for row in ranking}))
        source = "the least in this grid" if entry.best_known is None else "the best known"
        caption = (
            f"A run succeeds when it finds a feasible design at most {tolerances} above the reference cost, "
            f"{number(reference, 2)} {entry.currency}, which is {source}. Costs are those of the "
            "feasible runs. “Found at” is the median evaluation at which they found their best design."
        )
    if compared:
        caption += (
            " The leader's runs have the best mean rank, by cost and then, at equal costs, by evaluations. "
            "“Worse” is by Mann-Whitney tests, corrected for all pairs so that at most 5% of grids have a false one."
        )
    if len(ranking) > _MOST_ROWS:
        caption += f" These are the best {_MOST_ROWS} of {len(ranking):,}; summary.parquet has them all."
    return Table(f"Summary of {counted(len(ranking), 'configuration')}", headings, rows, (0, 8), caption=caption)


def _curves(record: Record, problem: str, ranking: Sequence[Row]) -> list[Figure]:
    shown = sorted(ranking[: len(PALETTE)], key=lambda row: row["configuration"])
    most_seeds = _MOST_CURVES // len(shown)
    plan = record.output.plan
    columns = dict.fromkeys(("best_cost", plan.criterion.curve))
    groups = [
        Seeds(
            _label(record, row),
            success_threshold(row["reference_cost"], row["success_tolerance"]),
            [
                (run, record.curve(run, *columns) if found_feasible(run) else None)
                for run in record.runs_of[row["configuration"]][:most_seeds]
            ],
        )
        for row in shown
    ]
    remark = f"These are the best {len(shown)} of {len(ranking):,} configurations." * (len(shown) < len(ranking))
    if any(row["runs"] > most_seeds for row in shown):
        remark += f" Each line draws on its first {most_seeds:,} seeds."
    entry = plan.problems[problem]
    figures = [median_curves(groups, plan.criterion, entry.currency, entry.best_known, remark)]
    return figures + [success_curves(groups, remark)] * any(row["successes"] and not plan.front for row in shown)


def _outcomes(record: Record, ranking: Sequence[Row]) -> Iterator[Outcome]:
    for row in sorted(ranking, key=lambda row: row["configuration"]):
        varied, reference = record.output.plan.configurations[row["configuration"]].varied, row["reference_cost"]
        threshold = success_threshold(reference, row["success_tolerance"])
        for run in record.runs_of[row["configuration"]]:
            own_gap = gap(record.output.plan.criterion.loss(run), record.reference_losses.get(run["problem"]))
            yield Outcome(varied, own_gap, COST.loss(run) <= threshold)
