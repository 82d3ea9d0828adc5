"""Limits that no design can meet, found without a search."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.errors import InputError, listing
from hydraulics.network.graph import zones
from hydraulics.problem.equipped import as_written
from hydraulics.problem.limits.limit import UPPER
from hydraulics.problem.limits.service import MaxVelocity
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import highest_heads, inflows, usable_links
from hydraulics.units import FLOWS, LENGTHS

_MOST_REASONS = 5
# EPANET holds a valve's head no more exactly than this.
_HEAD_ROUNDING = 1e-3


def require_reachable(problem: Problem) -> None:
    """Raise `InputError` if a limit is plainly out of reach. Passing does not prove that a design exists."""
    problem = as_written(problem, problem.largest_design)
    # What a load case cannot meet by itself, it cannot meet with a fire or an outage either.
    scenarios = (*problem.scenarios, *problem.contingent_cases)
    reasons = [f"{scenario.name}: {reason}" for scenario in scenarios for reason in _reasons(problem, scenario)]
    if reasons:
        more = [f"... and {len(reasons) - _MOST_REASONS:,} more."] if len(reasons) > _MOST_REASONS else []
        heading = f"No design can meet the limits of {problem.name}:"
        raise InputError("\n  ".join([heading, *reasons[:_MOST_REASONS], *more]))


def _reasons(problem: Problem, scenario: Scenario) -> Iterator[str]:
    network, limits = problem.network, scenario.limits
    nodes, unit = network.nodes, network.units.length_unit
    least, most = limits.service_pressure, limits.max_pressure

    def typed(node: int, pressure: float) -> str:
        return f"{pressure * limits.unit(node).per_head:g} {limits.unit(node).name}"

    for node in np.flatnonzero(least > most).tolist():
        yield (
            f"{nodes.ids[node]} needs at least {typed(node, least[node])} but at most "
            f"{typed(node, most[node])}. Change one of the two."
        )
    usable, forced = usable_links(network, problem.choices.doubled, scenario.closed), inflows(network, scenario)
    labels = zones(network, usable)
    fed = np.isin(labels, labels[np.append(np.flatnonzero(forced), np.arange(len(forced), len(labels)))])
    stranded = ~fed[: len(forced)]
    if dry := [nodes.ids[node] for node in np.flatnonzero(stranded & limits.supplied)]:
        advice = "Allow a duplicate, or open a link." if problem.decides_pipes else "Open a link."
        yield (
            f"closed links cut {listing(dry)} off from every source. {advice} "
            "A junction that needs no water can go without a limit, as with `nodes: demand`."
        )
    needed, available = nodes.elevation[: len(forced)] + least, highest_heads(network, scenario, usable)
    short = np.flatnonzero((needed > available + _HEAD_ROUNDING) & ~stranded)
    for node in short[np.argsort(available[short] - needed[short])].tolist():
        yield (
            f"{nodes.ids[node]} needs a head of {needed[node]:g} {unit} (ground {nodes.elevation[node]:g} {unit} + "
            f"pressure {typed(node, least[node])}), but its sources give at most {available[node]:g} {unit}. "
            "Lower its limit, or raise the supply."
        )
    if not forced.any():
        yield from _overloaded_sources(problem, scenario, usable, scenario.demand_at(network))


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
        advice = "Offer a larger size." if problem.decides_pipes else "Raise that limit."
        yield (
            f"the demand is {demand.sum():g} {units.flow_unit}, but {names} can carry at most {most:g} "
            f"from the sources within the velocity limit. {advice}"
        )
