"""What all maps share, and the map that colours its links or junctions by class."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pipeline.drawing.symbols import INK, MUTED, symbol_scale
from pipeline.report.blocks import Figure
from pipeline.report.figures.style import Trace, literal

Points = Sequence[Any]
GREY = "#b9c0c7"
MAP_AXES = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}, "showlegend": True}


class Band(NamedTuple):
    """Links or nodes that look alike."""

    label: str
    colour: str
    size: float
    members: Sequence[int]


def xy(points: Points) -> Trace:
    return {"x": [point[0] for point in points], "y": [point[1] for point in points]}


def joined(routes: Sequence[Points], links: Sequence[int]) -> Trace:
    """One line with gaps between its links. A trace for each would take minutes on a city."""
    return xy([point for link in links for point in (*routes[link], (None, None))])


def middle(route: Points) -> tuple[int, int]:
    before, after = route[(len(route) - 1) // 2], route[len(route) // 2]
    return (before[0] + after[0]) // 2, (before[1] + after[1]) // 2


def details(points: Points, texts: list[str]) -> Trace:
    """Points that answer to hovering. As an unseen line they are one element of the page, not one each."""
    unseen = {"mode": "lines", "line": {"width": 0}, "showlegend": False}
    return xy(points) | unseen | {"hovertext": texts, "hoverinfo": "text"}


def class_map(
    title: str, caption: str, places: Points, routes: Sequence[Points], junctions: int, *, hover: Trace,
    links: Sequence[Band] = (), nodes: Sequence[Band] = (), wide: bool = True,
) -> Figure:  # fmt: skip
    """Links that are in no band are grey. Later bands are drawn on top."""
    scale, banded = symbol_scale(len(routes)), {link for band in links for link in band.members}
    others = Band("", GREY, 1.2, [link for link in range(len(routes)) if link not in banded])
    traces = [
        joined(routes, band.members)
        | _named(band)
        | {"mode": "lines", "line": {"color": band.colour, "width": band.size * scale}}
        for band in (others, *links)
        if band.members
    ]
    sources = Band("Tank or reservoir", INK, 10 / scale, range(junctions, len(places)))
    for band in (band for band in (*nodes, sources) if band.members):
        look = {"color": band.colour, "size": band.size * scale, "line": {"color": MUTED, "width": 0.5 * scale}}
        marker = look | {"symbol": "square" if band is sources else "circle"}
        traces.append(
            xy([places[node] for node in band.members]) | _named(band) | {"mode": "markers", "marker": marker}
        )
    return Figure(
        title, caption, [*traces, hover], MAP_AXES | {"legend": {"y": 0, "yanchor": "top"}}, 620 if wide else 520, wide
    )


def _named(band: Band) -> Trace:
    return {"name": literal(band.label), "showlegend": bool(band.label), "hoverinfo": "skip"}
