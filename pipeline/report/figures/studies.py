"""Estimates with their intervals: sensitivity indices, and the paper's figures beside ours."""

from collections.abc import Sequence
from typing import Any

from pipeline.report.blocks import Figure
from pipeline.report.figures.style import BLUE, PALETTE, VERMILION, Trace, axis, interval, named_axis, share_axis
from pipeline.store.parquet import Row
from pipeline.tables import INDEX_NAMES

_METHODS = {
    "morris": (
        "μ* (% of the reference cost)",
        "Morris's μ* is the mean size of a parameter's effect on cost, scaled to its whole range.",
    ),
    "sobol": (
        "Sobol index (share of the variance in cost)",
        "The first-order index is a parameter's effect alone, and the total index adds its interactions.",
    ),
}
_APART = 0.14  # Two series stand this far to each side of their row.


def sensitivity_indices(rows: Sequence[Row]) -> Figure:
    """`rows` are those of one study."""
    kinds = list(dict.fromkeys(row["index"] for row in rows))
    names = [row["parameter"] for row in sorted(rows, key=lambda row: -row["value"]) if row["index"] == kinds[-1]]
    traces = []
    for place, kind in enumerate(kinds):
        own = [row for row in rows if row["index"] == kind]
        values, lows, highs = ([row[key] for row in own] for key in ("value", "low", "high"))
        levels = [names.index(row["parameter"]) + _APART * (2 * place + 1 - len(kinds)) for row in own]
        dots = _dots(INDEX_NAMES[kind], values, levels, PALETTE[place], ("circle", "diamond")[place])
        traces.append(dots | {"error_x": interval(values, lows, highs, PALETTE[place])})
    title, meaning = (words.replace("cost", rows[0].get("response", "cost")) for words in _METHODS[rows[0]["method"]])
    layout = {"xaxis": axis(title, rangemode="tozero", zeroline=True, hoverformat=".3f"), "yaxis": _rows_axis(names)}
    caption = f"{meaning} Bars are 95% bootstrap intervals."
    return Figure(f"Sensitivity of {rows[0]['study']}", caption, traces, layout, 130 + 44 * len(names), wide=True)


def beside_the_paper(rows: Sequence[Row]) -> list[Figure]:
    def pair(theirs: list[float | None], ours: list[Any]) -> list[Trace]:
        return [
            _dots("Maier et al. (2003)", theirs, [row - _APART for row in range(len(rows))], VERMILION, "diamond"),
            _dots("antpipe", ours, [row + _APART for row in range(len(rows))], BLUE, "circle"),
        ]

    rates = [row["successes"] / row["runs"] for row in rows]
    success = pair([row["paper_successes"] / row["paper_runs"] if row["paper_runs"] else None for row in rows], rates)
    lows, highs = [row["success_low"] for row in rows], [row["success_high"] for row in rows]
    success[1]["error_x"] = interval(rates, lows, highs, BLUE)
    effort = pair([row["paper_mean_evaluations"] for row in rows], [row["mean_evaluations"] for row in rows])
    yaxis, height = _rows_axis([row["title"] for row in rows]), 130 + 44 * len(rows)
    return [
        Figure(
            "Optimum found",
            "Bars are 95% Wilson intervals.",
            success,
            {"xaxis": share_axis("Runs that found the optimum (%)"), "yaxis": yaxis},
            height,
        ),
        Figure(
            "Evaluations needed",
            "Ours is the mean over the runs that found the optimum, and is absent if none did.",
            effort,
            {"xaxis": axis("Mean evaluations", rangemode="tozero", nticks=5), "yaxis": yaxis},
            height,
        ),
    ]


def _dots(name: str, values: Sequence[float | None], levels: list[float], colour: str, symbol: str) -> Trace:
    marker = {"color": colour, "size": 10, "symbol": symbol}
    return {
        "name": name,
        "x": values,
        "y": levels,
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "x+name",
        "cliponaxis": False,
    }


def _rows_axis(names: list[str]) -> dict[str, Any]:
    return named_axis("", names, range=[len(names) - 0.5, -0.5], showline=False, tickcolor="#fff") | {"showgrid": True}
