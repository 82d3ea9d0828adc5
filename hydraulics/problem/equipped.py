"""A problem's network and limits, with the pumps, tanks and valves of one design in them.

The certificate has that network from the design's own file. The solvers put it together from the options' networks.
"""

from dataclasses import fields, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.network.model import Links, Network, Nodes
from hydraulics.problem.decisions.equipment import Equipment, LeftOut
from hydraulics.problem.limits.limit import Equipped
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import highest_heads, usable_links

AnyScenario = TypeVar("AnyScenario", bound=Scenario)
Table = TypeVar("Table", Nodes, Links)


def as_written(problem: Problem, design: Designs) -> Problem:
    """The problem on the network that EPANET reads in the user's file, once the design's hardware is written in."""
    if problem.equipment is None:
        return problem
    return _with_network(problem, written_network(problem, design), problem.left_out(design))


def written_network(problem: Problem, design: Designs | None) -> Network:
    if problem.equipment is None or design is None:
        return problem.network
    return _written_network(problem.equipment, tuple(problem.hardware_options(design).tolist()))


@lru_cache(maxsize=4)
def _written_network(equipment: Equipment, options: tuple[int, ...]) -> Network:
    """A design's certificate, files and audit ask for it many times."""
    return equipment.written_network(np.array(options, np.int16))


def for_solvers(problem: Problem) -> Problem:
    """The problem on a network to which its settings apply. That has the first option of all hardware, built."""
    if problem.equipment is None:
        return problem
    return _with_network(problem, problem.equipment.networks_by_option[0], LeftOut())


def _with_network(problem: Problem, network: Network, left_out: LeftOut) -> Problem:
    cases = tuple(fitted(problem, case, network, left_out) for case in problem.cases)
    return replace(problem, network=network, cases=cases)


def fitted(problem: Problem, scenario: AnyScenario, network: Network, left_out: LeftOut) -> AnyScenario:
    """A scenario or a load case, with the limits that it has on this network."""
    usable = usable_links(network, problem.choices.doubled, left_out.links.union(scenario.closed))
    return scenario.fitted_to(Equipped(network, left_out.tanks, partial(highest_heads, network, scenario, usable)))


class HardwareOptions:
    """Every pump, tank and valve that some design has, as tables by option. `problem` comes from `for_solvers`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network, equipment = problem, problem.network, problem.equipment
        self.networks = equipment.networks_by_option if equipment else [network]
        # The point of a design that decides each node's and each link's hardware, or -1.
        self.node_point, self.link_point = np.full(len(network.nodes.ids), -1), np.full(len(network.links.ids), -1)
        first, omissions = len(problem.choices.option_counts), equipment.omissions if equipment else {}
        self.omissions = {(first + point, option): each for (point, option), each in omissions.items()}
        self.points = range(first, first + (len(equipment.hardware) if equipment else 0))
        for point, each in zip(self.points, equipment.hardware if equipment else (), strict=True):
            (self.node_point if each.is_node else self.link_point)[each.element] = point

    def scenarios(self, scenario: AnyScenario) -> list[AnyScenario]:
        """One for each of the `networks`, with the limits that it has there, which spare a tank that is left out."""
        problem, equipment = self.problem, self.problem.equipment
        if equipment is None:
            return [scenario]
        tanks = (equipment.left_out(equipment.nth_options(place)).tanks for place in range(len(self.networks)))
        return [fitted(problem, scenario, each, LeftOut(tanks=next(tanks))) for each in self.networks]

    def decide_pressure_limits(self, scenario: Scenario) -> bool:
        """Whether any junction's limit depends on the hardware, as where only a stronger pump could reach it."""
        weakest, *others = (each.limits.min_pressure for each in self.scenarios(scenario))
        return any((each != weakest).any() for each in others)

    def network_of(self, design: Designs) -> Network:
        """With the design's own hardware. What it leaves out is still there, and the text is not the design's."""
        first = self.networks[0]
        if len(self.networks) == 1:
            return first
        of_nodes, of_links = (np.append(design, 0)[points] for points in (self.node_point, self.link_point))
        return replace(
            first,
            nodes=_picked([each.nodes for each in self.networks], of_nodes),
            links=_picked([each.links for each in self.networks], of_links),
            pumps=tuple(self.networks[of_links[pump.link]].pumps[place] for place, pump in enumerate(first.pumps)),
        )

    def equip(self, scenario: AnyScenario, design: Designs) -> AnyScenario:
        """The scenario with the design's own limits, whose `network` is the design's too."""
        if not self.points:
            return scenario
        return fitted(self.problem, scenario, self.network_of(design), self.problem.left_out(design))


def _picked(tables: list[Table], options: Indices) -> Table:
    """Each element's entries from the table of its own option."""
    elements, names = np.arange(len(options)), (field.name for field in fields(tables[0]))
    columns = {name: [getattr(table, name) for table in tables] for name in names}
    picked: dict[str, Any] = {
        name: np.array(each)[options, elements] for name, each in columns.items() if type(each[0]) is np.ndarray
    }
    return replace(tables[0], **picked)
