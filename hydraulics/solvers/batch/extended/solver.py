"""The extended batch solver for one scenario. EPANET solves each design whose verdict it cannot be sure of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import specialised
from hydraulics.epanet.codes import MISSING
from hydraulics.epanet.corrections import open_corrected
from hydraulics.patching.files import scenario_file
from hydraulics.physics.laws import feet
from hydraulics.physics.solution import CaseStates, Period, Solution
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.extended import kernel
from hydraulics.solvers.batch.extended.operation import pack_operation
from hydraulics.solvers.batch.extended.packing import Packing
from hydraulics.solvers.batch.extended.reading import setting_scales
from hydraulics.solvers.batch.extended.recording import Spans
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import LEAST, OUTCOMES, Solver

_NO_NUMBERS: Indices = np.empty(0, np.int64)
_NO_SPANS = Spans.empty(0, 0, 0, 0)


class ExtendedKernel:
    """A scenario, or a load case with fires or outages, packed for the kernel."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self._network = network = problem.network
        with open_corrected(scenario_file(network, scenario).content) as project:
            packing = Packing(problem, scenario, project)
            graph, options = packing.graph, packing.options()
            operation, self._setting_scales = pack_operation(packing, options), setting_scales(network, project)
        self.node_row, self.state, self._incidents = packing.node_row, packing.state(operation), packing.incidents
        self.rounds = 0  # Of trials, for the benchmarks.
        places = self._incidents.tables(packing.node_row, packing.edge_row), packing.origins()
        self._arguments = graph, packing.plan, options, packing.bounds(), operation, self.state, *places
        self._no_states = CaseStates.empty(network, _NO_NUMBERS)

    def own_outcomes(self, designs: Designs, spans: Spans = _NO_SPANS) -> tuple[Floats, Flags]:
        """The kernel's, which are NaN where it gave up, and whether it is sure of each verdict."""
        designs = np.ascontiguousarray(designs, np.int16)
        return self._simulate(designs, _NO_NUMBERS, len(designs), self._no_states, spans)

    def solve_contingencies(self, design: Designs, numbers: Indices, states: CaseStates | None) -> tuple[Floats, Flags]:
        """The same for one design under each of these contingencies. It fills `states`, if that is given."""
        self._incidents.find_dry(design, numbers)
        designs, numbers = np.array(design, np.int16, ndmin=2), np.array(numbers, np.int64)
        return self._simulate(designs, numbers, len(numbers), states or self._no_states, _NO_SPANS)

    def _simulate(
        self, designs: Designs, numbers: Indices, tasks: int, states: CaseStates, spans: Spans
    ) -> tuple[Floats, Flags]:
        results = np.full((OUTCOMES + 1, tasks), np.nan)
        self.rounds += self._kernel(*self._arguments, designs, numbers, results, states, spans)
        return results[:OUTCOMES], results[kernel.IS_SURE] == 1

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        examples = np.empty((2, 2), np.int16), _NO_NUMBERS, np.empty((2, 2)), self._no_states, _NO_SPANS
        return specialised(kernel.simulate, *self._arguments, *examples)


class ExtendedSolver(ExtendedKernel, Solver):
    def __init__(self, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> None:
        super().__init__(problem, scenario)
        self.handed_over = 0  # The designs left to EPANET, for the benchmarks.
        self._epanet, self._records = epanet, bool(scenario.duration) and problem.index is None
        self._priced_pumps = len(problem.network.pumps) if scenario.energy else 0

    def solution(self, design: Designs, *, confirm: bool = True) -> Solution:
        """It leaves a single moment to EPANET, and a period in which an index of resilience counts."""
        if self._records:
            nodes, links = self._network.nodes, self._network.links
            spans = Spans.empty(self._epanet.spans, len(nodes.ids), len(links.ids), self._priced_pumps)
            outcomes, sure = self.own_outcomes(design[None], spans)
            if sure[0] or not (confirm or np.isnan(outcomes[LEAST, 0])):
                period = self._period(spans)
                return Solution(outcomes[:, 0], period.snapshot(int(period.margins.argmin())), period)
        return self._epanet.solution(design)

    def _period(self, spans: Spans) -> Period:
        network, nodes, rows = self._network, self._network.nodes, np.flatnonzero(spans.margins < np.inf)
        settings, area = spans.settings[rows], nodes.tank_area[nodes.junction_count :]
        settings = np.where(network.links.is_pipe, 1, np.where(settings == MISSING, 0, settings) / self._setting_scales)
        tank_margins = np.where(area > 0, self.state.tank_margins[:, 0], np.inf)[nodes.is_tank[nodes.junction_count :]]
        return Period(
            spans.heads[rows] / feet(network), spans.flows[rows] / network.units.cfs, spans.states[rows], settings,
            spans.reached[rows], spans.times[rows], spans.margins[rows], None, tank_margins, spans.pump_costs,
        )  # fmt: skip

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
