"""The batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import allocation_free, compiled, specialised
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.physics.resilience import Resilience, Wiring, index_by_flows
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.kernel import solve_designs
from hydraulics.solvers.batch.packing import pack, pack_resilience
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import LEAST, OUTCOMES, RESILIENCE, Solver, margin_of_error


class BatchSolver(Solver):
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        self.packed = pack(problem, scenario)
        self.iterations = self.handed_over = 0  # The iterations, and the designs left to EPANET, for the benchmarks.
        self._epanet, self._band = epanet, margin_of_error(problem.network.accuracy)
        self._resilience = None if problem.index is None else pack_resilience(problem, scenario, self.packed)

    def outcomes(self, designs: Designs) -> Floats:
        outcomes = self.own_outcomes(designs)
        if len(unsure := _unsure(outcomes, self._band, self.packed.may_cut_off)):
            self.handed_over += len(unsure)
            outcomes[:, unsure] = self._epanet.outcomes(designs[unsure])
        return outcomes

    def own_outcomes(self, designs: Designs) -> Floats:
        """The kernel's, with no help from EPANET."""
        if self._resilience is not None and len(designs) > WIDTH:  # The lanes hold the heads of one group alone.
            return np.hstack([self.own_outcomes(designs[at : at + WIDTH]) for at in range(0, len(designs), WIDTH)])
        outcomes, designs = np.zeros((OUTCOMES, len(designs))), np.ascontiguousarray(designs, np.int16)
        self.iterations += self._kernel(*self.packed.arguments, designs, outcomes)
        if self._resilience is not None:
            state = self.packed.arguments[-1]
            _fill_resilience(*self._resilience, designs, state.heads, state.flows, outcomes)
        return outcomes

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        return specialised(solve_designs, *self.packed.arguments, np.empty((2, 2), np.int16), np.empty((2, 2)))


@compiled
def _unsure(outcomes: Floats, band: float, may_cut_off: bool) -> Indices:
    """The places of those that are too near their limits to call, or have the NaN of one that did not converge."""
    places, count = np.empty(outcomes.shape[1], np.int64), 0
    for place, least in enumerate(outcomes[LEAST]):
        places[count] = place
        count += not (least < -band or (least > band and not may_cut_off))
    return places[:count]


@allocation_free
def _fill_resilience(
    tables: Resilience, wiring: Wiring, designs: Designs, heads: Singles, flows: Singles, outcomes: Floats
) -> None:
    for lane in range(len(designs)):
        outcomes[RESILIENCE, lane] = index_by_flows(tables, wiring, designs[lane], heads[:, lane], flows[:, lane])
