"""The extended batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import specialised
from hydraulics.epanet.corrections import open_corrected
from hydraulics.patching.files import scenario_file
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.extended import kernel
from hydraulics.solvers.batch.extended.operation import pack_operation
from hydraulics.solvers.batch.extended.packing import Packing
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import LEAST, OUTCOMES, Solver

_NO_NUMBERS: Indices = np.empty(0, np.int64)


class ExtendedKernel:
    """A scenario, or a load case with fires or outages, packed for the kernel."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        with open_corrected(scenario_file(problem.network, scenario).content) as project:
            packing = Packing(problem, scenario, project)
            graph, options = packing.graph, packing.options()
            operation = pack_operation(packing, options)
        self.node_row, self.state, self._incidents = packing.node_row, packing.state(operation), packing.incidents
        self.rounds = 0  # Of trials, for the benchmarks.
        places = self._incidents.tables(packing.node_row, packing.edge_row), packing.origins()
        self._arguments = graph, packing.plan, options, packing.bounds(), operation, self.state, *places
        self._no_states = CaseStates.empty(problem.network, _NO_NUMBERS)

    def own_outcomes(self, designs: Designs) -> tuple[Floats, Flags]:
        """The kernel's, which are NaN where it gave up, and whether it is sure of each verdict."""
        return self._simulate(np.ascontiguousarray(designs, np.int16), _NO_NUMBERS, len(designs), None)

    def solve_contingencies(self, design: Designs, numbers: Indices, states: CaseStates | None) -> tuple[Floats, Flags]:
        """The same for one design under each of these contingencies. It fills `states`, if that is given."""
        self._incidents.find_dry(design, numbers)
        return self._simulate(np.array(design, np.int16, ndmin=2), np.array(numbers, np.int64), len(numbers), states)

    def _simulate(
        self, designs: Designs, numbers: Indices, tasks: int, states: CaseStates | None
    ) -> tuple[Floats, Flags]:
        results = np.full((OUTCOMES + 1, tasks), np.nan)
        self.rounds += self._kernel(*self._arguments, designs, numbers, results, states or self._no_states)
        return results[:OUTCOMES], results[kernel.IS_SURE] == 1

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        examples = np.empty((2, 2), np.int16), _NO_NUMBERS, np.empty((2, 2)), self._no_states
        return specialised(kernel.simulate, *self._arguments, *examples)


class ExtendedSolver(ExtendedKernel, Solver):
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        super().__init__(problem, scenario)
        self.handed_over = 0  # The designs left to EPANET, for the benchmarks.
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
