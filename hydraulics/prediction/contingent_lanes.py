"""The linear response of one design under many fires or outages, a scenario in each lane.

`linear` finds what each move does to every head, which is too much for hundreds of scenarios. Here each scenario
follows only its few tightest limits, each by the method of `adjoint`. A group is 32 scenarios.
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
from hydraulics.prediction.matrix import Graph
from hydraulics.prediction.pipe_laws import LOADING, change_law, law_near
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.units import METRES_PER_FOOT

# The junctions that a scenario follows: that with the least margin, that which loses the greatest share of its
# margin to the fire or the outage, and that which burns. Its worst link comes last, if links have limits.
WORST, AFFECTED, BURNING = range(3)
# The second must lie away from the first: a demand at the first lowers its head by under this share of the fall there.
_COUPLING = 0.5
_margin = inlined(limit.margin)


class CaseModel(NamedTuple):
    """What no design changes."""

    graph: Graph
    node_row: Indices
    start: Indices  # Of each link, as a node.
    end: Indices
    formula: int
    has_minor_loss: bool
    laws: Singles  # A row for each option of each link.
    min_head: Floats
    shut: Flags
    device: Indices  # Each link's place among the pumps and valves, or -1.
    held_row: Indices  # Per link, the row of the node whose head it can hold.
    limited_links: Indices


class Scenarios(NamedTuple):
    """What sets the scenarios apart. Each is by group and lane, or by group, device and lane."""

    fire: Indices  # Its junction, or -1.
    fire_min_head: Floats
    out_link: Indices  # -1 for none.
    out_laws: Indices  # What to add to the row of that link's law, for its law during the outage.
    usual_heads: Singles  # Only by node: its head with no fire or outage nearby.
    pump_loading: Floats  # Only by link.
    device_conductance: Singles
    device_holds: Singles  # The conductance with which it holds a node's head.


class TriedLaws(NamedTuple):
    present: Indices  # Each link's row of the laws.
    links: Indices
    rows: Indices  # Of the laws to try, by slot and pipe.


class Answer(NamedTuple):
    """A move changes a limit's margin by its injection times the margin's sensitivity to its pipe."""

    margins: Singles  # By group, limit and lane.
    sensitivities: Singles  # By group, limit, pipe and lane.
    injections: Singles  # By group, move and lane.
    own_link: Singles  # By group and lane: the link that is nearest its limit.
    own_effects: Singles  # By group, slot and lane: what that link's own moves do to its margin.
    allowed: Flags  # By slot and pipe.


class Work(NamedTuple):
    """Rows of lanes to work in, for one group at a time."""

    law: Singles
    conductance: Singles
    loss: Singles
    matrix: Singles
    pivots: Singles
    resistance: Singles
    adjoint: Singles
    picks: Singles  # The junctions that are followed.
    is_out: Flags  # Per link: whether it is out in some lane.


@allocation_free
def respond(
    model: CaseModel, scenarios: Scenarios, states: CaseStates, tried: TriedLaws, work: Work, answer: Answer
) -> None:
    plan = model.graph.plan
    for group in range(len(states.heads)):
        work.is_out[:] = False
        for link in scenarios.out_link[group]:
            work.is_out[link] = True  # With no outage this is -1, for which the array has a spare place.
        _linearise(model, scenarios, states, tried.present, work, group)
        matrix.factorise(plan, work.matrix, work.pivots)
        matrix.resistances(plan, work.matrix, work.pivots, work.resistance)
        _follow_junctions(model, scenarios, states.heads[group], tried.links, work, answer, group)
        if len(model.limited_links):
            _follow_link(model, scenarios, states.flows[group], tried, work, answer, group)
        _injections(model, scenarios, states, tried, work, answer, group)


@inlined
def _load_law(model: CaseModel, scenarios: Scenarios, work: Work, group: int, link: int, row: int) -> None:
    """Give every lane of `work.law` the law in this row, or the link's law during an outage where it is out."""
    for column in range(len(work.law)):
        store(work.law, column, model.laws[row, column])
    for place in range(WIDTH if work.is_out[link] else 0):
        for column in range(len(work.law) if scenarios.out_link[group, place] == link else 0):
            work.law[column, place] = model.laws[row + scenarios.out_laws[group, place], column]


