"""Fires and outages in EPANET, one after the other."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.patching.contingency import CaseProjects
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.contingent.solver import CaseSolver, Margins
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import LEAST, SHORTFALL


class EpanetCaseSolver(CaseSolver):
    def __init__(self, problem: Problem, case: Case) -> None:
        super().__init__(problem, case)
        self._projects = CaseProjects(problem.network, case, partial(EpanetSolver, problem))
        self._hardware = HardwareOptions(problem)
        self._equipped = b"", case  # The last design's hardware, and the case with the limits that fit it.

    def _case_for(self, design: Designs) -> Case:
        """The load case, with the limits that fit a design's hardware."""
        if (options := self.problem.hardware_options(design).tobytes()) != self._equipped[0]:
            self._equipped = options, self._hardware.equip(self.case, design)
        return self._equipped[1]

    def solve(
        self, design: Designs, numbers: Indices, states: CaseStates | None = None, *, confirm: bool = True
    ) -> Margins:
        margins = Margins(np.empty(len(numbers)), np.empty(len(numbers)))
        self.solve_some(design, numbers, range(len(numbers)), margins, states)
        return margins

    def solve_some(
        self, design: Designs, numbers: Indices, places: Iterable[int], margins: Margins, states: CaseStates | None
    ) -> None:
        """Fill these places of `margins` and `states`."""
        case, duplicated = self._case_for(design), self.problem.duplicated(design)
        for place in places:
            contingency = self.contingencies.at(int(numbers[place]), duplicated)
            solver = self._projects.get(contingency)
            solver.load(design)
            solver.hold_to(case.limits_under(contingency))
            with self._projects.applied(solver, contingency):
                if states is None:
                    outcome = solver.outcomes(design[None])[:, 0]
                else:
                    solution = solver.solution(design)
                    outcome = solution.outcome
                    states.put(place, self.problem.network, solution.critical, contingency.exempt)
            margins.least[place], margins.shortfall[place] = outcome[LEAST], outcome[SHORTFALL]

    def close(self) -> None:
        self._projects.close()
