"""The sections that only a sensitivity study or a reproduction has."""

from collections.abc import Iterator, Sequence

from pipeline.analysis.paper import compare_experiments
from pipeline.report.blocks import Block, Note, Section, Table
from pipeline.report.figures.studies import INDEX_NAMES, beside_the_paper, sensitivity_indices
from pipeline.report.record import Record
from pipeline.store.parquet import Row
from pipeline.wording import MISSING, number, rate, signed


def sensitivity_section(record: Record) -> Section:
    studies: dict[str, list[Row]] = {}
    for row in record.output.table("sensitivity"):
        studies.setdefault(row["study"], []).append(row)
    blocks = [block for rows in studies.values() for block in (sensitivity_indices(rows), _indices(rows))]
    return Section("Sensitivity", blocks or [Note("The indices need every run. “antpipe resume” finishes the study.")])


def _indices(rows: Sequence[Row]) -> Table:
    cells = [
        [row["parameter"], INDEX_NAMES[row["index"]], *(number(row[key], 3) for key in ("value", "low", "high"))]
        for row in sorted(rows, key=lambda row: (row["index"], -row["value"]))
    ]
    return Table("Indices", ["Parameter", "Index", "Value", "95% interval from", "to"], cells, (0, 1))


def reproduction_section(record: Record) -> Section:
    return Section("The paper beside ours", list(_reproduction(record)))


def _reproduction(record: Record) -> Iterator[Block]:
    experiments = compare_experiments(record.output.plan, record.rows)
    headings = [
        "Experiment",
        "Optimum found\npaper",
        "ours (95% interval)",
        "Mean cost (USD)\npaper",
        "ours",
        "Mean evaluations\npaper",
        "ours",
        "Verdict",
    ]
    means = ("paper_mean_cost", "mean_cost", "paper_mean_evaluations", "mean_evaluations")
    rows = [
        [
            row["title"],
            f"{row['paper_successes']}/{row['paper_runs']}" if row["paper_runs"] else MISSING,
            rate(row["successes"], row["runs"], row["success_low"], row["success_high"]),
            *(number(row[key]) for key in means),
            row["verdict"],
        ]
        for row in experiments
    ]
    yield Table("The experiments of Maier et al. (2003)", headings, rows, (0, 7))
    yield from beside_the_paper(experiments)
    if designs := record.output.table("table5"):
        headings = ["Design", "Cost (USD)", "Paper's margin (ft)", "Ours (ft)", "EPANET says", "Verdict"]
        rows = [
            [
                row["design"],
                number(row["cost"]),
                signed(row["paper_margin"], 2),
                signed(row["margin"]),
                "feasible" if row["feasible"] else "infeasible",
                "matches" if row["matches"] else "differs",
            ]
            for row in designs
        ]
        yield Table("The New York designs of its Table 5", headings, rows, (0, 4, 5))
