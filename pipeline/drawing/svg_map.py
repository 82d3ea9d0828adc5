"""map.svg: a still picture of one run's design. Every run makes one, so the layout is worked out once."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from hydraulics.arrays import Designs
from hydraulics.evaluation.certificate import Certificate
from hydraulics.network.model import Network
from hydraulics.problem.model import Problem
from pipeline.drawing.geometry import Point, geometry_of
from pipeline.drawing.sheet import junction_margins, link_states
from pipeline.drawing.symbols import INK, MUTED, Mark, Stroke, marks, strokes, symbol_scale
from pipeline.wording import least_margin

_MAP_WIDTH, _MAP_HEIGHT, _LEGEND_WIDTH = 640, 520, 190
_BORDER, _HEADING, _LEGEND_LINE = 24, 72, 18
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Each is drawn from a node's place, with r as its radius.
_OUTLINES = {
    "square": "m-{r} -{r}h{d}v{d}h-{d}z",
    "diamond": "m0 -{r}l{r} {r}l-{r} {r}l-{r} -{r}z",
    "circle": "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0 -{d} 0",
    "x": "m-{r} -{r}l{d} {d}m0 -{d}l-{d} {d}",
}


class _Paths(NamedTuple):
    nodes: list[str]
    links: list[str]


def map_svg(problem: Problem, design: Designs, certificate: Certificate) -> bytes:
    try:
        return _document(*_drawing(problem, design, certificate))
    except Exception as error:  # A search's result must not be lost for want of its picture.
        return _document(_text(_BORDER, 34, f"The map could not be drawn: {error!r}"), _HEADING)


def _document(content: str, height: int) -> bytes:
    width = _MAP_WIDTH + _LEGEND_WIDTH + 3 * _BORDER
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="12" '
        f'fill="{INK}" stroke-linejoin="round">\n'
        f'<rect width="100%" height="100%" fill="#fff"/>\n{content}\n</svg>\n'
    ).encode()


def _drawing(problem: Problem, design: Designs, certificate: Certificate) -> tuple[str, int]:
    network, units = problem.network, problem.network.units
    paths, scale = _paths(network), symbol_scale(len(network.links.ids))
    lines = strokes(*link_states(problem, design), units.diameter_unit)
    unit, per_head = problem.pressure_unit
    points = marks(junction_margins(certificate, per_head), network.nodes.is_tank.tolist(), unit)
    verdict = "Feasible" if certificate.feasible else "Infeasible"
    if certificate.margin is not None:
        margin, node = least_margin(certificate.to_json(0), units.length_unit)
        is_figure = margin[0] in "+−"
        verdict += f". The least margin is {margin}, at junction {node}." if is_figure else f". {node}: {margin}."
    heading = f"{problem.name}: {certificate.cost:,.2f} {problem.currency}"
    parts = [
        _text(_BORDER, 30, heading, 'font-size="17" font-weight="bold"'),
        _text(_BORDER, 50, verdict, f'fill="{MUTED}"'),
        *(_line(line, "".join([paths.links[link] for link in line.links]), scale) for line in lines),
        *(_points(mark, [paths.nodes[node] for node in mark.nodes], scale) for mark in points),
        *_legend(lines, points),
    ]
    legend_height = _LEGEND_LINE * (len(lines) + len(points) + 1)
    return "\n".join(parts), _HEADING + max(_MAP_HEIGHT, legend_height) + _BORDER


@lru_cache(maxsize=8)
def _paths(network: Network) -> _Paths:
    geometry = geometry_of(network)
    scale = min(_MAP_WIDTH / max(geometry.width, 1), _MAP_HEIGHT / max(geometry.height, 1))
    left = _BORDER + (_MAP_WIDTH - geometry.width * scale) / 2
    bottom = _HEADING + (_MAP_HEIGHT + geometry.height * scale) / 2

    def through(*points: Point) -> str:
        return "M" + " ".join(f"{left + x * scale:.1f} {bottom - y * scale:.1f}" for x, y in points)

    return _Paths([through(node) for node in geometry.nodes], [through(*route) for route in geometry.routes])


def _legend(lines: list[Stroke], points: list[Mark]) -> Iterator[str]:
    left = _MAP_WIDTH + 2 * _BORDER
    for row, entry in enumerate([*lines, None, *reversed(points)]):
        level = _HEADING + _LEGEND_LINE * row + 6
        if isinstance(entry, Stroke):
            yield _line(entry, f"M{left} {level}h30", 1)
        elif isinstance(entry, Mark):
            yield _points(entry, [f"M{left + 15} {level}"], 1)
        if entry is not None:
            yield _text(left + 40, level + 4, entry.label)


def _line(stroke: Stroke, path: str, scale: float) -> str:
    width = stroke.width * scale
    dashes = " ".join(f"{dash * scale:.1f}" for dash in stroke.dashes) or "none"
    return _path(path, "none", stroke.colour, width, f'stroke-dasharray="{dashes}"')


def _points(mark: Mark, places: list[str], scale: float) -> str:
    radius = round(mark.size * (scale if mark.shape in ("circle", "x") else 1) / 2, 1)
    outline = _OUTLINES[mark.shape].format(r=radius, d=2 * radius)
    edge, width = (mark.colour, 2.5 * scale) if mark.shape == "x" else (MUTED, 0.6 * scale)
    return _path(outline.join(places) + outline, mark.colour, edge, width)


def _path(steps: str, fill: str, stroke: str, width: float, style: str = "") -> str:
    return f'<path d="{steps}" fill="{fill}" stroke="{stroke}" stroke-width="{width:.1f}" {style}/>'


def _text(x: int, y: int, words: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{html.escape(_NOT_IN_XML.sub("?", words))}</text>'
