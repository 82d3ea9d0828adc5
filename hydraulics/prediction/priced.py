"""What moves do to the limits of a step that `newton` has just solved, all on that solve's factors.

Given a price for each limit, one solve of Aλ = w values every move. Only the few that this leaves in doubt then need
their effect on each limit.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled, inner
from hydraulics.physics.lanes.vectors import WIDTH, load, magnitude, store, where
from hydraulics.prediction import response
from hydraulics.prediction.lane_laws import ROWS, settle
from hydraulics.prediction.newton import State, across, loading_of
from hydraulics.problem.limits.limit import LINK_WEIGHT

# Besides the worst move for a limit, this share of all the others that harm it may be made with it.
_SHARE_OF_MOVES = 0.1
# A link that uses less of its limit than this is followed only in its own moves.
_LEAST_USE = 0.5


class Pipes(NamedTuple):
    first: Indices  # Per decision point, and one past the last.
    links: Indices


class Work(NamedTuple):
    """The float32 arrays are per link, or by slot and link."""

    row_of_link: Indices  # Of its limit, or -1.
    inverse: Floats
    drop: Singles
    conductance: Singles
    resistance: Singles
    amounts: Singles
    flows: Singles
    own_effects: Singles  # On the link's own limit.
    own_column: Indices  # By slot and link: its place among the moves in hand, or -1.


@inner
def _adjoint(state: State, prices: Singles) -> None:
    """Leave λ in `state.excess`."""
    rows, adjoint = state.rows, state.excess
    adjoint[:] = 0
    for row in range(len(prices)):
        adjoint[rows.plus[row]] += prices[row] * rows.weight[row]
        adjoint[rows.minus[row]] -= prices[row] * rows.weight[row]
    response.substitute(state.graph, state.factors, adjoint)


@allocation_free
def add_slopes(state: State, laws: Singles, work: Work, prices: Singles, by_loss: Floats, by_loading: Floats) -> None:
    """Add, per link, how fast the priced margins rise as the logarithm of its loss, or of its loading, falls."""
    _adjoint(state, prices)
    graph, adjoint = state.graph, state.excess
    for link in range(len(by_loss)):
        push = state.conductance[link] * across(state, link) * state.is_open[link]
        by_loss[link] -= (adjoint[graph.start[link]] - adjoint[graph.end[link]]) * push
        row = work.row_of_link[link]
        if row >= 0:
            per_flow = prices[row] * LINK_WEIGHT * loading_of(laws, link)
            by_loss[link] -= per_flow * abs(push)
            by_loading[link] += per_flow * abs(state.flows[link])


@allocation_free
def add_values(
    state: State, laws: Singles, tried: Singles, work: Work, pipes: Pipes, prices: Singles, values: Floats
) -> None:
    """Add the priced effect of each move, by slot and point. `tried` holds the laws of each slot."""
    graph, rows, adjoint = state.graph, state.rows, state.excess
    response.resistances(graph, state.factors, work.inverse, work.resistance)
    for link in range(len(state.flows)):
        state.lane_flows[link], work.drop[link] = state.flows[link], across(state, link)
        work.conductance[link] = state.conductance[link]
    for slot in range(len(tried)):
        for group in range(len(work.drop) // WIDTH):
            amount, flow = settle(
                state.formula, state.has_minor_loss, tried[slot], group * ROWS, load(state.lane_flows, group),
                load(work.drop, group), load(work.conductance, group), load(work.resistance, group),
            )  # fmt: skip
            is_sound = magnitude(amount) < 1e20
            store(work.amounts[slot], group, where(is_sound, amount, 0))
            store(work.flows[slot], group, where(is_sound, flow, 0))
    _adjoint(state, prices)
    for slot in range(len(tried)):
        for point in range(len(pipes.first) - 1):
            for pipe in range(pipes.first[point], pipes.first[point + 1]):
                link = pipes.links[pipe]
                if not state.is_open[link]:
                    work.amounts[slot, link] = work.flows[slot, link] = 0
                amount, row = work.amounts[slot, link], work.row_of_link[link]
                values[slot, point] += (adjoint[graph.start[link]] - adjoint[graph.end[link]]) * amount
                if row >= 0:
                    before = loading_of(laws, link) * abs(state.flows[link])
                    own = LINK_WEIGHT * (before - loading_of(tried[slot], link) * abs(work.flows[slot, link]))
                    work.own_effects[slot, link] = own
                    values[slot, point] += prices[row] * (own - rows.weight[row] * work.resistance[link] * amount)


@compiled
def effects_of(
    state: State, work: Work, pipes: Pipes, slots: Indices, points: Indices, spare: Singles, columns: Singles,
    limits: Indices, effects: Singles,
) -> int:  # fmt: skip
    """Fill a row of `effects` for each limit that these moves could take its `spare` from. Returns how many."""
    count = (pipes.first[points + 1] - pipes.first[points]).sum()
    links, places, amounts, pipe = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count), 0
    for move in range(len(points)):
        for link in pipes.links[pipes.first[points[move]] : pipes.first[points[move] + 1]]:
            links[pipe], places[pipe], amounts[pipe] = link, move, work.amounts[slots[move], link]
            work.own_column[slots[move], link], pipe = move, pipe + 1
    columns[:] = 0
    state.excess[:] = 0
    response.directions(state.graph, state.factors, links, places, amounts, state.excess, columns, np.zeros(count))
    count = _fill_rows(state, work, spare, columns, limits, effects)
    for pipe in range(len(links)):
        work.own_column[slots[places[pipe]], links[pipe]] = -1
    return count


@inner
def _fill_rows(state: State, work: Work, spare: Singles, columns: Singles, limits: Indices, effects: Singles) -> int:
    rows, count = state.rows, 0
    for row in range(len(spare)):
        link, weight, out = rows.link[row], np.float32(rows.weight[row]), effects[count]
        is_moved = link >= 0 and max(work.own_column[0, link], work.own_column[1, link]) >= 0
        if link >= 0 and not is_moved and spare[row] > LINK_WEIGHT * (1 - _LEAST_USE):
            continue
        plus, minus = columns[rows.plus[row]], columns[rows.minus[row]]
        for move in range(len(out)):
            out[move] = (plus[move] - minus[move]) * weight
        for slot in range(len(work.own_column) if is_moved else 0):
            if work.own_column[slot, link] >= 0:
                out[work.own_column[slot, link]] = work.own_effects[slot, link]
        if _could_take(out, spare[row]):
            limits[count], count = row, count + 1
    return count


def _takes(effects: Singles, spare: np.float32) -> bool:
    total, single = np.float32(0), 0
    for move in range(len(effects)):
        total -= min(effects[move], np.float32(0))
        single += effects[move] < np.float32(-0.5) * spare
    return bool(single > 0 or _SHARE_OF_MOVES * total > spare)


_could_take = compiled(_takes, _nrt=False, fastmath=True)
