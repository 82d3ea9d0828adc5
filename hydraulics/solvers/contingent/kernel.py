"""The steady kernel, driven with one design in all lanes, and a fire or an outage in each."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.headloss import pipe_loss
from hydraulics.physics.lanes.vectors import WIDTH, larger, load, magnitude, smaller, spread, store, where
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.solvers.batch import kernel, layout
from hydraulics.solvers.batch.contingencies import Incidents, fire_and_outage
from hydraulics.solvers.batch.layout import LAID, LOADING, PIPE_TABLES, Chains, Constants, Pipes, SteadyLanes
from hydraulics.units import METRES_PER_FOOT

_margin = inlined(limit.margin)


class Places(NamedTuple):
    """The kernel's rows in the network's terms. The pipes of chains come before those of branches."""

    link: Indices
    sign: Floats  # -1 for a pipe that is walked from its end to its start.
    chain: Indices
    node_row: Indices
    demand: Floats  # Per node row.
    datum: float


class Work(NamedTuple):
    demand: Singles  # Per node row, with that of the branches beyond it.
    branch_laws: Singles


@allocation_free
def solve_contingencies(
    chains: Chains, pipes: Pipes, branches: Pipes, branch_tails: Indices, plan: Elimination, constants: Constants,
    state: SteadyLanes, incidents: Incidents, places: Places, work: Work, design: Designs, numbers: Indices,
    results: Floats, record: CaseStates,
) -> None:  # fmt: skip
    """Fill `results` with the least margins, NaN if not converged, and the shortfalls. An empty record is left so."""
    for point in range(len(design)):
        store(state.options, point, design[point])
    kernel.look_up_laws(pipes, constants, state.options, state.laws)
    kernel.look_up_laws(branches, constants, state.options, work.branch_laws)
    for first in range(0, len(numbers), WIDTH):
        group = numbers[first : first + WIDTH]
        _set_demands(incidents, places, group, work.demand)
        _start_flows(chains, pipes, branches, branch_tails, constants, state, work.demand)
        if constants.has_outages:
            _take_out(chains, state, incidents, places, group)
        moving, _ = kernel.converge(chains, pipes, plan, constants, state)
        _judge(pipes, branches, branch_tails, constants, state, incidents, work, group)
        store(state.results, 0, where(moving, np.nan, load(state.results, 0)))
        for lane in range(len(group)):
            results[0, first + lane], results[1, first + lane] = state.results[0, lane], state.results[1, lane]
        if len(record.numbers):
            _keep(chains, pipes, branches, constants, state, places, work, record, first // WIDTH)
        if constants.has_outages:
            _put_back(pipes, constants, state, incidents, group)


@inner
def _set_demands(incidents: Incidents, places: Places, group: Indices, demand: Singles) -> None:
    for row in range(len(demand)):
        store(demand, row, places.demand[row])
    for lane, number in enumerate(group):
        fire, outage = fire_and_outage(incidents, number)
        if fire >= 0:
            demand[incidents.fire_row[fire], lane] += incidents.fire_flow[fire]
        if outage >= 0:
            for place in range(incidents.first_exempt[outage], incidents.first_exempt[outage + 1]):
                if incidents.is_dry[place]:
                    demand[incidents.exempt_row[place], lane] = 0


@inner
def _start_flows(
    chains: Chains,
    pipes: Pipes,
    branches: Pipes,
    tails: Indices,
    constants: Constants,
    state: SteadyLanes,
    demand: Singles,
) -> None:
    for branch in range(len(tails) - 1, -1, -1):
        store(demand, tails[branch], load(demand, tails[branch]) + load(demand, branches.node[branch]))
    for hub in range(constants.hubs):
        store(state.hub_demand, hub, load(demand, hub))
    for chain in range(len(chains.kind)):
        flow = spread(pipes.start_flow[chains.first[chain]])
        for pipe in range(chains.first[chain], chains.first[chain + 1]):
            store(state.flows, pipe, flow)
            flow = flow - load(demand, pipes.node[pipe])


@inner
def _take_out(chains: Chains, state: SteadyLanes, incidents: Incidents, places: Places, group: Indices) -> None:
    """Close each lane's pipe, and shift the flows of its chain so that it carries none."""
    for lane, number in enumerate(group):
        pipe = incidents.outage_edge[fire_and_outage(incidents, number)[1]]
        if pipe >= 0:
            state.laws[pipe * PIPE_TABLES + LAID, lane] = 0
            chain, stopped = places.chain[pipe], state.flows[pipe, lane]
            for other in range(chains.first[chain], chains.first[chain + 1]):
                state.flows[other, lane] -= stopped


