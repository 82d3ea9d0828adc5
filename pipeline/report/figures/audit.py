"""The figures of an audit. Blue passes and orange fails, and each runs from light to dark."""

from collections.abc import Sequence

import numpy as np

from hydraulics.audit.survey import Audit
from hydraulics.export.audit_tables import Row, Rows
from pipeline.drawing.geometry import geometry_of
from pipeline.drawing.symbols import MOST_JUNCTIONS
from pipeline.report.blocks import Figure
from pipeline.report.figures.maps import Band, class_map, details, middle
from pipeline.report.figures.style import PALETTE, Trace, axis, literal
from pipeline.wording import number

_PALE, _LIGHT, _BLUE, _ORANGE, _RED = "#d6e8f5", "#86bee2", "#2b7bba", "#f59e42", "#a3300a"
_VELOCITY_STEPS = {"m": (0.5, 1.5, 3), "ft": (2, 5, 10)}
Look = tuple[str, str, float]  # A class's label, colour and size.


def fire_map(audit: Audit, junctions: Rows, title: str, *, wide: bool) -> Figure:
    unit = audit.subject.network.units.flow_unit
    looks = [
        ("Twice the fire flow or more", _PALE, 6), ("Up to twice", _BLUE, 7), ("Fails, with half or more", _ORANGE, 9),
        ("Fails, with under half", _RED, 10),
    ]  # fmt: skip
    by_share = sorted(junctions, key=lambda pair: pair[1]["available_fire_flow"] / pair[1]["fire_flow"])

    def class_of(row: Row) -> int:
        share = row["available_fire_flow"] / row["fire_flow"]
        return int(share < 2 if row["passes"] else 2 + (share < 0.5))

    texts = [
        f"<b>Junction {literal(row['junction'])}</b><br>Available {flow(row['available_fire_flow'])} {unit}"
        f"<br>At {row['fire_flow']:g} {unit}: {_left(audit, row)}"
        for _, row in junctions
    ]
    caption = (
        "The most that can be drawn at each junction, on top of its demand, while all keep their minimum pressure."
    )
    if len(junctions) > MOST_JUNCTIONS:
        caption += f" Only the {MOST_JUNCTIONS:,} weakest junctions have a dot."
    bands = _bands(looks, [(node, class_of(row)) for node, row in by_share[:MOST_JUNCTIONS]])
    geometry, count = geometry_of(audit.subject.network), audit.subject.network.nodes.junction_count
    hover = details([geometry.nodes[node] for node, _ in junctions], texts)
    return class_map(title, caption, geometry.nodes, geometry.routes, count, hover=hover, nodes=bands, wide=wide)


def outage_map(audit: Audit, pipes: Rows, title: str, *, wide: bool) -> Figure:
    unit, tried = audit.subject.network.units.flow_unit, [pair for pair in pipes if pair[1]["passes"] is not None]
    looks = [("No harm", _LIGHT, 1.6), ("Cuts off demand", _ORANGE, 3), ("Leaves others short", _RED, 4.5)]
    classes = [(link, int(row["cut_off_demand"] > 0) if row["passes"] else 2) for link, row in tried]
    texts = [
        f"<b>Pipe {literal(row['pipe'])} out</b><br>{_left(audit, row)}"
        + (f"<br>Cuts off {flow(row['cut_off_demand'])} {unit}" if row["cut_off_demand"] else "")
        for _, row in tried
    ]
    caption = (
        "What the loss of each pipe does. It leaves others short if a junction that still has water falls too low."
    )
    return _link_map(audit, title, caption, _bands(looks, classes), tried, texts, wide)


def velocity_map(audit: Audit, pipes: Rows, title: str, *, wide: bool) -> Figure:
    length = audit.subject.network.units.length_unit
    (low, middling, high), unit = _VELOCITY_STEPS[length], f"{length}/s"
    looks = [
        (f"Under {low} {unit}", _LIGHT, 1.6), (f"{low} to {middling}", _BLUE, 2.4),
        (f"{middling} to {high}", _ORANGE, 3.4), (f"Over {high}", _RED, 4.5),
    ]  # fmt: skip
    classes = [(link, int(np.searchsorted((low, middling, high), row["max_velocity"]))) for link, row in pipes]
    texts = [f"<b>Pipe {literal(row['pipe'])}</b><br>{number(row['max_velocity'], 2)} {unit}" for _, row in pipes]
    caption = "The fastest flow in each pipe, with no fire and no outage."
    return _link_map(audit, title, caption, _bands(looks, classes), pipes, texts, wide)


def tank_levels(audit: Audit, title: str, *, wide: bool) -> Figure:
    network, operation = audit.subject.network, audit.operation
    names, hours = np.array(network.nodes.ids)[network.nodes.is_tank].tolist(), np.array(operation.times) / 3600
    traces: list[Trace] = [
        {
            "name": literal(name),
            "x": hours,
            "y": levels,
            "mode": "lines",
            "line": {"color": PALETTE[place % len(PALETTE)]},
        }
        for place, (name, levels) in enumerate(zip(names, np.transpose(operation.levels), strict=True))
    ]
    level = axis(f"Level ({network.units.length_unit})", rangemode="tozero")
    layout = {"xaxis": axis("Hours"), "yaxis": level, "showlegend": True}
    return Figure(title, "The water's depth in each tank.", traces, layout, wide=wide)


def flow(value: float | None) -> str:
    return f"{value:.3g}" if value is not None and value < 100 else number(value)


def _left(audit: Audit, row: Row) -> str:
    if row["least_pressure"] is None and row["critical_junction"]:
        return f"water {'cannot leave' if row['passes'] else 'cannot reach'} {literal(row['critical_junction'])}"
    if row["least_pressure"] is None:
        return "no junction has water" if row["passes"] else "EPANET finds no solution"
    unit = audit.cases.fires.limits.usual_unit
    return f"{number(row['least_pressure'] * unit.per_head, 1)} {unit.name} at {literal(row['critical_junction'])}"


def _bands(looks: Sequence[Look], classes: Sequence[tuple[int, int]]) -> list[Band]:
    return [Band(*look, [each for each, own in classes if own == place]) for place, look in enumerate(looks)]


def _link_map(
    audit: Audit, title: str, caption: str, bands: list[Band], rows: Rows, texts: list[str], wide: bool
) -> Figure:
    geometry, count = geometry_of(audit.subject.network), audit.subject.network.nodes.junction_count
    hover = details([middle(geometry.routes[link]) for link, _ in rows], texts)
    return class_map(title, caption, geometry.nodes, geometry.routes, count, hover=hover, links=bands, wide=wide)
