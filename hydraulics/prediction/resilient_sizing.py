"""Sizing all pipes at once for cost and resilience, with the flows held as they are.

Network resilience rewards pipes that match their neighbours, so whole districts must change size together, and
single moves cannot get there. Once each junction is given its largest diameter, every pipe can choose alone. Those
largest diameters are found by min-sum belief propagation, which is exact on a tree and close on long loops.
"""

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import compiled, inner
from hydraulics.physics.resilience import COUNT, LARGEST, SUM, Resilience
from hydraulics.prediction.matrix import Graph

# The work for each link grows with the square of the number of diameters, so a longer catalog is thinned.
_MOST_DIAMETERS, _SWEEPS = 32, 8
_BARRED = 1e30  # The cost of what may not be chosen.


def size_for_resilience(graph: Graph, tables: Resilience, present: Designs, costs: Floats, worth: Floats) -> Indices:
    """An option per link. `costs` is by link and option. `worth` is by row: the gain for a uniformity of 1."""
    if not len(tables.joined):
        return np.asarray(costs.argmin(axis=1))
    diameters = np.unique(tables.diameters[..., LARGEST][np.isfinite(costs)])
    diameters = diameters[np.linspace(len(diameters) - 1, 0, min(len(diameters), _MOST_DIAMETERS)).astype(int)]
    counts = tables.diameters[np.arange(len(present)), present, COUNT]
    joined = np.bincount(graph.start, counts, len(worth)) + np.bincount(graph.end, counts, len(worth))
    extra_costs = np.minimum(costs - costs.min(axis=1, keepdims=True), _BARRED)
    return _propagate(graph, tables, extra_costs, worth.clip(min=0) / np.maximum(joined, 1), diameters.clip(min=1e-9))


@compiled
def _propagate(graph: Graph, tables: Resilience, costs: Floats, weights: Floats, diameters: Floats) -> Indices:
    """A node's label is the place of its largest diameter in `diameters`. Those fall, so a tie takes the larger."""
    links, labels, rows = len(costs), len(diameters), len(weights) - 1
    pairs, options = np.full((links, labels, labels), _BARRED, np.float32), np.zeros((links, labels, labels), np.int16)
    for link in range(links):
        start, end = weights[graph.start[link]], weights[graph.end[link]]
        _tabulate(tables.diameters[link], costs[link], start, end, diameters, pairs[link], options[link])
    # Each link tells its start and its end the least cost beyond it, for each label. Fixed heads keep the first label.
    messages, chosen = np.zeros((links, 2, labels), np.float32), np.zeros(rows + 1, np.int64)
    belief, passed = np.empty(labels, np.float32), np.empty(labels, np.float32)
    for sweep in range(_SWEEPS):
        is_last = sweep == _SWEEPS - 1
        # In the order of elimination, branches come before the pipes that feed them.
        for row in range(rows + 1) if sweep % 2 == 0 else range(rows, -1, -1):
            joined = tables.joined[tables.first_joined[row] : tables.first_joined[row + 1]]
            belief[:] = 0
            for link in joined:
                belief += messages[link, int(graph.end[link] == row)]
            chosen[row] = belief.argmin() if row < rows else 0
            for link in joined:
                side = int(graph.end[link] == row)
                passed[:] = np.inf
                for own in range(chosen[row], chosen[row] + 1) if is_last or row == rows else range(labels):
                    others = belief[own] - messages[link, side, own] if not (is_last or row == rows) else np.float32(0)
                    for label in range(labels if belief[own] < _BARRED or is_last else 0):
                        pair = pairs[link, label, own] if side else pairs[link, own, label]
                        passed[label] = min(passed[label], others + pair)
                messages[link, 1 - side] = np.minimum(passed - passed.min(), np.float32(_BARRED))
    starts, ends = chosen[graph.start], chosen[graph.end]
    return np.array([np.int64(options[link, starts[link], ends[link]]) for link in range(links)])


@inner
def _tabulate(
    sizes: Floats, costs: Floats, at_start: float, at_end: float, diameters: Floats, least: Singles, options: Indices
) -> None:
    """One link's least cost, and the option that has it, for each label of its start and of its end."""
    for option in range(len(costs)):
        total, count = sizes[option, SUM], sizes[option, COUNT]
        for start in range(len(diameters) if costs[option] < _BARRED else 0):
            so_far = costs[option] + at_start * (count - total / diameters[start])
            for end in range(len(diameters)):
                if sizes[option, LARGEST] > min(diameters[start], diameters[end]):
                    break
                cost = so_far + at_end * (count - total / diameters[end])
                if cost < least[start, end]:
                    least[start, end], options[start, end] = cost, option
