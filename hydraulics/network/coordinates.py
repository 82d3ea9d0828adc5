"""Where a file puts its nodes, and the bends of its links."""

import cmath
from collections.abc import Iterator

from hydraulics.network.model import Network


def file_places(network: Network) -> tuple[dict[str, complex], dict[str, list[complex]]]:
    """The place of each node that has one, and the vertices of every link, by ID."""
    coordinates, vertices = dict(_points(network, "COORDINATES")), {name: list[complex]() for name in network.links.ids}
    if len(set(coordinates.values())) < 2:  # Some tools write 0, 0 for every node.
        return {}, vertices
    for name, point in _points(network, "VERTICES"):
        vertices.get(name, []).append(point)
    return coordinates, vertices


def _points(network: Network, section: str) -> Iterator[tuple[str, complex]]:
    """A line that holds no point is passed over, since the hydraulics do not depend on it."""
    for _, words in network.source.entries(section):
        try:
            point = complex(float(words[1]), float(words[2]))
        except (IndexError, ValueError):
            continue
        if cmath.isfinite(point):
            yield words[0], point
