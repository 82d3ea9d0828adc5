"""What some moves would do in one time step, by its equations linearised at EPANET's solution."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import compiled
from hydraulics.prediction.moves import Moves, effects_on, try_options, unit_responses
from hydraulics.prediction.time_step import TimeStep, call

# A limit is this many times less urgent if another must fail before it.
_SHIELDED_DISCOUNT = 21.0


class Prediction(NamedTuple):
    """What some moves do to the limits that they put at risk."""

    limits: Indices  # A number for each, which is the same in any design.
    margins: Floats | Singles
    effects: Singles  # By limit, slot and pipe.
    allowed: Flags  # Which moves are safe to try.


class Response:
    """A move changes the head of each row by its injection times its pipe's column of `unit_heads`."""

    def __init__(self, step: TimeStep, links: Indices, options: Indices) -> None:
        """Try the options in each column of `options` on that column's link."""
        self._step, self._equations = step, step.linearised
        self._moves = Moves.blank(self._equations, links, len(options))
        tried = np.ascontiguousarray(step.tables.first_law[links] + options)
        call(try_options, self._equations, self._moves, step.tables.laws, tried)
        self.unit_heads, self._reach = call(unit_responses, self._equations, self._moves)
        self.injections = self._moves.injections[:, : len(links)]

    def prediction(self, most: int) -> Prediction:
        """For the limits that the moves could break. If those are more than `most`, for the most urgent."""
        step, tables, margins = self._step, self._step.tables, self._equations.limits.margin
        chosen = (margins < self._reach).nonzero()[0]
        if len(chosen) > most:
            links, low, discounts = tables.links, tables.with_min_head, np.ones(len(margins))
            is_shielded = _shielded(tables.min_head, step.heads, links.start, links.end, step.is_open & links.is_pipe)
            discounts[: len(low)] = np.where(is_shielded[low], _SHIELDED_DISCOUNT, 1)
            margin, discount = margins[chosen], discounts[chosen]
            rank = np.where(margin < 0, margin / discount, margin * discount / (self._reach[chosen] + 1e-30))
            chosen = chosen[np.argsort(rank, kind="stable")[:most]]
        effects, allowed = call(effects_on, self._equations, self._moves, self.unit_heads, chosen)
        return Prediction(chosen, margins[chosen], effects, allowed)

    def flow_changes(self, links: Indices) -> Floats:
        """The change in some links' flows, by link, slot and pipe."""
        equations, moved = self._equations, self._moves.links
        across = self.unit_heads[equations.graph.start[links]] - self.unit_heads[equations.graph.end[links]]
        changes = (equations.conductance[links, None] * across)[:, None] * self.injections
        own_changes = self._moves.flows[:, : len(moved)] - self._moves.present[0, : len(moved)]
        return np.where((links[:, None] == moved)[:, None], own_changes, changes)


@compiled
def _shielded(min_head: Floats, heads: Floats, start: Indices, end: Indices, carries: Flags) -> Flags:
    """The junctions that feed one whose minimum head is at least their own. While they do, that one fails first."""
    downstream_need = np.full(len(heads), -np.inf)
    for link in np.argsort(np.minimum(heads[start], heads[end])):
        upper, lower = (start[link], end[link]) if heads[start[link]] > heads[end[link]] else (end[link], start[link])
        if carries[link] and lower < len(min_head):
            downstream_need[upper] = max(downstream_need[upper], downstream_need[lower], min_head[lower])
    return downstream_need[: len(min_head)] >= min_head
