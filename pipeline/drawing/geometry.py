"""Where a network's nodes and links are drawn."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hydraulics.network.coordinates import file_places
from hydraulics.network.model import Network

# The longer side of a drawing. Whole numbers up to this are short to write, and fine enough to zoom in on.
EXTENT = 100_000
Point = tuple[int, int]


@dataclass(frozen=True)
class Geometry:
    """x runs east and y north, both from 0."""

    nodes: list[Point]
    routes: list[list[Point]]  # Each link from its start, through its vertices, to its end.
    width: int
    height: int
    placed: int  # The nodes that the file gives no place of their own.


@lru_cache(maxsize=8)
def geometry_of(network: Network) -> Geometry:
    links, (coordinates, vertices) = network.links, file_places(network)
    places = np.array([coordinates.get(name, np.nan) for name in network.nodes.ids], complex)
    if placed := int(np.isnan(places).sum()):
        from pipeline.drawing.layout import complete_layout

        places = complete_layout(places, links.start, links.end, links.length)
    everything = np.array([*places, *(point for points in vertices.values() for point in points)])
    corner = complex(everything.real.min(), everything.imag.min())
    width, height = float(np.ptp(everything.real)), float(np.ptp(everything.imag))
    scale = EXTENT / max(width, height)

    def on_sheet(place: complex) -> Point:
        return round((place.real - corner.real) * scale), round((place.imag - corner.imag) * scale)

    nodes = [on_sheet(place) for place in places.tolist()]
    routes = [
        [nodes[start], *map(on_sheet, vertices[name]), nodes[end]]
        for name, start, end in zip(links.ids, links.start.tolist(), links.end.tolist(), strict=True)
    ]
    return Geometry(nodes, routes, round(width * scale), round(height * scale), placed)
