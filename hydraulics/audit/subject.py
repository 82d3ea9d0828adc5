"""What is audited: a network as it stands, or with a design in it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.network.model import Network
from hydraulics.patching.files import NetworkFile, network_file, scenario_file
from hydraulics.problem.equipped import as_written
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario


class Subject(NamedTuple):
    network: Network
    file_for: Callable[[Scenario], NetworkFile]
    diameters: Floats  # Per link.
    duplicates: dict[int, tuple[str, float]]  # The ID and the diameter of each, by the link that it doubles.
    is_design: bool = False
    decides_pipes: bool = False

    @staticmethod
    def as_built(network: Network) -> "Subject":
        return Subject(network, partial(scenario_file, network), network.links.diameter, {})

    @staticmethod
    def designed(problem: Problem, design: Designs) -> "Subject":
        problem = as_written(problem, design)
        choices, cells = problem.choices, problem.choices.cells(design)
        own, twin = problem.network.links.diameter.copy(), np.zeros(len(problem.network.links.ids))
        own[choices.link], twin[choices.link] = choices.diameter[cells], choices.twin_diameter[cells]
        duplicates = {link: (name, float(twin[link])) for link, name in problem.pipes.twins(design).items()}
        file_for = partial(network_file, problem, design)
        return Subject(problem.network, file_for, own, duplicates, is_design=True, decides_pipes=problem.decides_pipes)

    def runs(self, case: Scenario) -> EpanetRuns:
        return EpanetRuns(self.network, case, self.file_for)
