"""The network files that hold a design."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.source import Patch
from hydraulics.patching.scenario import apply_operation, apply_scenario, report_step_lines
from hydraulics.problem.equipped import written_network
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario


class LinkPlaces(NamedTuple):
    """Where the network's links are in a project, in which duplicates have moved those after them."""

    originals: Indices
    doubled: Indices  # The network's links that have a duplicate,
    twins: Indices  # and where that is.

    @property
    def order(self) -> Indices:
        """For each of the project's links, its place among the originals and then the duplicates."""
        return np.argsort(np.append(self.originals, self.twins))

    def wiring(self, network: Network, scenario: Scenario) -> tuple[Indices, Indices, Indices]:
        """The start, the end and the kind of each of the project's links."""
        links, kinds = network.links, network.links.kind.copy()
        kinds[[link for link in scenario.closed if links.is_pipe[link]]] = LinkType.PIPE  # As its patch makes it.
        link = np.append(np.arange(len(kinds)), self.doubled)[self.order]
        twin_kinds = np.where(
            np.isin(self.doubled, scenario.closed_duplicates), LinkType.PIPE, links.kind[self.doubled]
        )
        return links.start[link], links.end[link], np.append(kinds, twin_kinds)[self.order]


@dataclass(frozen=True)
class NetworkFile:
    content: bytes
    encoding: str
    twins: dict[int, str]  # The ID of each duplicate, by the link that it doubles.

    def places(self, project: Project) -> LinkPlaces:
        twins = project.indices("link", self.twins.values(), self.encoding)
        return LinkPlaces(np.delete(np.arange(project.link_count), twins), np.array(list(self.twins), np.int64), twins)


def network_file(problem: Problem, design: Designs | None, scenario: Scenario | None = None) -> NetworkFile:
    """The user's file with a design in it, or as it stands for None, and optionally set to a scenario."""
    network = written_network(problem, design)
    patch = Patch(network.source)
    for decision, options in () if design is None else problem.parts(design):
        decision.patch(patch, options)
    if scenario is None and problem.period_case:  # So that a client's EPANET shows the certified energy and levels.
        apply_operation(patch, network, problem.period_case)
    elif scenario is None:
        patch.add_section("TIMES", report_step_lines(network, network.times.duration))
    _write_interlocks(patch, problem, design, scenario or problem.period_case)
    return _finished(network, patch, scenario, {} if design is None else problem.pipes.twins(design))


def solver_file(problem: Problem, scenario: Scenario, design: Designs | None = None) -> NetworkFile:
    """A file with every element that some design has, for a solver to apply any design's settings to.

    That solver must switch the interlocked links itself. Given a `design`, only the pipes are left to be set.
    """
    network = written_network(problem, design)
    patch = Patch(network.source)
    for decision, options in problem.parts(problem.largest_design if design is None else design):
        decision.patch(patch, None if design is None or decision is problem.pipes else options)
    _write_interlocks(patch, problem, design, scenario)
    return _finished(network, patch, scenario, problem.pipes.twins(None))


def scenario_file(network: Network, scenario: Scenario) -> NetworkFile:
    """The network as it stands, set to a scenario."""
    return _finished(network, Patch(network.source), scenario, {})


def _write_interlocks(patch: Patch, problem: Problem, design: Designs | None, scenario: Scenario | None) -> None:
    if problem.equipment and design is not None and scenario is not None:
        problem.equipment.write_interlocks(patch, problem.equipment_options(design), scenario)


def _finished(network: Network, patch: Patch, scenario: Scenario | None, twins: dict[int, str]) -> NetworkFile:
    if scenario is not None:
        apply_scenario(patch, network, scenario)
    return NetworkFile(patch.to_bytes(), patch.source.encoding, twins)
