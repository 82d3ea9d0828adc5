"""Making many moves from one prediction, each by the Metropolis rule on its cost plus the limits' penalties."""

import numpy as np

from aco.arrays import Indices, Singles
from aco.compiled import compiled, inner, summing

# A move that takes more than this from a margin interacts with others that do.
_LARGE_EFFECT = np.float32(0.3)


@compiled
def sweep(
    shortfalls: Singles, effects: Singles, stiffness: Singles, extra_cost: Singles, thresholds: Singles,
    points: Indices, first_neighbour: Indices, neighbours: Indices, most: int,
) -> tuple[Indices, Singles, Singles]:  # fmt: skip
    """The moves that are made, what each would have added to the Lagrangian alone, and the shortfalls after them.

    A limit's penalty is its stiffness times the square of its shortfall, if it has one. `effects` is by limit and
    move. A move is made if it adds less than its threshold, which the caller draws by the Metropolis rule. The best
    go first, and no two are at neighbouring points, whose effects would be far from adding up.
    """
    changes, harms, shortfalls = extra_cost.copy(), np.zeros(len(shortfalls), np.float32), shortfalls.copy()
    for limit in range(len(shortfalls)):
        _add_penalties(effects[limit], shortfalls[limit], stiffness[limit], changes)
    passing = np.nonzero(changes < thresholds)[0]
    made, count, own = np.empty(len(passing), np.int64), 0, np.empty(len(shortfalls), np.float32)
    is_frozen = np.zeros(len(first_neighbour), np.bool_)
    for move in passing[np.argsort(changes[passing] - thresholds[passing])]:
        point = points[move]
        if count == most or is_frozen[point]:
            continue
        for limit in range(len(own)):
            own[limit] = effects[limit, move]
        if extra_cost[move] + _penalty(own, stiffness, shortfalls, harms) < thresholds[move]:
            for limit in range(len(own)):
                shortfalls[limit] -= own[limit]
                harms[limit] = max(harms[limit], -own[limit] - _LARGE_EFFECT)
            made[count], count, is_frozen[point] = move, count + 1, True
            for place in range(first_neighbour[point], first_neighbour[point + 1]):
                is_frozen[neighbours[place]] = True
    return made[:count], changes, shortfalls


@inner
def _add_penalties(effects: Singles, shortfall: np.float32, stiffness: np.float32, changes: Singles) -> None:
    before = max(shortfall, np.float32(0))
    for move in range(len(changes)):
        after = max(shortfall - effects[move], np.float32(0))
        changes[move] += stiffness * (after - before) * (after + before)


@summing
def _penalty(effects: Singles, stiffness: Singles, shortfalls: Singles, harms: Singles) -> np.float32:
    """Two narrowed pipes that back each other up do more harm than their sum, so the lesser harm counts twice."""
    change = zero = np.float32(0)
    for limit in range(len(shortfalls)):
        effect = effects[limit] - min(harms[limit], max(-effects[limit] - _LARGE_EFFECT, zero))
        before, after = max(shortfalls[limit], zero), max(shortfalls[limit] - effect, zero)
        change += stiffness[limit] * (after - before) * (after + before)
    return change
