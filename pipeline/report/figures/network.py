"""The map of a design."""

import textwrap
from collections.abc import Iterator
from typing import Any

from pipeline.drawing.geometry import EXTENT
from pipeline.drawing.sheet import Sheet, shown_margins
from pipeline.drawing.symbols import INK, MOST_JUNCTIONS, MUTED, Stroke, marks, strokes, symbol_scale
from pipeline.report.blocks import Figure
from pipeline.report.figures.maps import MAP_AXES, Band, class_map, details, joined, middle, xy
from pipeline.report.figures.style import PALETTE, Trace, literal
from pipeline.wording import counted, is_unreal, margin_words, number, signed

_MOST_LABELS, _LABEL_GAP = 4, 0.04 * EXTENT
_LABEL_LOOK = {
    "axref": "x", "ayref": "y", "standoff": 4, "arrowwidth": 0.8, "arrowhead": 0, "arrowcolor": INK,
    "bgcolor": "#fff", "bordercolor": MUTED, "borderpad": 3, "font": {"size": 12},
}  # fmt: skip
_LEGEND = {
    "orientation": "v", "x": 1.01, "y": 0.96, "yanchor": "top", "itemwidth": 40, "tracegroupgap": 14,
    "groupclick": "toggleitem",
}  # fmt: skip


def network_map(sheet: Sheet) -> Figure:
    nodes, routes = sheet["nodes"], routes_of(sheet)
    caption = (
        "Shade and width show a pipe's diameter. A junction's margin is its spare head over its minimum "
        "pressure, in its worst load case. Hover over a pipe for why it has its size. Drag to zoom, "
        "double-click to zoom out, and click the legend to hide a group."
    )
    if len(nodes["margin"]) > MOST_JUNCTIONS:
        caption += f" Only the {MOST_JUNCTIONS:,} junctions with the least margin have a dot."
    if placed := sheet["network"]["placed_nodes"]:
        caption += f" The file has no coordinates for {counted(placed, 'node')}, so their places are schematic."
    layout = MAP_AXES | {"legend": _LEGEND, "margin": {"t": 10}, "annotations": list(_critical_labels(sheet))}
    traces = [*_pipes(sheet, routes), *_nodes(sheet), _link_details(sheet, routes), _node_details(sheet)]
    return Figure("Map", caption, traces, layout, height=560 if len(routes) < 50 else 720, wide=True)


def reasons_map(sheet: Sheet) -> Figure | None:
    """None unless pipes are sized by more than one load case."""
    reasons, routes = sheet["links"].get("reason", ()), routes_of(sheet)
    members: dict[str, list[int]] = {}
    for link, reason in enumerate(reasons):
        if reason and reason["case"]:
            members.setdefault(reason["case"], []).append(link)
    if len(members) < 2:
        return None
    bands = [
        Band(f"{case} ({len(links):,})", PALETTE[place % len(PALETTE)], 3, links)
        for place, (case, links) in enumerate(sorted(members.items(), key=lambda pair: -len(pair[1])))
    ]
    caption = (
        "A load case that fails in EPANET when a pipe alone is one size smaller. Hover for the scenario and "
        "the junction. A grey pipe has no smaller size, or no such scenario was found."
    )
    places, junctions, hover = sheet["nodes"]["place"], len(sheet["nodes"]["margin"]), _link_details(sheet, routes)
    return class_map("Why each pipe has its size", caption, places, routes, junctions, hover=hover, links=bands)


def routes_of(sheet: Sheet) -> list[list[Any]]:
    places, links = sheet["nodes"]["place"], sheet["links"]
    ends = zip(links["start"], links["vertices"], links["end"], strict=True)
    return [[places[start], *vertices, places[end]] for start, vertices, end in ends]


def _why(reason: dict[str, Any] | None) -> str:
    return "<br>" + "<br>".join(map(literal, textwrap.wrap(reason["words"], 60))) if reason else ""


def _group(title: str) -> Trace:
    return {"legendgroup": title, "legendgrouptitle": {"text": f"<b>{title}</b>"}, "hoverinfo": "skip"}


def _pipes(sheet: Sheet, routes: list[list[Any]]) -> Iterator[Trace]:
    scale = symbol_scale(len(routes))
    for stroke in strokes(sheet["links"]["action"], sheet["links"]["diameter"], sheet["units"]["diameter"]):
        yield joined(routes, stroke.links) | _group("Links") | stroke_look(stroke, scale)


def stroke_look(stroke: Stroke, scale: float) -> Trace:
    dash = ",".join(f"{dash * scale:.1f}px" for dash in stroke.dashes) or "solid"
    line = {"color": stroke.colour, "width": stroke.width * scale, "dash": dash}
    return {"name": stroke.label, "mode": "lines", "line": line}


