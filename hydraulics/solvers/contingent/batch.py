"""Fires and outages in the batch solver, one in each lane. EPANET solves those that the verdict could turn on."""

from typing import Protocol

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.choice import fastest
from hydraulics.solvers.contingent.epanet import EpanetCaseSolver
from hydraulics.solvers.contingent.solver import CaseSolver, Margins
from hydraulics.solvers.contingent.steady import SteadyCaseKernel
from hydraulics.solvers.solver import LEAST, SHORTFALL


class CaseKernel(Protocol):
    def solve_contingencies(self, design: Designs, numbers: Indices, states: CaseStates | None) -> tuple[Floats, Flags]:
        """A table of outcomes, which are NaN where the kernel gave up, and whether it is sure of each verdict."""


class BatchCaseSolver(CaseSolver):
    def __init__(self, epanet: EpanetCaseSolver) -> None:
        super().__init__(epanet.problem, epanet.case)
        self._epanet, self.kernel = epanet, _kernel(epanet.problem, epanet.case)
        self.handed_over = 0  # The scenarios left to EPANET, for the benchmarks.

    def solve(
        self, design: Designs, numbers: Indices, states: CaseStates | None = None, *, confirm: bool = True
    ) -> Margins:
        outcomes, sure = self.kernel.solve_contingencies(design, numbers, states)
        margins = Margins(outcomes[LEAST], outcomes[SHORTFALL])
        if not sure.all():
            is_open = confirm and not (sure & (margins.least < 0)).any()  # One sure failure settles the verdict.
            if places := np.flatnonzero(~sure if is_open else np.isnan(margins.least)).tolist():
                self.handed_over += len(places)
                self._epanet.solve_some(design, numbers, places, margins, states)
        return margins

    def own_margins(self, design: Designs, numbers: Indices) -> Margins:
        """The kernel's margins, with no help from EPANET."""
        outcomes, _ = self.kernel.solve_contingencies(design, numbers, None)
        return Margins(outcomes[LEAST], outcomes[SHORTFALL])


def _kernel(problem: Problem, case: Case) -> CaseKernel:
    if fastest(problem, case).kernel != "extended":
        return SteadyCaseKernel(problem, case)
    from hydraulics.solvers.batch.extended.solver import ExtendedKernel  # Only now, since many problems have no need.

    return ExtendedKernel(problem, case)
