"""The sections that only a sensitivity study or a reproduction has."""

from pipeline.analysis.paper import compare_experiments
from pipeline.analysis.sensitivity import analyse
from pipeline.criterion import fell_back
from pipeline.report.blocks import Block, Note, Section
from pipeline.report.figures.studies import beside_the_paper, sensitivity_indices
from pipeline.report.record import Record
from pipeline.store.parquet import grouped
from pipeline.tables import experiments_table, indices_table, table_5


def sensitivity_section(record: Record) -> Section:
    plan, indices = record.output.plan, record.output.table("sensitivity")
    if indices and any(map(fell_back, record.rows)) and len(record.rows) == len(plan.runs):
        indices = analyse(plan, record.rows)  # An older release has saved indices that take a fallback for a find.
    studies = grouped(indices, "study").values()
    blocks = [block for rows in studies for block in (sensitivity_indices(rows), indices_table(rows))]
    return Section("Sensitivity", blocks or [Note("The indices need every run. “antpipe resume” finishes the study.")])


def reproduction_section(record: Record) -> Section:
    experiments, designs = compare_experiments(record.output.plan, record.rows), record.output.table("table5")
    blocks: list[Block] = [experiments_table(experiments), *beside_the_paper(experiments)]
    return Section("The paper beside ours", [*blocks, table_5(designs)] if designs else blocks)
