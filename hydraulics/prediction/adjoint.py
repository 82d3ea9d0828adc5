"""The linear response of one design under many fires or outages, a scenario in each lane.

`response` finds what each move does to every head, which is too much for hundreds of scenarios. Here each scenario
follows only its few tightest limits. For a limit wᵀH, one solve of Aλ = w gives its answer to the move of every pipe.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.physics.lanes import matrix
from hydraulics.physics.lanes.vectors import (
    WIDTH,
    Lanes,
    any_lane,
    larger,
    load,
    magnitude,
    smaller,
    spread,
    store,
    where,
)
from hydraulics.physics.laws import CLOSED_RESISTANCE
from hydraulics.physics.solution import CaseStates
from hydraulics.prediction.lane_laws import LOADING, law_near, settle
from hydraulics.prediction.response import Graph
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.units import METRES_PER_FOOT

# The junctions that a scenario follows: that with the least margin, that which loses the greatest share of its
# margin to the fire or the outage, and that which burns. Its worst link comes last, if links have limits.
WORST, AFFECTED, BURNING = range(3)
# The second must lie elsewhere: water drawn at the first lowers its head by less than this share of the first's.
_COUPLING = 0.5
_margin = inlined(limit.margin)


class Model(NamedTuple):
    """What no design changes."""

    graph: Graph
    node_row: Indices
    start: Indices  # Of each link, as a node.
    end: Indices
    formula: int
    has_minor_loss: bool
    laws: Singles  # A row per option of each link: its coefficients, and the share of its limit that a flow of 1 uses.
    min_head: Floats
    shut: Flags
    device: Indices  # Each link's place among the pumps and valves, or -1.
    held_row: Indices  # Per device, the row of the node whose head it can hold.
    limited_links: Indices


class Lane(NamedTuple):
    """What sets the scenarios apart. Each is by group and lane, or by group, device and lane."""

    fire: Indices  # Its junction, or -1.
    fire_min_head: Floats
    out_link: Indices  # -1 for none.
    out_laws: Indices  # How many rows further on that link's laws then are.
    usual_heads: Singles  # Per node alone.
    device_conductance: Singles
    device_holds: Singles


class Moves(NamedTuple):
    present: Indices  # Each link's row of the laws.
    links: Indices
    tried: Indices  # Rows of the laws, by slot and pipe.


class Answer(NamedTuple):
    """A move changes a limit's margin by its pipe's direction times its own amount."""

    margins: Singles  # By group, limit and lane.
    directions: Singles  # By group, limit, pipe and lane.
    amounts: Singles  # By group, move and lane.
    own_link: Singles  # By group and lane: the worst link,
    own_effects: Singles  # and by group, slot and lane what its own moves do to it.
    allowed: Flags  # By slot and pipe.


class Work(NamedTuple):
    """Rows of lanes."""

    law: Singles
    conductance: Singles
    drop: Singles
    matrix: Singles
    pivots: Singles
    resistance: Singles
    adjoint: Singles
    picks: Singles
    is_out: Flags  # Per link: whether it is out in some lane.


@allocation_free
def respond(model: Model, lane: Lane, states: CaseStates, moves: Moves, work: Work, answer: Answer) -> None:
    plan = model.graph.plan
    for group in range(len(states.heads)):
        work.is_out[:] = False
        for link in lane.out_link[group]:
            work.is_out[link] = True  # Its last place is spare.
        _linearise(model, lane, states, moves.present, work, group)
        matrix.factorise(plan, work.matrix, work.pivots)
        matrix.resistances(plan, work.matrix, work.pivots, work.resistance)
        _follow_junctions(model, lane, states.heads[group], moves.links, work, answer, group)
        if len(model.limited_links):
            _follow_link(model, lane, states.flows[group], moves, work, answer, group)
        _amounts(model, lane, states, moves, work, answer, group)


@inlined
def _load_law(model: Model, lane: Lane, work: Work, group: int, link: int, row: int) -> None:
    for column in range(len(work.law)):
        store(work.law, column, model.laws[row, column])
    for place in range(WIDTH if work.is_out[link] else 0):
        for column in range(len(work.law) if lane.out_link[group, place] == link else 0):
            work.law[column, place] = model.laws[row + lane.out_laws[group, place], column]


@inner
def _linearise(model: Model, lane: Lane, states: CaseStates, present: Indices, work: Work, group: int) -> None:
    heads, flows, grounds = states.heads[group], states.flows[group], len(model.graph.plan.later_node)
    for row in range(len(work.matrix)):
        store(work.matrix, row, 0)
    for link in range(len(present)):
        flow, device = load(flows, link), model.device[link]
        if device >= 0:
            conductance, drop, row = load(lane.device_conductance[group], device), spread(0), model.held_row[device]
            store(work.matrix, grounds + row, load(work.matrix, grounds + row) + load(lane.device_holds[group], device))
        else:
            _load_law(model, lane, work, group, link, present[link])
            _, secant, gradient = law_near(model.formula, model.has_minor_loss, work.law, 0, flow)
            conductance, drop = 1 / larger(gradient, 1e-6), secant * flow
        is_open = load(states.states[group], link) > STATE_SHUT
        across = load(heads, model.start[link]) - load(heads, model.end[link])
        conductance = larger(where(is_open, conductance, 0), 1 / CLOSED_RESISTANCE)
        store(work.conductance, link, conductance)
        store(work.drop, link, where(is_open, drop, where(magnitude(across) < np.inf, across, 0)))
        slot = model.graph.plan.slot[link]
        store(work.matrix, slot, load(work.matrix, slot) + conductance)


@inner
def _follow_junctions(
    model: Model, lane: Lane, heads: Singles, links: Indices, work: Work, answer: Answer, group: int
) -> None:
    margins, picks = answer.margins[group], work.picks
    least, junction = spread(np.inf), spread(-1)
    for node in range(len(model.min_head)):
        margin = _margin(load(heads, node), model.min_head[node], METRES_PER_FOOT)
        least, junction = smaller(margin, least), where(margin < least, node, junction)
    store(margins, WORST, least)
    store(picks, WORST, junction)
    _follow(model, links, work, WORST, answer.directions[group])

    for place in range(WIDTH):
        picks[AFFECTED, place] = work.adjoint[model.node_row[int(picks[WORST, place])], place] * _COUPLING
    coupled, own, least, junction = load(picks, AFFECTED), spread(np.inf), spread(np.inf), spread(-1)
    for node in range(len(model.min_head)):
        margin = _margin(load(heads, node), model.min_head[node], METRES_PER_FOOT)
        share = margin / larger(lane.usual_heads[node] - load(heads, node), 0.1)
        is_worse = (share < least) & (load(work.adjoint, model.node_row[node]) < coupled)
        own, least, junction = (
            where(is_worse, margin, own),
            where(is_worse, share, least),
            where(is_worse, node, junction),
        )
    store(margins, AFFECTED, own)
    store(picks, AFFECTED, junction)
    _follow(model, links, work, AFFECTED, answer.directions[group])

    if lane.fire[group, 0] >= 0:
        for place, fire in enumerate(lane.fire[group]):
            at_fire = _margin(heads[fire, place], lane.fire_min_head[group, place], METRES_PER_FOOT)
            picks[BURNING, place], margins[BURNING, place] = fire, at_fire if at_fire < np.inf else np.inf
            for other in (WORST, AFFECTED):
                margins[other, place] = np.inf if picks[other, place] == fire else margins[other, place]
        _follow(model, links, work, BURNING, answer.directions[group])


@inner
def _follow(model: Model, links: Indices, work: Work, followed: int, directions: Singles) -> None:
    for row in range(len(work.adjoint)):
        store(work.adjoint, row, 0)
    for place in range(WIDTH):
        work.adjoint[model.node_row[int(work.picks[followed, place])], place] = 1  # With no junction, a fixed head.
    _directions(model, links, work, spread(METRES_PER_FOOT), directions[followed])


@inner
def _follow_link(
    model: Model, lane: Lane, flows: Singles, moves: Moves, work: Work, answer: Answer, group: int
) -> None:
    most, worst, weight = spread(0), spread(0), spread(0)
    for link in model.limited_links:
        _load_law(model, lane, work, group, link, moves.present[link])
        flow, loading = load(flows, link), load(work.law, LOADING)
        is_worse = magnitude(flow) * loading > most
        slope = where(flow > 0, -LINK_WEIGHT, LINK_WEIGHT) * loading * load(work.conductance, link)
        most, worst = where(is_worse, magnitude(flow) * loading, most), where(is_worse, link, worst)
        weight = where(is_worse, slope, weight)
    store(answer.margins[group], len(answer.margins[group]) - 1, _margin(most, 1, -LINK_WEIGHT))
    store(answer.own_link, group, worst)
    for row in range(len(work.adjoint)):
        store(work.adjoint, row, 0)
    for place in range(WIDTH):
        link = int(answer.own_link[group, place])
        work.adjoint[model.graph.start[link], place] += 1
        work.adjoint[model.graph.end[link], place] -= 1
    _directions(model, moves.links, work, weight, answer.directions[group, -1])


@inner
def _directions(model: Model, links: Indices, work: Work, weight: Lanes, out: Singles) -> None:
    matrix.substitute(model.graph.plan, work.matrix, work.pivots, work.adjoint)
    store(work.adjoint, len(work.pivots), 0)
    for pipe, link in enumerate(links):
        store(
            out,
            pipe,
            (load(work.adjoint, model.graph.start[link]) - load(work.adjoint, model.graph.end[link])) * weight,
        )


@inner
def _amounts(
    model: Model, lane: Lane, states: CaseStates, moves: Moves, work: Work, answer: Answer, group: int
) -> None:
    for pipe, link in enumerate(moves.links):
        flow, drop, conductance = load(states.flows[group], link), load(work.drop, link), load(work.conductance, link)
        resistance = load(work.resistance, model.graph.plan.slot[link])
        # What a valve, a tank or a control has closed stays closed at any size.
        responds = load(states.states[group], link) > (-1 if model.shut[link] else STATE_SHUT)
        if work.is_out[link]:
            for place in range(WIDTH):
                work.picks[0, place] = lane.out_link[group, place] == link
            responds |= load(work.picks, 0) > 0
        before = spread(0)
        if len(model.limited_links):
            _load_law(model, lane, work, group, link, moves.present[link])
            before = magnitude(flow) * load(work.law, LOADING)
        for slot in range(len(moves.tried)):
            _load_law(model, lane, work, group, link, moves.tried[slot, pipe])
            amount, settled = spread(0), flow
            if moves.tried[slot, pipe] != moves.present[link]:
                amount, settled = settle(
                    model.formula, model.has_minor_loss, work.law, 0, flow, drop, conductance, resistance
                )
            is_sound = responds & (magnitude(amount) < np.inf)
            store(answer.amounts[group], slot * len(moves.links) + pipe, where(is_sound, amount, 0))
            if len(model.limited_links):
                after = where(responds, magnitude(settled) * load(work.law, LOADING), 0)
                answer.allowed[slot, pipe] &= not any_lane(after > larger(before, 1))
                is_own = magnitude(load(answer.own_link, group) - link) < 0.5
                change = smaller(before - after, 1e6) * LINK_WEIGHT
                store(answer.own_effects[group], slot, where(is_own, change, load(answer.own_effects[group], slot)))


@allocation_free
def largest_falls(answer: Answer, by_all: Singles, by_one: Singles) -> None:
    """How far each margin could fall by every pipe's worst move, and by one move. Both are shaped as the margins."""
    groups, followed, pipes, _ = answer.directions.shape
    for group in range(groups):
        for each in range(followed):
            total, single = spread(0), spread(0)
            for pipe in range(pipes):
                direction, worst = load(answer.directions[group, each], pipe), spread(0)
                for move in range(pipe, answer.amounts.shape[1], pipes):
                    worst = smaller(direction * load(answer.amounts[group], move), worst)
                total, single = total - worst, larger(0 - worst, single)
            store(by_all[group], each, total)
            store(by_one[group], each, single)


@allocation_free
def fill_effects(answer: Answer, links: Indices, rows: Indices, link_limit: int, out: Singles) -> None:
    """`rows` are places in the flattened margins, and `out` is by row, slot and pipe."""
    followed, pipes = answer.margins.shape[1], len(links)
    for place, row in enumerate(rows):
        group, each, lane = row // WIDTH // followed, row // WIDTH % followed, row % WIDTH
        directions, amounts = answer.directions[group, each], answer.amounts[group]
        for slot in range(out.shape[1]):
            for pipe in range(pipes):
                out[place, slot, pipe] = directions[pipe, lane] * amounts[slot * pipes + pipe, lane]
        for pipe in range(pipes if each == link_limit else 0):
            for slot in range(out.shape[1] if links[pipe] == answer.own_link[group, lane] else 0):
                out[place, slot, pipe] = answer.own_effects[group, slot, lane]