def _nodes(sheet: Sheet) -> Iterator[Trace]:
    nodes, scale = sheet["nodes"], symbol_scale(len(sheet["links"]["id"]))
    margins, unit = shown_margins(sheet)
    for order, mark in enumerate(marks(margins, nodes["is_tank"], unit)):
        size = mark.size * (max(scale, 0.55) if mark.shape in ("circle", "x") else 0.9)
        edge = {"color": MUTED, "width": 0.6 * scale}
        marker = {"symbol": mark.shape, "color": mark.colour, "size": size, "line": edge}
        look = {"name": mark.label, "mode": "markers", "marker": marker, "legendrank": 2000 - order}
        yield xy([nodes["place"][node] for node in mark.nodes]) | _group("Nodes") | look


def _link_details(sheet: Sheet, routes: list[list[Any]]) -> Trace:
    links, units = sheet["links"], sheet["units"]
    node_names, currency = [literal(name) for name in sheet["nodes"]["id"]], literal(units["currency"])

    reasons = links.get("reason") or [None] * len(routes)

    def describe(link: int) -> str:
        action, name = links["action"][link], literal(links["id"][link])
        ends = f"{node_names[links['start'][link]]} to {node_names[links['end'][link]]}"
        if action in ("pump", "valve"):
            return f"<b>{action.title()} {name}</b><br>{ends}"
        size, former = (f"{links[key][link]:g} {units['diameter']}" for key in ("diameter", "former_diameter"))
        work = {
            "size": f"New, {size}",
            "replace": f"Replace {former} with {size}",
            "duplicate": f"Lay {size} beside {former}",
            "clean": f"Clean, {size}",
            "keep": f"Existing, {size}",
        }[action]
        cost = "" if action == "keep" else f"<br>{number(links['cost'][link], 2)} {currency}"
        length = f"{number(links['length'][link], 1)} {units['length']}"
        return f"<b>Pipe {name}</b><br>{work}<br>{length}, {ends}{cost}{_why(reasons[link])}"

    return details([middle(route) for route in routes], [describe(link) for link in range(len(routes))])


def _node_details(sheet: Sheet) -> Trace:
    nodes, unit, (margins, typed) = sheet["nodes"], sheet["units"]["length"], shown_margins(sheet)
    cut_off = {found["element"] for found in sheet["certificate"]["violations"] if found["kind"] == "cut_off"}

    def describe(node: int) -> str:
        name, height = literal(nodes["id"][node]), f"{number(nodes['elevation'][node], 1)} {unit}"
        if node >= len(nodes["margin"]):
            kind, quantity = ("Tank", "Elevation") if nodes["is_tank"][node] else ("Reservoir", "Head")
            return f"<b>{kind} {name}</b><br>{quantity} {height}"
        margin = "" if margins[node] is None else f"<br>Margin {signed(margins[node])} {typed}"
        if nodes["id"][node] in cut_off or is_unreal(nodes["margin"][node], unit):
            margin = "<br>Cut off from its water" if nodes["id"][node] in cut_off else "<br>No water reaches it"
        return f"<b>Junction {name}</b>{margin}<br>Elevation {height}"

    return details(nodes["place"], [describe(node) for node in range(len(nodes["id"]))])


def _critical_labels(sheet: Sheet) -> Iterator[dict[str, Any]]:
    """Each label stands clear of the network, on its nearer side, and above the label before it."""
    nodes, unit = sheet["nodes"], sheet["units"]["length"]
    cases = [case for case in sheet["certificate"]["cases"] if case["critical_node"] is not None]
    margins: dict[int, str] = {}
    for case in sorted(cases, key=lambda case: case["margin"]):
        margins.setdefault(nodes["id"].index(case["critical_node"]), margin_words(case, unit))
    width, floors = max(x for x, _ in nodes["place"]), {"left": 0.0, "right": 0.0}
    for node in sorted(list(margins)[:_MOST_LABELS], key=lambda node: nodes["place"][node][1]):
        x, y = nodes["place"][node]
        anchor, beside = ("left", width + _LABEL_GAP) if 2 * x > width else ("right", -_LABEL_GAP)
        level = max(y, floors[anchor]) + _LABEL_GAP
        floors[anchor] = level + _LABEL_GAP
        text = f"Critical node {literal(nodes['id'][node])}<br>{margins[node]}"
        yield _LABEL_LOOK | {"x": x, "y": y, "ax": beside, "ay": level, "xanchor": anchor, "text": text}
