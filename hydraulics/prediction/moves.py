"""The injections of many moves in one linearised step, and their effects on its limits."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled, inner
from hydraulics.physics.lanes.vectors import WIDTH, load, magnitude, store, where
from hydraulics.prediction.matrix import add_head_changes, resistances
from hydraulics.prediction.newton import Equations
from hydraulics.prediction.pipe_laws import LAW_SIZE, blank_laws, change_law, load_laws, loading_of
from hydraulics.problem.limits.limit import LINK_WEIGHT

# A limit is at risk if this share of all the moves that harm it would together take its spare margin.
_SHARE_OF_MOVES = 0.1
# A link that uses less of its limit than this share is put at risk only by its own moves.
_LEAST_USE = 0.5


class Moves(NamedTuple):
    """Other options for some pipes, and what `try_options` has found for each. Pipes fill the lanes."""

    links: Indices  # Per pipe.
    pipe_of_link: Indices  # The reverse, or -1.
    laws: Singles  # By slot.
    loaded: Indices
    injections: Singles  # By slot and pipe, as are the next two.
    flows: Singles
    own_effects: Singles  # On the limit of the pipe itself.
    present: Singles  # Per pipe: a row each of flows, head losses and conductances.
    resistance: Singles
    inverse: Floats  # For `resistances` to work in.

    @staticmethod
    def blank(step: Equations, links: Indices, slots: int) -> "Moves":
        pipe_of_link, lanes = np.full(len(step.flows), -1), -(-len(links) // WIDTH) * WIDTH
        pipe_of_link[links] = np.arange(len(links))
        found, present = np.zeros((3, slots, lanes), np.float32), np.ones((4, lanes), np.float32)
        laws, loaded = blank_laws(len(links), slots)
        inverse = np.empty(len(step.factors))
        return Moves(links, pipe_of_link, laws, loaded, found[0], found[1], found[2], present[:3], present[3], inverse)


@allocation_free
def try_options(step: Equations, moves: Moves, table: Singles, tried: Indices) -> None:
    """Fill in `moves` for the laws in these rows of the table, which are by slot and pipe."""
    flows, losses, conductance = moves.present[0], moves.present[1], moves.present[2]
    resistances(step.graph, step.factors, moves.links, moves.inverse, moves.resistance)
    for pipe, link in enumerate(moves.links):
        flows[pipe], losses[pipe], conductance[pipe] = step.flows[link], step.losses[link], step.conductance[link]
    for slot in range(len(tried)):
        laws = moves.laws[slot]
        load_laws(table, tried[slot], moves.loaded[slot], laws)
        for group in range(len(flows) // WIDTH):
            injection, flow = change_law(
                step.formula, step.has_minor_loss, laws, group * LAW_SIZE, load(flows, group), load(losses, group),
                load(conductance, group), load(moves.resistance, group),
            )  # fmt: skip
            is_finite = magnitude(injection) < 1e20
            store(moves.injections[slot], group, where(is_finite, injection, 0))
            store(moves.flows[slot], group, where(is_finite, flow, 0))
        for pipe, link in enumerate(moves.links):
            # What a check valve, a tank or a control has closed stays closed at any size.
            if not step.is_open[link] or tried[slot, pipe] == step.loaded[link]:
                moves.injections[slot, pipe], moves.flows[slot, pipe] = 0, flows[pipe]
            if step.limits.of_link[link] >= 0:
                before = loading_of(step.laws, link) * abs(flows[pipe])
                after = loading_of(laws, pipe) * abs(moves.flows[slot, pipe])
                moves.own_effects[slot, pipe] = LINK_WEIGHT * (before - after)


@compiled
def unit_responses(step: Equations, moves: Moves) -> tuple[Singles, Floats]:
    """By row and pipe, the change in head for an injection of 1. Per limit, the most that all moves could change it."""
    pipes, limits = len(moves.links), step.limits
    heads, largest = np.zeros((len(step.heads), pipes), np.float32), np.zeros(pipes, np.float32)
    scratch, reach = np.zeros(len(heads)), np.empty(len(limits.link))
    add_head_changes(step.graph, step.factors, moves.links, np.ones(pipes), np.arange(pipes), scratch, heads)
    for injections in moves.injections:
        for pipe in range(pipes):
            largest[pipe] = max(largest[pipe], abs(injections[pipe]))
    for limit, link in enumerate(limits.link):
        plus, minus = heads[limits.plus[limit]], heads[limits.minus[limit]]
        total, own = _weighted_distance(plus, minus, largest), moves.pipe_of_link[link] if link >= 0 else -1
        if own >= 0:  # A pipe's own moves are judged by `own_effects`.
            total -= abs(plus[own] - minus[own]) * largest[own]
        reach[limit] = max(total, 0) * abs(limits.slope[limit])
    return heads, reach


@compiled
def effects_on(step: Equations, moves: Moves, heads: Singles, chosen: Indices) -> tuple[Singles, Flags]:
    """By limit, slot and pipe, the effects on the chosen limits. `heads` are the unit responses.

    By slot and pipe, also whether a move is allowed: it must not overload its own pipe, unless that limit is chosen.
    """
    limits, (slots, pipes) = step.limits, moves.loaded.shape
    effects, allowed = np.empty((len(chosen), slots, pipes), np.float32), np.ones((slots, pipes), np.bool_)
    for pipe, link in enumerate(moves.links):
        for slot in range(slots if limits.of_link[link] >= 0 else 0):
            allowed[slot, pipe] = moves.own_effects[slot, pipe] + max(limits.margin[limits.of_link[link]], 0) >= 0
    for place, limit in enumerate(chosen):
        plus, minus, slope = heads[limits.plus[limit]], heads[limits.minus[limit]], np.float32(limits.slope[limit])
        own = moves.pipe_of_link[limits.link[limit]] if limits.link[limit] >= 0 else -1
        for slot in range(slots):
            out, injections = effects[place, slot], moves.injections[slot]
            for pipe in range(pipes):
                out[pipe] = (plus[pipe] - minus[pipe]) * slope * injections[pipe]
            if own >= 0:
                out[own], allowed[slot, own] = moves.own_effects[slot, own], True
    return effects, allowed


@compiled
def effects_of(
    step: Equations, moves: Moves, first_pipe: Indices, slots: Indices, points: Indices, spare: Singles,
    heads: Singles, found: Indices, effects: Singles,
) -> int:  # fmt: skip
    """For a few moves of whole points, fill `found` with the limits at risk, and `effects` with a row for each.

    Returns their number. `heads` is to work in, by row and move.
    """
    count = (first_pipe[points + 1] - first_pipe[points]).sum()
    links, columns, injections, place = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count), 0
    move_of = np.full(moves.loaded.shape, -1)  # By slot and pipe.
    for move, point in enumerate(points):
        for pipe in range(first_pipe[point], first_pipe[point + 1]):
            links[place], injections[place] = moves.links[pipe], moves.injections[slots[move], pipe]
            columns[place] = move_of[slots[move], pipe] = move
            place += 1
    heads[:] = 0
    step.excess[:] = 0
    add_head_changes(step.graph, step.factors, links, injections, columns, step.excess, heads)
    return _keep_at_risk(step, moves, move_of, spare, heads, found, effects)


@inner
def _keep_at_risk(
    step: Equations, moves: Moves, move_of: Indices, spare: Singles, heads: Singles, found: Indices, effects: Singles
) -> int:
    limits, count = step.limits, 0
    for limit, link in enumerate(limits.link):
        own = moves.pipe_of_link[link] if link >= 0 else -1
        is_moved = own >= 0 and max(move_of[0, own], move_of[1, own]) >= 0
        if link >= 0 and not is_moved and spare[limit] > LINK_WEIGHT * (1 - _LEAST_USE):
            continue
        plus, minus, slope = heads[limits.plus[limit]], heads[limits.minus[limit]], np.float32(limits.slope[limit])
        out = effects[count]
        for move in range(len(out)):
            out[move] = (plus[move] - minus[move]) * slope
        for slot in range(len(move_of) if is_moved else 0):
            if move_of[slot, own] >= 0:
                out[move_of[slot, own]] = moves.own_effects[slot, own]
        if _is_at_risk(out, spare[limit]):
            found[count], count = limit, count + 1
    return count


def _at_risk(effects: Singles, spare: np.float32) -> bool:
    """Whether one move takes over half of the spare margin, or many together could take all of it."""
    total, large = np.float32(0), 0
    for move in range(len(effects)):
        total -= min(effects[move], np.float32(0))
        large += effects[move] < np.float32(-0.5) * spare
    return bool(large > 0 or _SHARE_OF_MOVES * total > spare)


def _distance(first: Singles, second: Singles, weights: Singles) -> float:
    total = np.float32(0)
    for column in range(len(weights)):
        total += abs(first[column] - second[column]) * weights[column]
    return float(total)


# With `fastmath` the compiler may reorder these sums, and so can use vector instructions.
_is_at_risk = compiled(_at_risk, _nrt=False, fastmath=True)
_weighted_distance = compiled(_distance, _nrt=False, fastmath=True)
