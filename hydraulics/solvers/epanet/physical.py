"""The physical limits in the compiled loop: supply, the balance of water, run-out and stalled pumps."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import inlined, inner
from hydraulics.epanet import codes
from hydraulics.epanet.calls import Toolkit, call, require
from hydraulics.network.graph import cut_off
from hydraulics.network.model import Nodes
from hydraulics.patching.files import LinkPlaces
from hydraulics.physics import passage
from hydraulics.physics.links import LinkTable
from hydraulics.problem.limits import limit, physical
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.problem.limits.physical import EMPTY_WITHIN, FAULT_WEIGHT, STALL_WEIGHT
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import inflows

_margin, _directions = inlined(limit.margin), inlined(passage.directions)
_holds_its_flow, _is_stalled = inlined(passage.holds_its_flow), inlined(physical.is_stalled)
_tolerance, _volume_tolerance = inlined(physical.imbalance_tolerance), inlined(physical.volume_tolerance)


class Layout(NamedTuple):
    """How the project's links are joined, and their limits. Only a design's setup changes any of this."""

    applies: bool  # False for open pipes and reservoirs alone, which cannot break these limits.
    start: Indices
    end: Indices
    kind: Indices
    point: Indices
    laid: Flags  # By link and option.
    is_built: Flags  # False for a link that goes with hardware which is left out.
    first_joined: Indices  # Per node, and one past the last.
    joined: Indices  # The links at each node in turn.
    devices: Indices  # Pumps and valves.
    max_pump_flow: Floats  # Per link.
    must_deliver: Flags
    supplied: Flags
    inflows: Indices
    lowest_head: Floats  # Per node. A source has more.
    cfs: float


class Water(NamedTuple):
    """The present step. The last three are per tank, and run on through a simulation."""

    flows: Floats
    states: Floats
    settings: Floats
    demands: Floats
    excess: Floats
    reached: Flags
    queue: Indices
    value: Floats  # One double, for the toolkit to fill.
    volumes: Floats
    created: Floats
    ran_dry: Flags


def layout_of(problem: Problem, scenario: Scenario, table: LinkTable, places: LinkPlaces) -> Layout:
    network, order = problem.network, places.order
    links, nodes = network.links, network.nodes
    start, end, kind = places.wiring(network, scenario)
    ends = np.append(start, end)
    can_close = (links.starts_closed | links.controlled).any() or scenario.closed or nodes.is_tank.any()
    has_island = cut_off(network, np.ones(len(links.ids), bool)).any()
    return Layout(
        applies=bool(can_close or problem.equipment or (kind != codes.LinkType.PIPE).any() or has_island),
        start=start, end=end, kind=kind, point=table.point[order] % len(problem.costs), laid=table.laid[order],
        is_built=np.ones(len(order), bool),
        first_joined=np.append(0, np.bincount(ends, minlength=len(nodes.ids)).cumsum()),
        joined=np.argsort(ends, kind="stable") % len(start),
        devices=np.flatnonzero(kind >= codes.LinkType.PUMP),
        max_pump_flow=scenario.limits.max_pump_flow[table.link[order]],
        must_deliver=scenario.limits.must_deliver[table.link[order]],
        supplied=scenario.limits.supplied.copy(),
        inflows=np.flatnonzero(inflows(network, scenario)),
        lowest_head=lowest_heads(nodes),
        cfs=network.units.cfs,
    )  # fmt: skip


def lowest_heads(nodes: Nodes) -> Floats:
    return np.where(nodes.tank_area > 0, nodes.lowest_head + EMPTY_WITHIN, -np.inf)


def water_for(nodes: int, links: int, tanks: int) -> Water:
    return Water(
        np.zeros(links), np.zeros(links), np.ones(links), np.zeros(nodes), np.zeros(nodes), np.ones(nodes, bool),
        np.zeros(nodes, np.int64), np.zeros(1), np.zeros(tanks), np.zeros(tanks), np.zeros(tanks, bool),
    )  # fmt: skip


@inner
def step_margins(
    toolkit: Toolkit, handle: int, layout: Layout, water: Water, heads: Floats, design: Designs
) -> tuple[float, float]:
    """The least margin and the shortfall of the step just solved. It leaves `water.reached` set."""
    require(call(toolkit.getlinkvalues, handle, (codes.FLOW, water.flows)))
    require(call(toolkit.getlinkvalues, handle, (codes.PUMP_STATE, water.states)))
    require(call(toolkit.getnodevalues, handle, (codes.DEMAND, water.demands)))
    least, shortfall = np.inf, 0.0
    for link in layout.devices:
        require(call(toolkit.getlinkvalue, handle, (link + 1, codes.SETTING, water.value)))
        water.settings[link] = speed = water.value[0]
        if _holds_its_flow(layout.kind[link], water.states[link]):
            water.flows[link] = water.settings[link]
        if speed > 0 and layout.max_pump_flow[link] < np.inf:
            margin = _margin(water.flows[link] / speed / layout.max_pump_flow[link], 1.0, -LINK_WEIGHT)
            least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
        if layout.must_deliver[link] and _is_stalled(water.states[link], speed, water.flows[link] * layout.cfs):
            least, shortfall = min(least, -STALL_WEIGHT), shortfall + STALL_WEIGHT
    _reach(toolkit, handle, layout, water, heads, design)
    faults, is_explained = 0, False
    for junction in range(len(layout.supplied)):
        if layout.supplied[junction] and not water.reached[junction]:
            faults, is_explained = faults + 1, is_explained or water.demands[junction] > 0
    if not is_explained:
        require(call(toolkit.getstatistic, handle, (codes.RELATIVEERROR, water.value)))
        faults += _imbalances(layout, water, water.value[0])
    return min(least, -FAULT_WEIGHT) if faults else least, shortfall + faults * FAULT_WEIGHT


@inner
def _reach(toolkit: Toolkit, handle: int, layout: Layout, water: Water, heads: Floats, design: Designs) -> None:
    junctions, reached, queue = len(layout.supplied), water.reached, water.queue
    reached[:junctions] = False
    for junction in layout.inflows:
        require(call(toolkit.getnodevalue, handle, (junction + 1, codes.FULLDEMAND, water.value)))
        reached[junction] = water.value[0] < 0
    count = 0
    for node in range(len(heads)):
        if reached[node] if node < junctions else heads[node] > layout.lowest_head[node]:
            queue[count], count = node, count + 1
    done = 0
    while done < count:
        node, done = queue[done], done + 1
        for place in range(layout.first_joined[node], layout.first_joined[node + 1]):
            link = layout.joined[place]
            other = layout.start[link] + layout.end[link] - node
            is_there = layout.is_built[link] and layout.laid[link, design[layout.point[link]]]
            if other < junctions and not reached[other] and is_there:
                forward, backward = _directions(layout.kind[link], water.states[link], water.settings[link])
                if forward if layout.start[link] == node else backward:
                    reached[other], queue[count], count = True, other, count + 1


@inner
def _imbalances(layout: Layout, water: Water, relative_error: float) -> int:
    excess, total = water.excess, 0.0
    for node in range(len(excess)):
        excess[node] = water.demands[node]
    for link in range(len(water.flows)):
        excess[layout.start[link]] += water.flows[link]
        excess[layout.end[link]] -= water.flows[link]
        total += abs(water.flows[link])
    tolerance, count = _tolerance(relative_error, total, layout.cfs), 0
    for junction in range(len(layout.supplied)):
        count += abs(excess[junction]) > tolerance
    return count


@inner
def follow_tanks(
    toolkit: Toolkit, handle: int, layout: Layout, water: Water, tanks: Indices, volume_rate: float, seconds: int
) -> None:
    """Add what each tank has given without holding it, in the `seconds` since its volume was last read."""
    for place, tank in enumerate(tanks):
        require(call(toolkit.getnodevalue, handle, (tank + 1, codes.TANKVOLUME, water.value)))
        outflow = -water.demands[tank]
        surplus = water.value[0] - water.volumes[place] + outflow * seconds * volume_rate
        water.volumes[place] = water.value[0]
        if seconds and outflow > 0 and layout.lowest_head[tank] > -np.inf:
            if surplus > _volume_tolerance(outflow, seconds, layout.cfs) * volume_rate:
                water.created[place] += surplus
            require(call(toolkit.getnodevalue, handle, (tank + 1, codes.HEAD, water.value)))
            water.ran_dry[place] |= water.value[0] <= layout.lowest_head[tank]
