"""Algorithms side by side over several problems."""

import numpy as np

from hydraulics.arrays import Floats
from pipeline.analysis.across_problems import TARGETS, Comparison
from pipeline.criterion import COST
from pipeline.report.blocks import Block, Figure, Note, Section
from pipeline.report.comparison_tables import costs_table, friedman_words, pairs_table
from pipeline.report.figures.seeds import line_look
from pipeline.report.figures.style import BLUE, PALETTE, axis, named_axis, share_axis

_MOST_RANKED, _MOST_CORNERS = 30, 300


def comparison_section(comparison: Comparison) -> Section:
    blocks: list[Block] = [Note("", "Compare with care", comparison.warnings, "bad")] if comparison.warnings else []
    blocks.append(costs_table(comparison))
    if len(comparison.problems) > 1:
        blocks += [_mean_ranks(comparison), pairs_table(comparison)]
    shown = [comparison.algorithms[place] for place in comparison.ranking[: len(PALETTE)]]
    efforts = {name: comparison.efforts(name) for name in shown}
    is_cost = comparison.criterion is COST
    goal = "above its best known cost, or else the least found" if is_cost else "below the greatest hypervolume found"
    for column, unit in enumerate(("evaluations", "seconds")):
        blocks.append(_targets({name: (each[column], each[2]) for name, each in efforts.items()}, unit, goal))
    return Section("Across problems", blocks)


def _mean_ranks(comparison: Comparison) -> Figure:
    places = comparison.ranking[:_MOST_RANKED]
    dots = {
        "x": comparison.test.mean_ranks[places],
        "y": list(range(len(places))),
        "mode": "markers",
        "marker": {"color": BLUE, "size": 11},
        "hoverinfo": "x",
    }
    layout = {
        "xaxis": axis("Mean rank: less is better", range=[0.8, len(comparison.algorithms) + 0.2]),
        "yaxis": named_axis("", [comparison.algorithms[place] for place in places], autorange="reversed"),
    }
    return Figure("Mean ranks", friedman_words(comparison), [dots], layout, height=130 + 26 * len(places), wide=True)


def _targets(efforts: dict[str, tuple[Floats, Floats]], unit: str, goal: str) -> Figure:
    last = max(float(effort[np.isfinite(effort)].max(initial=1e-3)) for effort, _ in efforts.values())
    traces = []
    for place, (name, (effort, weights)) in enumerate(efforts.items()):
        order = np.argsort(effort)[: np.isfinite(effort).sum()]
        kept = np.unique(np.linspace(0, len(order) - 1, min(len(order), _MOST_CORNERS)).round().astype(int))
        reached, shares = np.maximum(effort[order], 1e-4)[kept], np.r_[0, weights[order].cumsum()[kept]]
        traces.append(
            line_look(name, place, "hv")
            | {"x": np.r_[reached[:1] if len(kept) else last, reached, 1.5 * last], "y": np.r_[shares, shares[-1]]}
        )
    caption = (
        f"The share of all runs' targets that are reached. Each problem has {len(TARGETS)}, from {TARGETS[0]:.0%} to "
        f"{TARGETS[-1]:.2%} {goal}. At most {len(PALETTE)} algorithms are drawn."
    )
    layout = {
        "xaxis": axis(unit.title(), type="log", dtick=1),
        "yaxis": share_axis("Targets reached"),
        "showlegend": True,
    }
    return Figure(
        f"Targets against {unit}", caption, traces, layout | {"legend": {"y": -0.25, "yanchor": "top"}}, height=440
    )
