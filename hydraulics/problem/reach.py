"""Limits that no design can meet, found without a search."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError, listing
from hydraulics.network.graph import cut_off, zones
from hydraulics.network.model import Network
from hydraulics.problem.limits import UPPER, MaxVelocity
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import FLOWS, LENGTHS

_MOST_REASONS = 5


def require_reachable(problem: Problem) -> None:
    """Raise `InputError` if a limit is plainly out of reach. Passing does not prove that a design exists."""
    reasons = [f"{scenario.name}: {reason}" for scenario in problem.scenarios for reason in _reasons(problem, scenario)]
    if reasons:
        more = [f"... and {len(reasons) - _MOST_REASONS:,} more."] if len(reasons) > _MOST_REASONS else []
        heading = f"No design can meet the limits of {problem.name}:"
        raise InputError("\n  ".join([heading, *reasons[:_MOST_REASONS], *more]))


def _reasons(problem: Problem, scenario: Scenario) -> Iterator[str]:
    network = problem.network
    nodes, unit = network.nodes, network.units.length_unit
    least, most = scenario.limits.min_pressure, scenario.limits.max_pressure
    for node in np.flatnonzero(least > most):
        yield (
            f"{nodes.ids[node]} needs at least {least[node]:g} {unit} but at most "
            f"{most[node]:g} {unit}. Change one of the two."
        )
    usable = _usable_links(problem, scenario)
    demand = scenario.demand_at(network)
    stranded = cut_off(network, usable)
    if (demand < 0).any() or (scenario.duration > 0 and _takes_inflow(network)):
        return  # Water that is forced in at a junction can reach any head.
    if dry := [nodes.ids[node] for node in np.flatnonzero(stranded & (demand > 0))]:
        yield f"closed links cut {listing(dry)} off from every source. Allow a duplicate, or open a link."
    needed = nodes.elevation[: nodes.junction_count] + least
    available = _highest_heads(network, scenario, usable)[: nodes.junction_count]
    short = np.flatnonzero((needed > available + 1e-9) & ~stranded)
    for node in short[np.argsort(available[short] - needed[short])]:
        yield (
            f"{nodes.ids[node]} needs a head of {needed[node]:g} {unit} (ground {nodes.elevation[node]:g} + "
            f"pressure {least[node]:g}), but its sources give at most {available[node]:g} {unit}. "
            "Lower its limit, or raise the supply."
        )
    yield from _overloaded_sources(problem, scenario, usable, demand)


def _takes_inflow(network: Network) -> bool:
    """Whether any demand is negative at any time."""
    reverses = np.array([(pattern < 0).any() for pattern in network.times.patterns])
    return bool((network.demands.base < 0).any() or reverses[network.demands.pattern].any())


def _usable_links(problem: Problem, scenario: Scenario) -> Flags:
    """The links that can carry water in some design."""
    links, choices = problem.network.links, problem.choices
    usable = ~links.starts_closed | links.controlled | (links.kind == LinkType.PUMP)
    usable[list(scenario.closed)] = False
    usable[choices.link[choices.has_twin]] = True
    return np.asarray(usable)


def _highest_heads(network: Network, scenario: Scenario, usable: Flags) -> Floats:
    """No node can get more head than the sources of its zone, or than a pump that feeds the zone."""
    nodes, links = network.nodes, network.links
    labels = zones(network, usable & (links.kind != LinkType.PUMP))
    factors = np.array([pattern.max() for pattern in network.times.patterns])
    factors = factors if scenario.duration else network.times.factors(scenario.start)
    can_fill = nodes.is_tank & (scenario.duration > 0)
    heads = np.where(can_fill, nodes.highest_head, nodes.start_head * factors[nodes.head_pattern])
    highest = np.full(len(labels), -np.inf)
    np.maximum.at(highest, labels[nodes.junction_count :], heads[nodes.junction_count :])
    if network.demands.has_outflows:  # An emitter under suction lets water in, at the height of its node.
        np.maximum.at(highest, labels, nodes.elevation)
    highest[np.isinf(highest)] = np.inf  # A zone with no source of its own has nothing to bound it.
    # A breaker valve holds its head difference whichever way the water flows, so it can act as a pump.
    highest[labels[links.end[usable & np.isin(links.kind, (LinkType.PBV, LinkType.GPV))]]] = np.inf
    # What a pump can lift depends on its speed and its controls, so its zone gets no bound.
    highest[labels[links.end[usable & (links.kind == LinkType.PUMP)]]] = np.inf
    return highest[labels]


def _overloaded_sources(problem: Problem, scenario: Scenario, usable: Flags, demand: Floats) -> Iterator[str]:
    """All demand must leave the sources, through pipes that are no wider than their largest option."""
    network, choices = problem.network, problem.choices
    links, units, junctions = network.links, network.units, network.nodes.junction_count
    outlets = np.flatnonzero(usable & ((links.start >= junctions) | (links.end >= junctions)))
    fastest = scenario.limits.bound(MaxVelocity, UPPER, len(links.ids))[outlets]
    if np.isinf(fastest).any():
        return
    squares = links.diameter**2
    squares[choices.link] = (choices.diameter**2 + choices.twin_diameter**2).max(axis=1)
    areas = np.pi / 4 * squares[outlets] * LENGTHS[units.diameter_unit] ** 2
    most = areas @ fastest * units.metres / FLOWS[units.flow_unit.lower()]
    if len(outlets) and demand.sum() > most * 1.001:
        names = listing([links.ids[link] for link in outlets])
        yield (
            f"the demand is {demand.sum():g} {units.flow_unit}, but {names} can carry at most {most:g} "
            "from the sources within the velocity limit. Offer a larger size."
        )
