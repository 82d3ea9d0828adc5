"""The batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.compiled import specialised
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.kernel import solve_designs
from hydraulics.solvers.batch.packing import pack
from hydraulics.solvers.choice import beyond_steady_kernel
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import Margins, Solver, margin_of_error


class BatchSolver:
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        self.packed = pack(problem, scenario)
        self.iterations = self.handed_over = 0  # Of all groups and designs so far, for the benchmarks.
        self._epanet = epanet
        self._band = margin_of_error(problem.network.accuracy)

    def margins(self, designs: Designs) -> Margins:
        least, shortfall = self.own_margins(designs)
        # False for the NaN of a design that did not converge.
        sure = least < -self._band if self.packed.may_cut_off else np.abs(least) > self._band
        if unsure := len(sure) - int(np.count_nonzero(sure)):
            self.handed_over += unsure
            least[~sure], shortfall[~sure] = self._epanet.margins(designs[~sure])
        return Margins(least, shortfall)

    def own_margins(self, designs: Designs) -> Margins:
        """The kernel's margins, with no help from EPANET."""
        results = np.empty((2, len(designs)))
        self.iterations += self._kernel(*self.packed.arguments, np.ascontiguousarray(designs, np.int16), results)
        return Margins(results[0], results[1])

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        return specialised(solve_designs, *self.packed.arguments, np.empty((2, 2), np.int16), np.empty((2, 2)))


def batch_solver(problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> Solver:
    """The steady kernel, which is the faster, or else the extended one."""
    if beyond_steady_kernel(problem.network, scenario) is None:
        return BatchSolver(problem, scenario, epanet)
    from hydraulics.solvers.batch.extended.solver import ExtendedSolver  # Only now, since a steady problem has no need.

    return ExtendedSolver(problem, scenario, epanet)
