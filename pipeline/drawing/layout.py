"""Places for nodes that have no coordinates: a drawing whose distances follow those along the pipes.

Pivot MDS (Brandes and Pich) gives the outline, and stress majorisation untangles it. Both look at a node's
neighbours and a few pivots only, so the work grows with the size of the network and not with its square.
A place is a complex number, x + iy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from hydraulics.arrays import Flags, Floats, Indices

Places = NDArray[np.complex128]
Springs = tuple[Indices, Indices, Floats]  # The node that moves, the one that holds it, and their distance.

_FEWEST_PIVOTS, _PIVOT_PAIRS = 20, 40_000
_FEWEST_ROUNDS, _MOST_ROUNDS, _SPRING_MOVES = 25, 300, 3_000_000


def complete_layout(given: Places, start: Indices, end: Indices, length: Floats) -> Places:
    """Fill in the places that are NaN. The others stay where they are, unless they are all one point."""
    graph = _graph(len(given), start, end, length)
    springs = _neighbour_springs(graph)
    drawn = _draw(graph, springs)
    known = np.isfinite(given)
    if len(np.unique(given[known])) < 2:
        return drawn
    # Turn, mirror and scale the drawing onto the known nodes, then hang each other node on the nearest one.
    target = given[known] - given[known].mean()
    drawn = max(drawn, drawn.conj(), key=lambda way: float(abs(np.vdot(way[known], target))))
    scale = float(target.std() / drawn[known].std())
    drawn = drawn * scale * np.exp(1j * np.angle(np.vdot(drawn[known], target)))
    *_, anchor = csgraph.dijkstra(graph, indices=known.nonzero()[0], min_only=True, return_predecessors=True)
    node, holder, distance = springs
    loose = ~known[node]
    springs = node[loose], holder[loose], distance[loose] * scale
    return _relax(given[anchor] + (drawn - drawn[anchor]), springs, ~known)


def _graph(count: int, start: Indices, end: Indices, length: Floats) -> Any:
    """Lengths are evened out, so that pumps and short pipes stay visible. Separate parts are joined."""
    typical = np.median(length[length > 0]) if (length > 0).any() else 1.0
    pairs, first = np.unique(np.sort([start, end], axis=0), axis=1, return_index=True)
    graph = sparse.csr_matrix((np.sqrt(np.clip(length[first] / typical, 0.25, 9)), pairs), (count, count))
    heads = np.unique(csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    graph += sparse.csr_matrix((np.full(len(heads) - 1, 3.0), (heads[:-1], heads[1:])), (count, count))
    return graph + graph.T


def _neighbour_springs(graph: Any) -> Springs:
    """Between nodes one and two links apart. The second kind fans out the branches of a tree."""
    linked = graph.sign()
    ways = linked @ linked
    mean_length = (graph @ linked + linked @ graph).multiply(ways.power(-1))
    pairs = (graph + mean_length - mean_length.multiply(linked)).tocoo()
    apart = (pairs.row != pairs.col) & (pairs.data > 0)
    return pairs.row[apart], pairs.col[apart], pairs.data[apart]


def _draw(graph: Any, neighbours: Springs) -> Places:
    count = graph.shape[0]
    pivots, rows, nearest = [0], [], np.full(count, np.inf)
    for _ in range(min(count, max(_FEWEST_PIVOTS, _PIVOT_PAIRS // count))):
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
        pivots.append(int(nearest.argmax()))
    distances = np.array(rows)
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, strengths, axes = np.linalg.svd(centred, full_matrices=False)
    places = axes[0] * np.sqrt(strengths[0]) + 1j * axes[1] * np.sqrt(strengths[1])
    pivot, node = np.nonzero(distances)
    holder, distance = np.array(pivots)[pivot], distances[pivot, node]
    places *= distance.sum() / np.abs(places[node] - places[holder]).sum()
    # Twin leaves start at one place, where nothing would push them apart.
    places += 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(count))
    springs = (np.r_[node, neighbours[0]], np.r_[holder, neighbours[1]], np.r_[distance, neighbours[2]])
    return _relax(places, springs, np.ones(count, bool))


def _relax(places: Places, springs: Springs, free: Flags) -> Places:
    node, holder, distance = springs
    pull = sparse.csr_matrix((distance**-2.0, (node, np.arange(len(node)))), (len(places), len(node)))
    total = np.maximum(pull @ np.ones(len(node)), 1e-300)
    for _ in range(min(_MOST_ROUNDS, max(_FEWEST_ROUNDS, _SPRING_MOVES // len(node)))):
        held = places[holder]
        away = places[node] - held
        wanted = pull @ (held + away * (distance / np.maximum(np.abs(away), 1e-9 * distance))) / total
        # A whole step would make two neighbours overshoot each other for ever.
        places = np.where(free, places + 0.8 * (wanted - places), places)
    return places