@inner
def _put_back(pipes: Pipes, constants: Constants, state: SteadyLanes, incidents: Incidents, group: Indices) -> None:
    for number in group:
        pipe = incidents.outage_edge[fire_and_outage(incidents, number)[1]]
        if pipe >= 0:
            options = load(state.options, pipes.point[pipe])
            kernel.look_up(pipes, constants, pipe * PIPE_TABLES + LAID, options, state.laws)


@inner
def _judge(
    pipes: Pipes, branches: Pipes, tails: Indices, constants: Constants, state: SteadyLanes, incidents: Incidents,
    work: Work, group: Indices,
) -> None:  # fmt: skip
    least, shortfall = spread(np.inf), spread(0)
    for branch in range(len(tails)):
        node, row = branches.node[branch], branch * PIPE_TABLES
        flow = load(work.demand, node)
        loss, _ = pipe_loss(constants.formula, constants.has_minor_loss, work.branch_laws, row, flow)
        store(state.heads, node, load(state.heads, tails[branch]) - loss)
        if constants.has_velocity_limit:
            margin = _margin(load(work.branch_laws, row + LOADING) * magnitude(flow), 1, -LINK_WEIGHT)
            least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    for lane, number in enumerate(group):
        outage = fire_and_outage(incidents, number)[1]
        for place in (
            range(incidents.first_exempt[outage], incidents.first_exempt[outage + 1]) if outage >= 0 else range(0)
        ):
            state.heads[incidents.exempt_row[place], lane] = np.nan  # No limit can then be broken.
    least, shortfall = kernel.margins(pipes, constants, state, least, shortfall)
    store(state.results, 0, least)
    store(state.results, 1, shortfall)
    for lane, number in enumerate(group):
        fire = fire_and_outage(incidents, number)[0]
        if fire >= 0:
            head = state.heads[incidents.fire_row[fire], lane]
            above = _margin(head, incidents.fire_min_head[fire], METRES_PER_FOOT)
            margin = min(above, _margin(head, incidents.fire_max_head[fire], -METRES_PER_FOOT))
            if margin < state.results[0, lane]:
                state.results[0, lane] = margin
            if margin < 0:
                state.results[1, lane] -= margin


@inner
def _keep(
    chains: Chains, pipes: Pipes, branches: Pipes, constants: Constants, state: SteadyLanes, places: Places, work: Work,
    record: CaseStates, group: int,
) -> None:  # fmt: skip
    heads, flows, states = record.heads[group], record.flows[group], record.states[group]
    for node in range(len(heads)):
        store(heads, node, load(state.heads, places.node_row[node]) + places.datum)
    for link in range(len(flows)):
        store(flows, link, 0)
        store(states, link, STATE_SHUT)
    for pipe in range(len(places.link)):
        link, is_open = places.link[pipe], spread(1)
        if pipe >= len(pipes.node):
            flow = load(work.demand, branches.node[pipe - len(pipes.node)])
        else:
            flow = load(state.flows, pipe)
            if chains.kind[places.chain[pipe]] != layout.PLAIN:
                is_open = 1 - load(state.closed, places.chain[pipe])
            elif constants.has_outages:
                is_open = load(state.laws, pipe * PIPE_TABLES + LAID)
        store(flows, link, load(flows, link) + flow * places.sign[pipe])
        store(states, link, larger(load(states, link), is_open * STATE_OPEN))
