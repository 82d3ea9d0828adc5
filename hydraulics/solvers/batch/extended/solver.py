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
from hydraulics.solvers.batch.extended.layout import Settings
from hydraulics.solvers.batch.extended.operation import pack_operation, read_settings
from hydraulics.solvers.batch.extended.packing import Packing
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import TIGHT_ACCURACIES, TIGHT_TRIALS, Margins


class ExtendedSolver:
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        network = problem.network
        with open_corrected(scenario_file(network, scenario).content) as project:
            packing = Packing(problem, scenario, project)
            operation = pack_operation(network, scenario, project, packing.logic, packing.node_row, packing.edge_row)
            graph, bounds = packing.graph, packing.bounds()
            self._settings = read_settings(network, scenario, project)
        self.node_row, self.state, self.rounds = packing.node_row, packing.state(operation), 0
        self._arguments = graph, packing.plan, packing.options(), bounds, operation, self.state, packing.scratch(bounds)
        self._epanet = epanet

    def margins(self, designs: Designs) -> Margins:
        (least, shortfall), sure = self.own_margins(designs)
        if np.count_nonzero(sure) < len(sure):
            least[~sure], shortfall[~sure] = self._epanet.margins(designs[~sure])
        return Margins(least, shortfall)

    def own_margins(self, designs: Designs) -> tuple[Margins, Flags]:
        """The kernel's margins, which are NaN where it gave up, and whether it is sure of each verdict."""
        least, shortfall, sure, ran_dry = self._simulate(designs, self._settings)
        again = np.flatnonzero((sure == 1) & (ran_dry == 1) & (least >= 0))
        if len(again):
            # Whether a tank that runs dry goes on supplying turns on rounding, so the tight solve must pass too.
            trials = max(self._settings.trials, TIGHT_TRIALS)
            tight = self._simulate(designs[again], self._settings._replace(accuracy=TIGHT_ACCURACIES[0], trials=trials))
            sure[again], is_worse = tight[kernel.IS_SURE], tight[kernel.LEAST] < least[again]
            least[again[is_worse]], shortfall[again[is_worse]] = tight[: kernel.IS_SURE, is_worse]
        return Margins(least, shortfall), sure == 1

    def _simulate(self, designs: Designs, settings: Settings) -> Floats:
        results = np.full((kernel.RESULTS, len(designs)), np.nan)
        self.rounds += self._kernel(*self._arguments, settings, np.ascontiguousarray(designs, np.int16), results)
        return results

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        examples = self._settings, np.empty((2, 2), np.int16), np.empty((2, 2))
        return specialised(kernel.simulate_designs, *self._arguments, *examples)
