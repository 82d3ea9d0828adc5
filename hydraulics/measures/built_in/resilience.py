"""The indices of resilience.

Todini's index is the power that arrives beyond need, as a share of the most that could. Prasad and Park (2004) weigh
each junction's part of it by its uniformity: the mean diameter of its links, over the largest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError, listing
from hydraulics.measures.measure import Batch, Measure
from hydraulics.measures.simulation import Simulation
from hydraulics.network.model import PLACEHOLDER_DIAMETER, Network
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.solver import RESILIENCE


def spare_power(network: Network, scenario: Scenario, heads: Floats, demands: Floats, flows: Floats) -> Floats:
    """Each node's part of Todini's index in one step. All are NaN where the step has no index.

    A tank that is filling counts as a consumer of exactly the head that it gets.
    """
    links, needed, drawing = network.links, heads.copy(), np.flatnonzero(demands[: network.nodes.junction_count] > 0)
    needed[drawing] = network.nodes.elevation[drawing] + np.maximum(scenario.limits.service_pressure[drawing], 0)
    pumps = links.kind == LinkType.PUMP
    pumped = flows[pumps] @ (heads[links.end[pumps]] - heads[links.start[pumps]])
    # A source's demand is negative, so this is the power supplied less the power needed.
    available = pumped - demands @ needed
    return np.asarray(demands * (heads - needed) / (available if len(drawing) and available > 0 else np.nan))


def uniformities(node_count: int, starts: Indices, ends: Indices, diameters: Floats) -> Floats:
    """Per node, from these links. It is 1 where a node has no pipe or valve."""
    is_there, largest = np.tile(diameters >= PLACEHOLDER_DIAMETER, 2), np.zeros(node_count)
    nodes, diameters = np.append(starts, ends)[is_there], np.tile(diameters, 2)[is_there]
    np.maximum.at(largest, nodes, diameters)
    total, most = np.bincount(nodes, diameters, node_count), np.bincount(nodes, minlength=node_count) * largest
    return np.asarray(np.divide(total, most, out=np.ones(node_count), where=most > 0))


@dataclass
class Resilience(Measure):
    """The least index of any step of the load cases that have no fires or outages, and 0 if no step has one."""

    name: str
    title: str
    more_is_better, has_slopes, usual_range = True, True, (0.0, 1.0)

    def value(self, simulation: Simulation) -> float:
        network, weights = simulation.problem.network, self._weights(simulation)
        indices = [
            spare_power(network, solved.case, *step) @ weights
            for solved in simulation.cases.values()
            if solved.case.contingencies is None
            for step in zip(solved.heads, solved.demands, solved.flows, strict=True)
        ]
        return float(np.nan_to_num(np.fmin.reduce(indices)))

    def _weights(self, simulation: Simulation) -> Floats:
        links, choices, count = simulation.problem.network.links, simulation.problem.choices, len(simulation.nodes)
        if self.name == "resilience":
            return np.ones(count)
        cells, diameters = choices.cells(simulation.design), links.diameter.copy()
        diameters[choices.link] = choices.diameter[cells]
        laid = np.append(np.arange(len(diameters)), choices.link)
        return uniformities(
            count, links.start[laid], links.end[laid], np.append(diameters, choices.twin_diameter[cells])
        )

    def fast_values(self, batch: Batch) -> Floats | None:
        if batch.problem.index != self.name:
            return None
        least = np.min([outcomes[RESILIENCE] for outcomes in batch.outcomes], axis=0)
        return np.where(np.isfinite(least), least, 0)

    def certified_value(self, simulation: Simulation, results: Sequence[Any]) -> float:
        pairs = zip(simulation.problem.cases, results, strict=True)
        indices = (getattr(result, self.name) for case, result in pairs if case.contingencies is None)
        return float(min((index for index in indices if index is not None), default=0))

    def prepare(self, problem: Problem) -> Problem:
        """If every load case has fires or outages, each is added once more without them."""
        cases, network = problem.cases, problem.network
        if not problem.scenarios:
            cases += tuple(replace(case, name=f"{case.name}, undisturbed", contingencies=None) for case in cases)
        if not any(
            (case.demand_at(network) > 0).any() or (case.duration and network.has_demand.any())
            for case in cases
            if case.contingencies is None
        ):
            raise InputError(f"{problem.name} has no {self.name}, since no junction draws water without a fire.")
        return replace(problem, cases=cases, index=self.name)

    def meaning(self, problem: Problem) -> str:
        cases = listing([f"the load case '{case.name}'" for case in problem.cases if not case.contingencies])
        return f"{self.title} is the least of any step of {cases}."


MEASURES = (Resilience("network_resilience", "Network resilience"), Resilience("resilience", "Todini's resilience"))
