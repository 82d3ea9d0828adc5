"""Heat maps over two of a grid's settings."""

import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeline.report.blocks import Figure
from pipeline.report.figures.style import literal, named_axis
from pipeline.wording import counted

_MOST_LABELLED_LEVELS, _MOST_TICKS = 10, 16
# Tukey's far-out values lie this many quartile ranges beyond a quartile.
_FAR_OUT = 3
_SHADES = [[0, "#f1f6fb"], [0.5, "#6baed6"], [1, "#08306b"]]


class Outcome(NamedTuple):
    """One run, for the purposes of a heat map."""

    varied: dict[str, Any]
    gap: float  # How much worse it is than the reference, in percent. Infinite if it found nothing feasible.
    succeeded: bool


def heat_maps(outcomes: Sequence[Outcome], *, of_fronts: bool = False) -> list[Figure]:
    """Over the two settings with the most values, or none if fewer than two vary."""
    keys = dict.fromkeys(key for outcome in outcomes for key in outcome.varied)
    levels = {key: _levels([outcome.varied[key] for outcome in outcomes if key in outcome.varied]) for key in keys}
    varying = sorted((key for key in keys if len(levels[key]) > 1), key=lambda key: -len(levels[key]))
    if len(varying) < 2:
        return []
    across, up, *pooled = varying
    cells: dict[tuple[str, str], list[Outcome]] = {}
    for outcome in outcomes:
        cells.setdefault((str(outcome.varied.get(across)), str(outcome.varied.get(up))), []).append(outcome)
    grid = [[cells.get((str(x), str(y)), []) for x in levels[across]] for y in levels[up]]
    hover = [
        [
            f"{literal(f'{across}={x}')}<br>{literal(f'{up}={y}')}<br>{counted(len(runs), 'run')}"
            for x, runs in zip(levels[across], row, strict=True)
        ]
        for y, row in zip(levels[up], grid, strict=True)
    ]
    layout = {"xaxis": _axis(across, levels[across]), "yaxis": _axis(up, levels[up])}
    remark = f" Each cell pools all values of {', '.join(pooled)}." if pooled else ""

    def figure(title: str, caption: str, scale: str, values: list[list[float]], digits: str, **look: Any) -> Figure:
        trace = {
            "type": "heatmap",
            "z": values,
            "text": hover,
            "colorscale": _SHADES,
            "hoverongaps": False,
            "hovertemplate": f"<b>%{{z:{digits}}}%</b><br>%{{text}}<extra></extra>",
            "colorbar": {
                "title": {"text": scale, "side": "right", "font": {"size": 13}},
                "thickness": 12,
                "outlinewidth": 0,
            },
        }
        if len(levels[across]) <= _MOST_LABELLED_LEVELS:
            trace |= {"texttemplate": f"%{{z:{digits}}}%", "textfont": {"size": 12}, "xgap": 2, "ygap": 2}
        return Figure(title, caption + remark, [trace | look], layout)

    gaps = [[statistics.median([run.gap for run in runs] or [math.inf]) for runs in row] for row in grid]
    rates = [[100 * statistics.fmean([run.succeeded for run in runs] or [math.nan]) for runs in row] for row in grid]
    better = "better" if of_fronts else "cheaper"
    blank = f"Darker is {better}. A cell is blank if half of its runs or more found nothing feasible."
    ends, beyond = _colour_range([gap for row in gaps for gap in row])
    if beyond:
        blank += f" Cells {' or '.join(beyond)} lie far from the rest, and take the colour at that end of the scale."
    if of_fronts:
        scale = "Below the greatest hypervolume (%)"
        return [figure("Median hypervolume by setting", blank, scale, gaps, ".2f", reversescale=True, **ends)]
    return [
        figure("Median cost by setting", blank, "Above the reference cost (%)", gaps, ".2f", reversescale=True, **ends),
        figure(
            "Success by setting", "Darker succeeds more often.", "Successful runs (%)", rates, ".0f", zmin=0, zmax=100
        ),
    ]


def _colour_range(gaps: list[float]) -> tuple[dict[str, float], list[str]]:
    """The ends of a scale that leaves out far-out values, and the words for what lies beyond them."""
    # Each value counts once, or a grid that mostly hits the record would have no quartile range.
    values = np.unique(np.round([gap for gap in gaps if math.isfinite(gap)], 2))
    if len(values) < 3:
        return {}, []
    # The quartiles are rounded away from the side in question, so that an outlier cannot move its own fence.
    first, third = np.quantile(values, [0.25, 0.75], method="lower")
    usual = values[values <= third + _FAR_OUT * (third - first)]
    first, third = np.quantile(values, [0.25, 0.75], method="higher")
    usual = usual[usual >= first - _FAR_OUT * (third - first)]
    if len(usual) == len(values):
        return {}, []
    # A margin keeps the outliers' colour apart from that of the last usual cell.
    margin = (usual[-1] - usual[0]) / 4
    low, high = float(max(values[0], usual[0] - margin)), float(min(values[-1], usual[-1] + margin))
    beyond = [f"below {low:.2f}%"] * bool(values[0] < low) + [f"above {high:.2f}%"] * bool(values[-1] > high)
    return {"zmin": low, "zmax": high}, beyond


def _levels(values: list[Any]) -> list[Any]:
    """Numbers in rising order, and anything else in the order of the grid."""
    distinct = list({str(value): value for value in values}.values())
    return sorted(distinct) if all(isinstance(value, int | float) for value in distinct) else distinct


def _axis(key: str, levels: list[Any]) -> dict[str, Any]:
    step = math.ceil(len(levels) / _MOST_TICKS)
    names = [f"{level:.6g}" if isinstance(level, float) else str(level) for level in levels]
    return named_axis(key, names[::step], showline=False, ticks="") | {"tickvals": list(range(0, len(levels), step))}
