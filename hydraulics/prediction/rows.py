"""Choosing the limits that a set of moves could break, and working out each move's effect on them."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled


class Prediction(NamedTuple):
    """What some moves do to the limits that they put at risk."""

    limits: Indices  # A number for each, which is the same in any design.
    margins: Floats | Singles
    effects: Singles  # By limit, slot and pipe.
    allowed: Flags  # Which moves are safe to try.


class LimitRows(NamedTuple):
    """Limits whose margins change by weight · (ΔH[plus] − ΔH[minus])."""

    margin: Floats
    plus: Indices
    minus: Indices
    weight: Floats
    own_column: Indices  # For a velocity limit, the column of the pipe itself. Else -1.


@allocation_free
def largest_changes(limits: LimitRows, responses: Singles, reach: Singles, out: Floats) -> None:
    """How far each margin could move if every pipe made its largest move."""
    for row in range(len(limits.margin)):
        plus, minus = responses[limits.plus[row]], responses[limits.minus[row]]
        total = _weighted_distance(plus, minus, reach)
        own = limits.own_column[row]
        if own >= 0:
            total -= abs(plus[own] - minus[own]) * reach[own]
        out[row] = max(total, 0) * abs(limits.weight[row])


def _distance(first: Singles, second: Singles, weights: Singles) -> float:
    total = np.float32(0)
    for column in range(len(weights)):
        total += abs(first[column] - second[column]) * weights[column]
    return float(total)


_weighted_distance = compiled(_distance, _nrt=False, fastmath=True)


@allocation_free
def fill_effects(
    limits: LimitRows, rows: Indices, responses: Singles, moved: Singles, own: Floats, out: Singles
) -> None:
    """`out` is indexed by row, slot and pipe. `own` holds each move's effect on the pipe's own velocity limit."""
    for place, row in enumerate(rows):
        plus, minus = responses[limits.plus[row]], responses[limits.minus[row]]
        weight = np.float32(limits.weight[row])
        for slot in range(len(moved)):
            effects, amount = out[place, slot], moved[slot]
            for column in range(len(amount)):
                effects[column] = (plus[column] - minus[column]) * weight * amount[column]
            if limits.own_column[row] >= 0:
                effects[limits.own_column[row]] = own[slot, limits.own_column[row]]


@compiled
def dominated(min_head: Floats, heads: Floats, start: Indices, end: Indices, carries: Flags) -> Flags:
    """The junctions that feed one with a higher minimum head. While they do, that one fails first."""
    downstream_need = np.full(len(heads), -np.inf)
    for link in np.argsort(np.minimum(heads[start], heads[end])):
        upper, lower = (start[link], end[link]) if heads[start[link]] > heads[end[link]] else (end[link], start[link])
        if carries[link] and lower < len(min_head):
            downstream_need[upper] = max(downstream_need[upper], downstream_need[lower], min_head[lower])
    return downstream_need[: len(min_head)] >= min_head