@inner
def _linearise(
    model: CaseModel, scenarios: Scenarios, states: CaseStates, present: Indices, work: Work, group: int
) -> None:
    heads, flows, grounds = states.heads[group], states.flows[group], len(model.graph.plan.later_node)
    for row in range(len(work.matrix)):
        store(work.matrix, row, 0)
    for link in range(len(present)):
        flow, device = load(flows, link), model.device[link]
        if device >= 0:
            conductance, loss, row = load(scenarios.device_conductance[group], device), spread(0), model.held_row[link]
            store(
                work.matrix,
                grounds + row,
                load(work.matrix, grounds + row) + load(scenarios.device_holds[group], device),
            )
        else:
            _load_law(model, scenarios, work, group, link, present[link])
            _, secant, gradient = law_near(model.formula, model.has_minor_loss, work.law, 0, flow)
            conductance, loss = 1 / larger(gradient, 1e-6), secant * flow
        is_open = load(states.states[group], link) > STATE_SHUT
        across = load(heads, model.start[link]) - load(heads, model.end[link])
        conductance = larger(where(is_open, conductance, 0), 1 / CLOSED_RESISTANCE)
        store(work.conductance, link, conductance)
        store(work.loss, link, where(is_open, loss, where(magnitude(across) < np.inf, across, 0)))
        slot = model.graph.plan.slot[link]
        store(work.matrix, slot, load(work.matrix, slot) + conductance)


@inner
def _follow_junctions(
    model: CaseModel, scenarios: Scenarios, heads: Singles, links: Indices, work: Work, answer: Answer, group: int
) -> None:
    margins, picks = answer.margins[group], work.picks
    least, junction = spread(np.inf), spread(-1)
    for node in range(len(model.min_head)):
        margin = _margin(load(heads, node), model.min_head[node], METRES_PER_FOOT)
        least, junction = smaller(margin, least), where(margin < least, node, junction)
    store(margins, WORST, least)
    store(picks, WORST, junction)
    _follow(model, links, work, WORST, answer.sensitivities[group])

    for place in range(WIDTH):  # The row of picks holds this threshold until the junction is found.
        picks[AFFECTED, place] = work.adjoint[model.node_row[int(picks[WORST, place])], place] * _COUPLING
    coupled, own, least, junction = load(picks, AFFECTED), spread(np.inf), spread(np.inf), spread(-1)
    for node in range(len(model.min_head)):
        margin = _margin(load(heads, node), model.min_head[node], METRES_PER_FOOT)
        share = margin / larger(scenarios.usual_heads[node] - load(heads, node), 0.1)
        is_worse = (share < least) & (load(work.adjoint, model.node_row[node]) < coupled)
        own, least = where(is_worse, margin, own), where(is_worse, share, least)
        junction = where(is_worse, node, junction)
    store(margins, AFFECTED, own)
    store(picks, AFFECTED, junction)
    _follow(model, links, work, AFFECTED, answer.sensitivities[group])

    if scenarios.fire[group, 0] >= 0:
        for place, fire in enumerate(scenarios.fire[group]):
            at_fire = _margin(heads[fire, place], scenarios.fire_min_head[group, place], METRES_PER_FOOT)
            picks[BURNING, place], margins[BURNING, place] = fire, at_fire if at_fire < np.inf else np.inf
            for other in (WORST, AFFECTED):  # The junction that burns has only the limit for a fire.
                margins[other, place] = np.inf if picks[other, place] == fire else margins[other, place]
        _follow(model, links, work, BURNING, answer.sensitivities[group])


@inner
def _follow(model: CaseModel, links: Indices, work: Work, followed: int, sensitivities: Singles) -> None:
    for row in range(len(work.adjoint)):
        store(work.adjoint, row, 0)
    for place in range(WIDTH):
        work.adjoint[model.node_row[int(work.picks[followed, place])], place] = 1  # -1 picks a fixed head.
    _sensitivities(model, links, work, spread(METRES_PER_FOOT), sensitivities[followed])


@inner
def _follow_link(
    model: CaseModel, scenarios: Scenarios, flows: Singles, tried: TriedLaws, work: Work, answer: Answer, group: int
) -> None:
    most, worst, worst_slope = spread(0), spread(0), spread(0)
    for link in model.limited_links:
        _load_law(model, scenarios, work, group, link, tried.present[link])
        flow, loading = load(flows, link), larger(load(work.law, LOADING), scenarios.pump_loading[link])
        is_worse = magnitude(flow) * loading > most
        slope = where(flow > 0, -LINK_WEIGHT, LINK_WEIGHT) * loading * load(work.conductance, link)
        most, worst = where(is_worse, magnitude(flow) * loading, most), where(is_worse, link, worst)
        worst_slope = where(is_worse, slope, worst_slope)
    store(answer.margins[group], len(answer.margins[group]) - 1, _margin(most, 1, -LINK_WEIGHT))
    store(answer.own_link, group, worst)
    for row in range(len(work.adjoint)):
        store(work.adjoint, row, 0)
    for place in range(WIDTH):
        link = int(answer.own_link[group, place])
        work.adjoint[model.graph.start[link], place] += 1
        work.adjoint[model.graph.end[link], place] -= 1
    _sensitivities(model, tried.links, work, worst_slope, answer.sensitivities[group, -1])


