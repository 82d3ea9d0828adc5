"""The yardstick: EPANET called from a compiled loop that does nothing else. And a way to get a run's designs."""

import numpy as np

from aco import create_algorithm
from aco.arrays import Designs, Floats, Indices
from aco.search import Budget, Search
from hydraulics import Problem
from hydraulics.compiled import compiled
from hydraulics.epanet.calls import Toolkit, address, call, toolkit
from hydraulics.epanet.codes import DIAMETER, HEAD, INITFLOW
from hydraulics.epanet.project import Project
from pipeline.running.evaluator import LocalEvaluator


class BareLoop:
    """For a problem with one load case, in which every decision is a size."""

    def __init__(self, problem: Problem) -> None:
        self._project, self._choices = Project(problem.network.source.to_bytes()), problem.choices
        self.solve(problem.largest_design[None])

    def solve(self, designs: Designs) -> Floats:
        heads = np.empty((len(designs), self._project.node_count))
        links, diameters = self._choices.link + 1, self._choices.diameter
        _solve(toolkit(), address("setlinkvalue"), self._project.address, links, diameters, designs, heads)
        return heads


@compiled
def _solve(
    epanet: Toolkit, set_value: int, handle: int, links: Indices, diameters: Floats, designs: Designs, heads: Floats
) -> None:
    time = np.zeros(1, np.int64)
    for row in range(len(designs)):
        for pipe in range(len(links)):
            call(set_value, handle, (links[pipe], DIAMETER, diameters[pipe, designs[row, pipe]]))
        call(epanet.initH, handle, (INITFLOW,))
        call(epanet.runH, handle, (time,))
        call(epanet.getnodevalues, handle, (HEAD, heads[row]))


class _Recorder(LocalEvaluator):
    solved: list[Designs]

    def evaluate(self, designs: Designs) -> Floats:
        self.solved.append(designs)
        return super().evaluate(designs)


def designs_of_run(
    problem: Problem, algorithm: str, parameters: dict[str, float], seed: int, evaluations: int
) -> Designs:
    """The distinct designs that a run solves, in order."""
    local = _Recorder(problem, "auto")
    local.solved = []
    Search(create_algorithm(algorithm, local.space, parameters, seed), local.space, local, Budget(evaluations)).run()
    return np.concatenate(local.solved)
