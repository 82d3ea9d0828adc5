"""A grid's configurations against each other, across their seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from pipeline.criterion import COST, Criterion, found_feasible
from pipeline.report.blocks import Figure
from pipeline.report.figures import style
from pipeline.report.figures.style import PALETTE, Trace, axis, literal
from pipeline.report.record import Curve
from pipeline.store.parquet import Row
from pipeline.wording import with_unit

_SAMPLES = 240
# Lines differ in more than colour, for print and for colour-blind readers.
_DASHES = ("solid", "7px,3px", "2px,2px", "9px,3px,2px,3px")


class Seeds(NamedTuple):
    """The runs of one configuration. One that failed, or found nothing feasible, has no curve."""

    label: str
    threshold: float  # The most that a successful run may cost.
    runs: Sequence[tuple[Row, Curve | None]]


def cost_quartiles(curves: Sequence[Curve | None], evaluations: Floats, criterion: Criterion = COST) -> Floats:
    """The quartiles of the best value so far. A run with nothing feasible yet counts as the worst."""
    costs = np.full((len(curves), len(evaluations)), np.inf)
    for row, curve in zip(costs, curves, strict=True):
        if curve is not None:
            best = np.r_[
                np.inf, np.where(np.isnan(curve["best_cost"]), np.inf, criterion.sign * curve[criterion.curve])
            ]
            row[:] = best[np.searchsorted(curve["evaluations"], evaluations, "right")]
    costs.sort(axis=0)
    # np.quantile would give NaN for a finite value that stands next to an infinite one.
    places = np.array([0.25, 0.5, 0.75]) * (len(curves) - 1)
    below, above = costs[np.floor(places).astype(int)], costs[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        return criterion.sign * np.where(np.isfinite(above), below + (above - below) * (places % 1)[:, None], np.nan)


def first_success(run: Row, curve: Curve | None, threshold: float) -> float | None:
    """The evaluations that a run needed to succeed. Only a run whose final design is certified counts."""
    if not found_feasible(run) or run["cost"] > threshold:
        return None
    reached = () if curve is None else curve["evaluations"][curve["best_cost"] <= threshold]
    return float(min([run["evaluations_to_best"], *reached[:1]]))


def median_curves(
    groups: Sequence[Seeds], criterion: Criterion, currency: str, best_known: float | None, remark: str
) -> Figure:
    bands, lines = [], []
    for place, group in enumerate(groups):
        evaluations = np.unique(np.linspace(0, _last(group), _SAMPLES).round())
        low, median, high = cost_quartiles([curve for _, curve in group.runs], evaluations, criterion)
        known = np.isfinite(high)
        bands.append(
            {
                "x": np.r_[evaluations[known], evaluations[known][::-1]],
                "y": np.r_[low[known], high[known][::-1]],
                "mode": "lines",
                "line": {"width": 0},
                "fill": "toself",
                "fillcolor": style.translucent(PALETTE[place], 0.14),
                "legendgroup": str(place),
                "showlegend": False,
                "hoverinfo": "skip",
            }
        )
        lines.append(line_look(group.label, place, "linear") | {"x": evaluations, "y": median})
    if best_known is not None and criterion is COST:
        lines.append(style.level_line("Best known", best_known, max(map(_last, groups))))
    caption = (
        f"The median of the best {criterion.name} so far, in a band between the quartiles of the seeds. "
        f"A line starts once over half of the seeds have a feasible design. {remark}"
    )
    up = axis(with_unit("Best cost", currency), hoverformat=",.0f") if criterion is COST else style.hypervolume_axis()
    layout = _layout(groups, up)
    return Figure("Convergence across seeds", caption, bands + lines, layout, height=420, wide=True)


def success_curves(groups: Sequence[Seeds], remark: str) -> Figure:
    traces = []
    for place, group in enumerate(groups):
        needed = (first_success(run, curve, group.threshold) for run, curve in group.runs)
        times = sorted(time for time in needed if time is not None)
        shares = np.r_[0 : len(times) + 1, len(times)] / len(group.runs)
        traces.append(line_look(group.label, place, "hv") | {"x": [0, *times, _last(group)], "y": shares})
    caption = f"The share of seeds that have succeeded within a number of evaluations. {remark}"
    layout = _layout(groups, style.share_axis("Successful runs (%)"))
    return Figure("Success against evaluations", caption, traces, layout, height=340, wide=True)


def _last(group: Seeds) -> int:
    return max(int(run["evaluations"] or 0) for run, _ in group.runs)


def line_look(label: str, place: int, shape: str) -> Trace:
    line = {"color": PALETTE[place], "width": 2, "dash": _DASHES[place % len(_DASHES)], "shape": shape}
    return {"name": literal(label), "legendgroup": str(place), "mode": "lines", "line": line}


def _layout(groups: Sequence[Seeds], yaxis: dict[str, object]) -> dict[str, object]:
    legend = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top", "tracegroupgap": 0}
    return {
        "xaxis": style.evaluations_axis(max(map(_last, groups))),
        "yaxis": yaxis,
        "legend": legend,
        "showlegend": True,
    }
