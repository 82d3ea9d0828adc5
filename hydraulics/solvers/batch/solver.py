"""The batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.physics.laws import feet
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.kernel import solve_designs
from hydraulics.solvers.batch.lanes import WIDTH
from hydraulics.solvers.batch.packing import pack
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import Margins, margin_of_error


class BatchSolver:
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        self.packed = pack(problem, scenario)
        self.iterations = 0  # Of all groups so far, for the benchmarks.
        self._epanet = epanet
        self._band = margin_of_error(problem.network.accuracy)
        self._feet = feet(problem.network)

    def margins(self, designs: Designs) -> Margins:
        least, shortfall = self.own_margins(designs)
        sure = np.abs(least) > self._band  # False for the NaN of a design that did not converge.
        if not sure.all():
            least[~sure], shortfall[~sure] = self._epanet.margins(designs[~sure])
        return Margins(least, shortfall)

    def own_margins(self, designs: Designs) -> Margins:
        """The kernel's margins, with no help from EPANET."""
        results = np.empty((2, len(designs)))
        self.iterations += solve_designs(*self.packed.arguments, designs, results)
        return Margins(results[0], results[1])

    def heads(self, designs: Designs) -> Floats:
        """Every node's head in the network's unit, with a row of NaN for a design that did not converge."""
        rows = []
        for first in range(0, len(designs), WIDTH):
            least, _ = self.own_margins(designs[first : first + WIDTH])
            heads = self.packed.arguments[-1].heads[self.packed.node_row, : len(least)].T.astype(np.float64)
            rows.append(np.where(np.isnan(least)[:, None], np.nan, heads + self.packed.datum) / self._feet)
        return np.concatenate(rows)
