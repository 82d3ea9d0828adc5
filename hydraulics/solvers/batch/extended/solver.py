"""The extended batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats
from hydraulics.compiled import specialised
from hydraulics.epanet.corrections import open_corrected
from hydraulics.patching.files import scenario_file
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.extended import kernel
from hydraulics.solvers.batch.extended.operation import pack_operation
from hydraulics.solvers.batch.extended.packing import Packing
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import LEAST, OUTCOMES, Solver


class ExtendedSolver(Solver):
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        with open_corrected(scenario_file(problem.network, scenario).content) as project:
            packing = Packing(problem, scenario, project)
            graph, options = packing.graph, packing.options()
            operation = pack_operation(packing, options)
        self.node_row, self.state = packing.node_row, packing.state(operation)
        self.rounds = self.handed_over = 0  # The rounds of trials, and the designs left to EPANET, for the benchmarks.
        self._arguments = graph, packing.plan, options, packing.bounds(), operation, self.state
        self._epanet = epanet

    def outcomes(self, designs: Designs) -> Floats:
        return self._completed(designs, *self.own_outcomes(designs))

    def unconfirmed_outcomes(self, designs: Designs) -> Floats:
        """EPANET gets only the designs that the kernel gave up on."""
        outcomes, _ = self.own_outcomes(designs)
        return self._completed(designs, outcomes, ~np.isnan(outcomes[LEAST]))

    def _completed(self, designs: Designs, outcomes: Floats, sure: Flags) -> Floats:
        if unsure := len(sure) - int(np.count_nonzero(sure)):
            self.handed_over += unsure
            outcomes[:, ~sure] = self._epanet.outcomes(designs[~sure])
        return outcomes

    def own_outcomes(self, designs: Designs) -> tuple[Floats, Flags]:
        """The kernel's, which are NaN where it gave up, and whether it is sure of each verdict."""
        results = np.full((OUTCOMES + 1, len(designs)), np.nan)
        self.rounds += self._kernel(*self._arguments, np.ascontiguousarray(designs, np.int16), results)
        return results[:OUTCOMES], results[kernel.IS_SURE] == 1

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        return specialised(kernel.simulate_designs, *self._arguments, np.empty((2, 2), np.int16), np.empty((2, 2)))