@inner
def _sensitivities(model: CaseModel, links: Indices, work: Work, slope: Lanes, out: Singles) -> None:
    """Solve for λ, and store its difference across each link, times the margin's slope."""
    matrix.substitute(model.graph.plan, work.matrix, work.pivots, work.adjoint)
    store(work.adjoint, len(work.pivots), 0)
    for pipe, link in enumerate(links):
        across = load(work.adjoint, model.graph.start[link]) - load(work.adjoint, model.graph.end[link])
        store(out, pipe, across * slope)


@inner
def _injections(
    model: CaseModel, scenarios: Scenarios, states: CaseStates, tried: TriedLaws, work: Work, answer: Answer, group: int
) -> None:
    for pipe, link in enumerate(tried.links):
        flow, loss, conductance = load(states.flows[group], link), load(work.loss, link), load(work.conductance, link)
        resistance = load(work.resistance, model.graph.plan.slot[link])
        # What a valve, a tank or a control has closed stays closed at any size.
        responds = load(states.states[group], link) > (-1 if model.shut[link] else STATE_SHUT)
        if work.is_out[link]:
            for place in range(WIDTH):
                work.picks[0, place] = scenarios.out_link[group, place] == link
            responds |= load(work.picks, 0) > 0
        before = spread(0)
        if len(model.limited_links):
            _load_law(model, scenarios, work, group, link, tried.present[link])
            before = magnitude(flow) * load(work.law, LOADING)
        for slot in range(len(tried.rows)):
            _load_law(model, scenarios, work, group, link, tried.rows[slot, pipe])
            injection, new_flow = spread(0), flow
            if tried.rows[slot, pipe] != tried.present[link]:
                injection, new_flow = change_law(
                    model.formula, model.has_minor_loss, work.law, 0, flow, loss, conductance, resistance
                )
            is_finite = responds & (magnitude(injection) < np.inf)
            store(answer.injections[group], slot * len(tried.links) + pipe, where(is_finite, injection, 0))
            if len(model.limited_links):
                after = where(responds, magnitude(new_flow) * load(work.law, LOADING), 0)
                answer.allowed[slot, pipe] &= not any_lane(after > larger(before, 1))
                is_own = magnitude(load(answer.own_link, group) - link) < 0.5
                change = smaller(before - after, 1e6) * LINK_WEIGHT
                store(answer.own_effects[group], slot, where(is_own, change, load(answer.own_effects[group], slot)))


@allocation_free
def largest_falls(answer: Answer, by_all: Singles, by_one: Singles) -> None:
    """How far each margin could fall by every pipe's worst move, and by one move. Both are shaped as the margins."""
    groups, followed, pipes, _ = answer.sensitivities.shape
    for group in range(groups):
        for each in range(followed):
            total, single = spread(0), spread(0)
            for pipe in range(pipes):
                sensitivity, worst = load(answer.sensitivities[group, each], pipe), spread(0)
                for move in range(pipe, answer.injections.shape[1], pipes):
                    worst = smaller(sensitivity * load(answer.injections[group], move), worst)
                total, single = total - worst, larger(0 - worst, single)
            store(by_all[group], each, total)
            store(by_one[group], each, single)


@allocation_free
def fill_effects(answer: Answer, links: Indices, rows: Indices, link_limit: int, out: Singles) -> None:
    """`rows` are places in the flattened margins, and `out` is by row, slot and pipe."""
    followed, pipes = answer.margins.shape[1], len(links)
    for place, row in enumerate(rows):
        group, each, lane = row // WIDTH // followed, row // WIDTH % followed, row % WIDTH
        sensitivities, injections = answer.sensitivities[group, each], answer.injections[group]
        for slot in range(out.shape[1]):
            for pipe in range(pipes):
                out[place, slot, pipe] = sensitivities[pipe, lane] * injections[slot * pipes + pipe, lane]
        for pipe in range(pipes if each == link_limit else 0):
            for slot in range(out.shape[1] if links[pipe] == answer.own_link[group, lane] else 0):
                out[place, slot, pipe] = answer.own_effects[group, slot, lane]
