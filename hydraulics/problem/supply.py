"""Where water can get to, and with how much head, whatever the design."""

from collections.abc import Collection

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.network.graph import zones
from hydraulics.network.model import Network
from hydraulics.problem.scenarios import Scenario


def usable_links(network: Network, doubled: Indices, closed: Collection[int]) -> Flags:
    """The links that can carry water in some design. Those in `doubled` may get a duplicate."""
    links = network.links
    usable = ~links.starts_closed | links.controlled | (links.kind == LinkType.PUMP)
    usable[list(closed)] = False
    usable[doubled] = True
    return np.asarray(usable)


def inflows(network: Network, scenario: Scenario) -> Flags:
    """The junctions at which a negative demand ever forces water in."""
    forced = scenario.demand_at(network) < 0
    if scenario.duration:
        demands, reverses = network.demands, np.array([(pattern < 0).any() for pattern in network.times.patterns])
        forced[demands.junction[(demands.base < 0) | (reverses[demands.pattern] & (demands.base > 0))]] = True
    return forced


def highest_heads(network: Network, scenario: Scenario, usable: Flags) -> Floats:
    """The most head that could reach each junction: its sources', raised by pumps and held down by reducing valves.

    It errs upwards, and is infinite where nothing bounds it.
    """
    nodes, links, junctions = network.nodes, network.links, network.nodes.junction_count
    lifts, ceilings = np.zeros(len(usable)), np.full(len(usable), np.inf)
    for pump in network.pumps:
        lifts[pump.link] = pump.shutoff_head * links.top_setting[pump.link] ** 2
    # A breaker valve holds its head difference whichever way the water flows, so it can act as a pump.
    breaking = np.isin(links.kind, (LinkType.PBV, LinkType.GPV))
    lifts[breaking] = np.inf
    reducing = (links.kind == LinkType.PRV) & np.isfinite(links.top_setting)
    ceilings[reducing] = (nodes.elevation[links.end] + links.top_setting)[reducing]
    one_way = np.isin(links.kind, (LinkType.PUMP, LinkType.CVPIPE)) | reducing
    # A source holds its own head, so no other head passes through it.
    between_zones = one_way | breaking | (links.start >= junctions) | (links.end >= junctions)
    labels = zones(network, usable & ~between_zones)
    highest = np.full(len(labels), -np.inf)
    np.maximum.at(highest, labels, source_heads(network, scenario))

    forward, back = np.flatnonzero(usable & between_zones), np.flatnonzero(usable & between_zones & ~one_way)
    link = np.append(forward, back)
    start, end = np.append(links.start[forward], links.end[back]), np.append(links.end[forward], links.start[back])

    def spread(through: Flags) -> bool:
        before, fed = highest.copy(), through & (end < junctions) & (highest[labels[start]] > -np.inf)
        heads = np.minimum(before[labels[start[fed]]] + lifts[link[fed]], ceilings[link[fed]])
        np.maximum.at(highest, labels[end[fed]], heads)
        return not np.array_equal(highest, before)

    lifting = lifts[link] > 0
    # Water passes each pump at most once, so this many rounds are enough even where one has a bypass.
    for pumps_left in range(lifting.sum(), -1, -1):
        while spread(~lifting):
            pass
        if not pumps_left or not spread(lifting):
            break
    highest[highest == -np.inf] = np.inf  # A zone with no source has no head of its own.
    return highest[labels[:junctions]]


def source_heads(network: Network, scenario: Scenario) -> Floats:
    """Per node, the most head that it supplies by itself."""
    nodes = network.nodes
    factors = np.array([pattern.max() for pattern in network.times.patterns])
    factors = factors if scenario.duration else network.times.factors(scenario.start)
    can_fill = nodes.is_tank & (scenario.duration > 0)
    heads = np.where(can_fill, nodes.highest_head, scenario.start_heads(network) * factors[nodes.head_pattern])
    heads[: nodes.junction_count] = np.where(inflows(network, scenario), np.inf, -np.inf)
    return heads
