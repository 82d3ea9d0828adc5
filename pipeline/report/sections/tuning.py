"""What a tuning found."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.analysis.tuning import trial_table, verdict
from pipeline.criterion import COST, Criterion
from pipeline.report.blocks import Block, Figure, Note, Section
from pipeline.report.figures.style import BLUE, PALETTE, axis, level_line, literal
from pipeline.report.record import Record
from pipeline.store.parquet import Row
from pipeline.store.settings import Span
from pipeline.tables import fresh_seeds_table, trials_table
from pipeline.wording import as_overrides, tuning_words

_MOST_ROWS = 30
_DOTS: dict[str, Any] = {"mode": "markers", "marker": {"color": PALETTE[5], "size": 7}}


def tuning_section(record: Record) -> Section:
    plan = record.output.plan
    assert plan.tuning is not None
    trials, found = trial_table(plan, record.rows), verdict(plan, record.rows)
    blocks: list[Block] = [Note("The winner needs every trial. “antpipe resume” finishes the tuning.")]
    if found is not None:
        title, tone = ("Tuned", "good") if found["improves"] else ("The defaults are kept", "")
        blocks = [Note(tuning_words(found), title, [as_overrides(found["tuned"])], tone), fresh_seeds_table(found)]
    if tried := [row for row in trials if row["trial"] and row["against_defaults"]]:
        blocks.append(_history(tried, plan.criterion))
        blocks += [_slice(tried, key, domain, plan.criterion) for key, domain in plan.tuning.space.items()]
        blocks.append(trials_table(trials, list(plan.tuning.space), _MOST_ROWS))
    return Section("Tuning", blocks)


def _against_defaults(criterion: Criterion) -> dict[str, object]:
    return axis(f"{criterion.name.title()} against the defaults", type="log", tickformat=".5~r")


def _history(trials: Sequence[Row], criterion: Criterion) -> Figure:
    numbers, ratios = [row["trial"] for row in trials], [row["against_defaults"] for row in trials]
    line: dict[str, Any] = {"name": "Best so far", "mode": "lines", "line": {"color": BLUE, "shape": "hv"}}
    traces = [
        _DOTS | {"name": "Trial", "x": numbers, "y": ratios},
        line | {"x": numbers, "y": (np.minimum if criterion is COST else np.maximum).accumulate(ratios)},
        level_line("Defaults", 1, numbers[-1]),
    ]
    caption = (
        f"Each trial's geometric mean {criterion.name} on the tuning's own seeds. "
        "A run with nothing feasible counts as far worse."
    )
    return Figure("Trials", caption, traces, {"xaxis": axis("Trial"), "yaxis": _against_defaults(criterion)}, wide=True)


def _slice(trials: Sequence[Row], key: str, domain: Span | list[object], criterion: Criterion) -> Figure:
    is_number = isinstance(domain, Span)
    values = [row[key] if is_number else literal(str(row[key])) for row in trials]
    kind = "category" if not isinstance(domain, Span) else "log" if domain.log else "linear"
    layout = {"xaxis": axis(key, type=kind), "yaxis": _against_defaults(criterion), "showlegend": False}
    dots = _DOTS | {"x": values, "y": [row["against_defaults"] for row in trials]}
    return Figure(f"Trials by {key.removeprefix('algorithm.')}", "The other keys vary too.", [dots], layout, height=300)
