"""Choosing one option for each point of a linear model, which is a multiple-choice knapsack with many limits.

Building anything has a high fixed cost, so the best answer lays few pipes and lays them wide. A greedy choice misses
that, and simulated annealing finds it. A limit may be broken at a penalty, so one that no move can meet buys little.
"""

from typing import NamedTuple

import numpy as np

from aco.arrays import Flags, Floats, Indices, Singles
from aco.compiled import compiled, summing

_STAGES, _COLD_STAGES = 38, 2
# A move that is this many temperatures too dear, whatever it mends, needs no random number to be refused.
_HOPELESS = 8.0
# A broken limit also has a fixed penalty, as for this many metres, since a millimetre can take a whole pipe to mend.
_FIXED_PENALTY, _STEEPNESS = np.float32(0.3), np.float32(20)


class Knapsack(NamedTuple):
    """Its items are the moves of each point in turn. A point's first item is to stay as it is."""

    margins: Singles
    effects: Singles  # By item and limit.
    costs: Floats
    first_item: Indices  # Per point, and one past the last.
    moves: Indices  # Each item's place in the table of moves that it was made from, or -1 for staying.

    @staticmethod
    def of(margins: Singles, effects: Singles, costs: Floats, is_open: Flags) -> "Knapsack":
        """`effects` is by limit and move, and the last two are by slot and point. It keeps only the open moves."""
        points = np.flatnonzero(is_open.any(axis=0))
        is_item = np.vstack([np.ones(len(points), bool), is_open[:, points]]).T
        places, slots = np.nonzero(is_item)
        moves = np.where(slots, (slots - 1) * costs.shape[1] + points[places], -1)
        own_effects = np.ascontiguousarray(effects.T[moves]) * (slots > 0)[:, None]
        first_item = np.append(0, is_item.sum(axis=1).cumsum())
        return Knapsack(margins, own_effects, costs.ravel()[moves] * (slots > 0), first_item, moves)


@compiled
def anneal(
    knapsack: Knapsack, tries: int, temperatures: tuple[float, float], penalties: tuple[float, float],
    rng: np.random.Generator,
) -> Indices:  # fmt: skip
    """The moves of the best choice at the last penalty. Temperature and penalty go from their first to their last."""
    effects, costs, first_item = knapsack.effects, knapsack.costs, knapsack.first_item
    margins, chosen, best = knapsack.margins.copy(), first_item[:-1].copy(), first_item[:-1].copy()
    if not len(chosen):
        return best
    cost, violation = 0.0, _violation(margins, effects[0], effects[0])
    least = penalties[1] * violation
    for stage in range(_STAGES + _COLD_STAGES):
        progress = min(stage / (_STAGES - 1), 1.0)
        temperature = temperatures[0] * (temperatures[1] / temperatures[0]) ** progress * (stage < _STAGES)
        penalty = penalties[0] * (penalties[1] / penalties[0]) ** progress
        for _ in range(max(tries // _STAGES // len(costs), 1)):
            for point in range(len(chosen)):
                for item in range(first_item[point], first_item[point + 1]):
                    present = chosen[point]
                    extra = costs[item] - costs[present]
                    if item == present or extra - penalty * violation > _HOPELESS * temperature:
                        continue
                    after = _violation(margins, effects[present], effects[item])
                    if extra + penalty * (after - violation) >= temperature * rng.standard_exponential():
                        continue
                    for limit in range(len(margins)):
                        margins[limit] += effects[item, limit] - effects[present, limit]
                    chosen[point], violation, cost = item, after, cost + extra
                    if cost + penalties[1] * violation < least - 1e-6:
                        least, best = cost + penalties[1] * violation, chosen.copy()
    moves = knapsack.moves[best]
    return moves[moves >= 0]


@summing
def _violation(margins: Singles, undone: Singles, made: Singles) -> np.float32:
    total = np.float32(0)
    for limit in range(len(margins)):
        shortfall = max(undone[limit] - made[limit] - margins[limit], np.float32(0))
        total += shortfall + min(shortfall * _STEEPNESS, _FIXED_PENALTY)
    return total
