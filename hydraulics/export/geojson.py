"""GeoJSON, for a GIS. Its coordinates are the network file's own, so the GIS must be told their reference system."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.epanet.codes import LinkType
from hydraulics.evaluation.certificate import Certificate
from hydraulics.evaluation.findings import Violation
from hydraulics.network.coordinates import file_places
from hydraulics.network.model import Network
from hydraulics.problem.model import Problem

Properties = dict[str, Any]


def geojson(network: Network, nodes: Mapping[int, Properties], links: Iterable[tuple[int, Properties]]) -> bytes:
    """A feature for every node, and for each entry of `links`. One that the file gives no place has no geometry."""
    (places, vertices), ids, units = file_places(network), network.nodes.ids, network.units

    def feature(points: list[complex | None], properties: Properties) -> Properties:
        pairs = [[point.real, point.imag] for point in points if point is not None]
        shape, coordinates = ("Point", pairs[:1] and pairs[0]) if len(points) == 1 else ("LineString", pairs)
        geometry = {"type": shape, "coordinates": coordinates} if len(pairs) == len(points) else None
        known = {key: None if _is_unknown(value) else value for key, value in properties.items()}
        return {"type": "Feature", "geometry": geometry, "properties": known}

    def features() -> Iterator[Properties]:
        for link, properties in links:
            name, start, end = network.links.ids[link], ids[network.links.start[link]], ids[network.links.end[link]]
            kind = (
                "pipe"
                if network.links.is_pipe[link]
                else "pump"
                if network.links.kind[link] == LinkType.PUMP
                else "valve"
            )
            common = {"id": name, "kind": kind, "from": start, "to": end}
            yield feature([places.get(start), *vertices[name], places.get(end)], common | properties)
        for node, name in enumerate(ids):
            source = "tank" if network.nodes.is_tank[node] else "reservoir"
            kind, elevation = (
                "junction" if node < network.nodes.junction_count else source,
                network.nodes.elevation[node],
            )
            yield feature([places.get(name)], {"id": name, "kind": kind, "elevation": elevation} | nodes.get(node, {}))

    named = {"length": units.length_unit, "diameter": units.diameter_unit, "flow": units.flow_unit}
    collection = {"type": "FeatureCollection", "units": named, "features": list(features())}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def _is_unknown(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def design_geojson(
    problem: Problem, design: Designs, certificate: Certificate, reasons: Mapping[int, Violation | None]
) -> bytes:
    """`reasons` holds what fails when a decision point is one size smaller."""
    network, links, choices = problem.network, problem.network.links, problem.choices
    rows = dict(zip(np.sort(choices.link).tolist(), problem.pipes.rows(design), strict=True))
    point_of = dict(zip(choices.link.tolist(), choices.point.tolist(), strict=True))

    def properties(link: int) -> Properties:
        if not links.is_pipe[link]:
            return {}
        row, reason, former = rows.get(link), reasons.get(point_of.get(link, -1)), links.diameter[link]
        return {
            "action": row.action if row else "keep", "diameter": row.diameter if row else former,
            "former_diameter": former, "length": links.length[link], "cost": round(row.cost, 2) if row else 0.0,
            "smaller_fails_in": reason and reason.scenario, "smaller_fails_at": reason and reason.element,
        }  # fmt: skip

    margins = {node: {"margin": round(margin, 4)} for node, margin in enumerate(certificate.junction_margins.tolist())}
    return geojson(network, margins, ((link, properties(link)) for link in range(len(links.ids))))
