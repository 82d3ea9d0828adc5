"""What both solvers of a load case with fires or outages offer."""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.physics.solution import CaseSolution, CaseStates
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.solver import Solver

# The states of at most this many scenarios are kept at once, and fewer on a large network.
_MOST_STATES, _MOST_FLOWS = 2048, 4_000_000


class Margins(NamedTuple):
    """Of one design, under each of some contingencies."""

    least: Floats
    shortfall: Floats


class CaseSolver(Solver, ABC):
    def __init__(self, problem: Problem, case: Case) -> None:
        assert case.contingencies is not None
        self.problem, self.case, self.contingencies = problem, case, case.contingencies
        self._most_states = min(_MOST_STATES, max(32, _MOST_FLOWS // len(problem.network.links.ids)))

    @abstractmethod
    def solve(
        self, design: Designs, numbers: Indices, states: CaseStates | None = None, *, confirm: bool = True
    ) -> Margins:
        """The margins of one design under each of these contingencies. It fills `states`, if that is given.

        Without `confirm`, a kernel asks EPANET only about those that it gave up on, and not about close calls.
        """

    def numbers(self, design: Designs) -> Indices:
        return self.contingencies.numbers(self.problem.duplicated(design))

    def outcomes(self, designs: Designs, *, confirm: bool = True) -> Floats:
        """The first two rows of a table of outcomes."""
        results = np.empty((2, len(designs)))
        for place, design in enumerate(designs):
            least, shortfall = self.solve(design, self.numbers(design), confirm=confirm)
            results[:, place] = least.min(), shortfall.sum()
        return results

    def unconfirmed_outcomes(self, designs: Designs) -> Floats:
        return self.outcomes(designs, confirm=False)

    def solution(self, design: Designs, numbers: Indices | None = None, *, confirm: bool = True) -> CaseSolution:
        """Under these contingencies, or else under all that can befall the design."""
        numbers = self.numbers(design) if numbers is None else numbers
        states = CaseStates.empty(self.problem.network, numbers) if len(numbers) <= self._most_states else None
        least, shortfall = self.solve(design, numbers, states, confirm=confirm)
        outcome, solve_states = np.array([least.min(), shortfall.sum()]), partial(self._states, design, confirm)
        return CaseSolution(outcome, numbers, least, states, self._most_states, solve_states)

    def _states(self, design: Designs, confirm: bool, numbers: Indices) -> CaseStates:
        self.solve(design, numbers, states := CaseStates.empty(self.problem.network, numbers), confirm=confirm)
        return states
