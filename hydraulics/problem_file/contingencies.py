"""The `fire_flow` and the `outage` of a load case."""

import numpy as np

from hydraulics import ceilings
from hydraulics.arrays import Flags, Indices
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT, LinkType
from hydraulics.errors import InputError
from hydraulics.inputs.junction_values import read_fire_flows
from hydraulics.network.graph import Ways
from hydraulics.network.model import Network
from hydraulics.patching.start import first_moment
from hydraulics.physics.passage import directions
from hydraulics.problem.contingencies import Connections, Contingencies, Fire, Outage
from hydraulics.problem.limits.physical import EMPTY_WITHIN
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import inflows, usable_links
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import CaseEntry, OutageSelection
from hydraulics.problem_file.values import by_junction, selected_links


def load_contingencies(
    entry: CaseEntry, place: int, case: Scenario, covered: Flags, doubled: Indices, context: Context
) -> Contingencies | None:
    """`covered` marks the junctions of a default fire flow, and `doubled` lists the links that may get a duplicate."""
    if not entry.fire_flow and entry.outage is None:
        return None
    network = context.network
    with context.document.at("cases", place, "fire_flow"):
        fires = _fires(entry.fire_flow, covered, context) if entry.fire_flow else ()
    with context.document.at("cases", place, "outage"):
        outages = () if entry.outage is None else _outages(entry.outage, doubled, network)
    contingencies = Contingencies(network, fires, outages, _connections(network, case, doubled) if outages else None)
    if len(contingencies) > ceilings.SCENARIOS:
        raise InputError(
            f"pairs each of {len(fires):,} fires with each of {len(outages):,} outages, which is more than the limit "
            f"of {ceilings.SCENARIOS:,} scenarios. Name fewer, or give each key a case of its own."
        )
    return contingencies


def _fires(given: dict[str, str], covered: Flags, context: Context) -> tuple[Fire, ...]:
    names, units = context.network.junction_names, context.network.units

    def flow(value: float, unit: str) -> float:
        return units.flow(value, unit) if value else 0.0  # A bare 0 exempts a junction.

    flows = by_junction(given, covered, context, flow, lambda path: read_fire_flows(path, names, units, context.notes))
    if min(flows.values()) < 0:
        raise InputError("cannot be negative.")
    if fires := tuple(Fire(*pair) for pair in sorted(flows.items()) if pair[1]):
        return fires
    raise InputError("is 0 at every junction. Give a flow such as 30 L/s, or remove the key.")


def _outages(selection: OutageSelection, doubled: Indices, network: Network) -> tuple[Outage, ...]:
    is_named = selection.model_fields_set & {"ids", "tag"}
    ids = selection.ids if is_named else [network.links.ids[pipe] for pipe in network.pipe_names.indices]
    links = sorted(selected_links(network, network.link_names, ids, selection.tag, selection.exclude))
    return *map(Outage, links), *(Outage(link, of_duplicate=True) for link in np.intersect1d(links, doubled).tolist())


def _connections(network: Network, case: Scenario, doubled: Indices) -> Connections:
    links, nodes = network.links, network.nodes
    _, _, settings, shut = first_moment(network, case)
    is_source = (nodes.tank_area == 0) | (case.start_heads(network) > nodes.lowest_head + EMPTY_WITHIN)
    if case.duration:  # Controls open links later on, and tanks fill.
        shut, is_source[:] = ~usable_links(network, doubled[:0], case.closed), True
    is_source[: nodes.junction_count] = inflows(network, case)
    _, backward = directions(links.kind, np.where(shut, STATE_SHUT, STATE_OPEN), settings)
    ways = Ways(links.start, links.end, ~shut, backward, is_source, nodes.junction_count)
    return Connections(ways, np.sort(doubled[shut[doubled]]), links.kind == LinkType.CVPIPE)
