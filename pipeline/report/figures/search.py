"""How one search went."""

import numpy as np

from hydraulics.arrays import Floats
from pipeline.report.blocks import Figure
from pipeline.report.figures import style
from pipeline.report.figures.style import BLUE, PALETTE, VERMILION, Trace, axis
from pipeline.report.record import Curve
from pipeline.wording import with_unit

COLUMNS = ("best_cost", "iteration_best", "least_violation", "concentration", "feasible_share")
_MOST_POINTS = 600


def convergence(curve: Curve, currency: str, best_known: float | None) -> Figure:
    last = curve["evaluations"][-1]
    layout = {"xaxis": style.evaluations_axis(last), "yaxis": axis(with_unit("Cost", currency), hoverformat=",.2f")}
    if not np.isfinite(curve["best_cost"]).any():
        trace = _staircase(curve, "least_violation") | {"name": "Least violation"}
        layout["yaxis"] = axis("Least violation (m of head)", rangemode="tozero")
        return Figure("Convergence", "No design was feasible, so this shows how near one came.", [trace], layout)
    dots = {"name": "Iteration's best", "mode": "markers", "marker": {"color": PALETTE[5], "size": 5, "opacity": 0.7}}
    traces = [_thinned(curve, "iteration_best") | dots, _staircase(curve, "best_cost") | {"name": "Best so far"}]
    if best_known is not None:
        traces.append(style.level_line("Best known", best_known, last))
    return Figure("Convergence", "The cost of feasible designs, after each iteration.", traces, layout)


def hypervolume(curve: Curve) -> Figure:
    caption = (
        "The share that the search's front dominates, of the costs from 0 to the dearest design's and the indices "
        "from 0 to 1. The result keeps fewer points, and has a little less."
    )
    layout = {"xaxis": style.evaluations_axis(curve["evaluations"][-1]), "yaxis": style.hypervolume_axis()}
    line = _thinned(curve, "hypervolume") | {"line": {"color": BLUE}}
    return Figure("Hypervolume", caption, [line], layout, wide=True)


def concentration(curve: Curve) -> Figure:
    feasible = {"name": "Feasible designs", "line": {"color": VERMILION, "width": 1.2, "dash": "dot"}}
    trails = {"name": "Concentration", "line": {"color": BLUE, "width": 2.2}}
    traces = [_thinned(curve, "feasible_share") | feasible, _thinned(curve, "concentration") | trails]
    caption = (
        "Concentration is the mean chance of each decision's likeliest option: at 100% all ants agree. "
        "The dotted line is the share of an iteration's designs that are feasible."
    )
    across, up = style.evaluations_axis(curve["evaluations"][-1]), style.share_axis("Chance or share (%)")
    return Figure("Trail concentration", caption, traces, {"xaxis": across, "yaxis": up})


def _thinned(curve: Curve, name: str) -> Trace:
    count = len(curve[name])
    kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    return _line(curve["evaluations"][kept], curve[name][kept])


def _staircase(curve: Curve, name: str) -> Trace:
    """A curve that only ever steps down is exact with its corners alone."""
    values = curve[name]
    corners = np.isfinite(values) & np.r_[True, values[1:] != values[:-1]]
    corners[-1] = True
    line = {"color": BLUE, "width": 2.2, "shape": "hv"}
    return _line(curve["evaluations"][corners], values[corners]) | {"line": line}


def _line(x: Floats, y: Floats) -> Trace:
    return {"x": x, "y": y, "mode": "lines" if np.isfinite(y).sum() > 1 else "markers"}
