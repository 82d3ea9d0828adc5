"""A front to click through, and what a few points along it survive."""

import shlex
from collections.abc import Iterator
from typing import Any

from hydraulics.measures.built_in import built_in_measures
from pipeline.drawing.front_sheet import FIRST_CODE
from pipeline.drawing.sheet import Sheet
from pipeline.drawing.symbols import INK, Stroke, strokes, symbol_scale
from pipeline.report.blocks import Chooser, Figure, Note, Section
from pipeline.report.figures.maps import MAP_AXES, joined, xy
from pipeline.report.figures.network import routes_of, stroke_look
from pipeline.report.figures.style import BLUE, VERMILION, Trace, axis
from pipeline.report.record import Record
from pipeline.tables import bill_table, front_table
from pipeline.wording import counted, measured, money, with_unit


def front_sections(record: Record, problem: str) -> Iterator[Section]:
    output, several = record.output, len(record.output.plan.problems) > 1
    title, front, best = "Front" + f": {problem}" * several, output.sheet("front", problem), output.best(problem)
    if front is None or best is None:
        if any(row["feasible"] and row["problem"] == problem for row in record.rows):
            yield Section(title, [Note("The front is drawn when “antpipe resume” finishes the folder.")])
        return
    points, routes = front["points"], routes_of(best)
    first = points["point"].index(next((row["point"] for row in front["along"] if row["name"] == "Knee"), 1))
    # As if each kind were one link, so that all designs share one legend.
    actions, diameters = zip(*front["kinds"], strict=True)
    kinds = strokes(actions, diameters, front["units"]["diameter"])
    command = "antpipe pick ." + f" --problem {shlex.quote(problem)}" * several
    content = {
        "points": [_point(front, place, command) for place in range(len(points["point"]))], "routes": routes,
        "codes": [chr(FIRST_CODE + kind.links[0]) for kind in kinds], "first": first,
        "headings": bill_table((), front["units"], with_sizes=True).headings,
    }  # fmt: skip
    figures = _front(front, first), _map(best, routes, kinds, points["links"][first])
    yield Section(title, [*figures, Chooser(content), front_table(front)])


def _title(front: Sheet) -> str:
    measure = built_in_measures().get(front["index"])
    return measure.title if measure else str(front["index"])


def _point(front: Sheet, place: int, command: str) -> dict[str, Any]:
    keys = "point", "cost", "index", "links", "bill"
    point, cost, index, links, bill = (front["points"][key][place] for key in keys)
    table, name = bill_table(bill, front["units"], with_sizes=True), _title(front)
    return {
        "title": f"Point {point}: {money(cost, front['units']['currency'])}. {name} {measured(index)}.", "links": links,
        "bill": table.rows, "total": table.total, "command": f"{command} --point {point} -o point-{point}",
    }  # fmt: skip


def _front(front: Sheet, chosen: int) -> Figure:
    points, built = front["points"], front["as_built"]
    traces: list[Trace] = [
        {
            "name": "Front", "x": points["cost"], "y": points["index"], "customdata": points["point"],
            "mode": "markers", "marker": {"color": BLUE, "size": 6},
            "hovertemplate": "Point %{customdata}<br>%{x:,.2f}<br>%{y:.5~r}<extra></extra>",
        }
    ]  # fmt: skip
    if built and None not in (built["cost"], built["index"]):
        look = {"mode": "markers", "marker": {"color": INK, "size": 11, "symbol": "diamond"}}
        traces.append(look | {"name": built["name"], "x": [built["cost"]], "y": [built["index"]]})
    ring = {"color": VERMILION, "size": 15, "symbol": "circle-open", "line": {"width": 3}}
    place = {"x": [points["cost"][chosen]], "y": [points["index"][chosen]]}
    traces.append(place | {"name": "Chosen", "mode": "markers", "marker": ring, "hoverinfo": "skip"})
    shown = f"{len(points['cost']):,} of " * (len(points["cost"]) < front["size"]) + counted(front["size"], "point")
    caption = f"{shown}, each certified in EPANET. Click one for its map and its bill. " + (
        "As built, a pipe to be sized counts at the price of its nearest size."
        if built
        else "The file has only placeholders for diameters, so there is no network as built."
    )
    across = axis(with_unit("Cost", front["units"]["currency"]), exponentformat="SI", hoverformat=",.2f")
    layout = {"xaxis": across, "yaxis": axis(_title(front), hoverformat=".5~r"), "showlegend": True}
    return Figure(f"Cost against {front.get('index_heading', 'resilience')}", caption, traces, layout, height=520)


def _map(best: Sheet, routes: list[list[Any]], kinds: list[Stroke], links: str) -> Figure:
    members: dict[int, list[int]] = {}
    for link, code in enumerate(links):
        members.setdefault(ord(code) - FIRST_CODE, []).append(link)
    scale, nodes = symbol_scale(len(routes)), best["nodes"]
    traces = [joined(routes, members.get(kind.links[0], [])) | stroke_look(kind, scale) for kind in kinds]
    look = {"name": "Tank or reservoir", "mode": "markers", "marker": {"color": INK, "size": 10, "symbol": "square"}}
    traces.append(xy(nodes["place"][len(nodes["margin"]) :]) | look)
    layout = MAP_AXES | {"hovermode": False, "legend": {"orientation": "v", "x": 1, "y": 0.95, "yanchor": "top"}}
    return Figure("The chosen design", "Shade and width show a pipe's diameter.", traces, layout, height=520)
