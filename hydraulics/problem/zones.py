"""The pressure zones that pumps and valves split a town into. A pump or a valve belongs to the zone that it feeds."""

import numpy as np

from hydraulics.arrays import Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.network.graph import zones
from hydraulics.network.model import Network
from hydraulics.problem.model import Problem


def pressure_zones(network: Network) -> Indices:
    """Per node, counted from 0."""
    divides = np.isin(network.links.kind, (LinkType.PUMP, LinkType.PRV, LinkType.PSV, LinkType.FCV))
    return np.unique(zones(network, ~divides), return_inverse=True)[1]


def zones_of_points(problem: Problem) -> Indices | None:
    """Per decision point. None where all lie in one zone, or where a decision does not say what it changes."""
    of_nodes, choices, equipment = pressure_zones(problem.network), problem.choices, problem.equipment
    of_links, of_pipes = of_nodes[problem.network.links.end], np.zeros(len(choices.option_counts), np.int64)
    of_pipes[choices.point] = of_links[choices.link]
    found = of_pipes.tolist()
    if equipment:
        found += [(of_nodes if each.is_node else of_links)[each.element] for each in equipment.hardware]
        found += [of_links[each.link] for each in equipment.schedules for _ in range(each.intervals)]
    return np.array(found) if len(found) == len(problem.costs) and len(set(found)) > 1 else None
