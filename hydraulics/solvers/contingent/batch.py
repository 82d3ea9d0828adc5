"""Fires and outages in the batch solver, one in each lane. EPANET solves those that the verdict could turn on."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.compiled import specialised
from hydraulics.network.model import Network
from hydraulics.physics.lanes.vectors import lane_rows
from hydraulics.physics.laws import feet
from hydraulics.physics.solution import CaseStates
from hydraulics.solvers.batch.layout import PIPE_TABLES
from hydraulics.solvers.batch.packing import Packed, pack, pack_pipes, repack
from hydraulics.solvers.contingent.epanet import EpanetCaseSolver
from hydraulics.solvers.contingent.kernel import Events, Places, Work, solve_contingencies
from hydraulics.solvers.contingent.solver import CaseSolver, Margins
from hydraulics.solvers.solver import margin_of_error

# The kernel leaves a scenario to EPANET if a head is too far above the sources for float32 to be exact. With pumps
# that could be every scenario. So heads may then rise this many times as high, and the band of doubt is as much wider.
_PUMPED_SLACK = 10


class BatchCaseSolver(CaseSolver):
    def __init__(self, epanet: EpanetCaseSolver) -> None:
        super().__init__(epanet.problem, epanet.case)
        self._epanet, network = epanet, self.problem.network
        self._slack = _PUMPED_SLACK if network.pumps else 1
        self._band = self._slack * margin_of_error(network.accuracy)
        packed = pack(self.problem, self.case, has_outages=bool(self.contingencies.outages), may_switch=True)
        spurs = pack_pipes(packed.reduced.branches, packed.edges, packed.node_row, network.formula)
        work = Work(lane_rows(len(packed.node_row)), lane_rows(len(spurs.node) * PIPE_TABLES))
        self._branch_pipes, self._tables = spurs, (self._events(packed), _places(packed), work)
        self._use(packed, network)
        self._fitted_to: tuple[bytes, ...] = ()
        self._no_states = CaseStates.empty(network, np.empty(0, np.int64))
        self._outage_links = np.array([outage.link for outage in self.contingencies.outages], np.int64)

    def _events(self, packed: Packed) -> Events:
        network, contingencies, edges = self.problem.network, self.contingencies, packed.edges.table
        junctions = np.array([fire.junction for fire in contingencies.fires], np.int64)
        burning = (self.case.fire_limits or self.case.limits).service_pressure[junctions]
        has_own_limit = burning > self.case.limits.service_pressure[junctions]
        needs = np.where(has_own_limit, network.nodes.elevation[junctions] + burning, -np.inf) * feet(network)
        pipe_of, twin_of = np.full(len(edges.link), -1), np.zeros(len(network.links.ids), np.int64)
        pipe_of[packed.reduced.edges] = np.arange(len(packed.reduced.edges))
        twin_of[edges.link] = np.arange(len(edges.link))  # A duplicate comes later, and so overwrites its pipe.
        out = [twin_of[link] if of_duplicate else link for link, of_duplicate in contingencies.outages]
        exempt = [contingencies.exempt(outage) for outage in contingencies.outages]
        return Events(
            fire_row=packed.node_row[junctions],
            fire_flow=np.array([fire.flow for fire in contingencies.fires], float) * network.units.cfs,
            fire_min_head=needs - packed.datum,
            outage_pipe=pipe_of[np.array(out, np.int64)],
            first_exempt=np.cumsum([0, *map(len, exempt)]),
            exempt_row=packed.node_row[np.concatenate([junctions[:0], *exempt])],
            is_dry=np.ones(len(out), bool),
        )

    def _use(self, packed: Packed, network: Network) -> None:
        # A constant-power pump can both run and stall, and under some outages only EPANET stalls it.
        may_stall = bool(self.contingencies.outages) and any(pump.power for pump in network.pumps)
        self._packed = packed
        self._confirms = packed.may_cut_off or may_stall  # Whether EPANET solves every design that seems feasible.
        chains, pipes, branches, plan, constants, state = packed.arguments
        constants = constants._replace(highest_lift=self._slack * constants.highest_lift)
        self._arguments = chains, pipes, self._branch_pipes, branches.tail, plan, constants, state, *self._tables

    def _fit_equipment(self, design: Designs) -> None:
        """Give the kernel this design's pumps, at the speeds and with the closed links that it has at this moment."""
        moment, options = self._epanet.first_moment(design), self.problem.hardware_options(design)
        speeds = moment.settings[[pump.link for pump in self.problem.network.pumps]]
        if (key := (options.tobytes(), moment.shut.tobytes(), speeds.tobytes())) != self._fitted_to:
            self._fitted_to, case = key, self._epanet.case_for(design)
            self._use(repack(self._packed, case, moment), case.limits.network)

    def solve(self, design: Designs, numbers: Indices, states: CaseStates | None = None) -> Margins:
        margins = self.own_margins(design, numbers, states)
        unsure = np.isnan(margins.least)
        if not (margins.least < -self._band).any():
            unsure |= self._confirms | (margins.least < self._band)
        self._epanet.solve_some(design, numbers, np.flatnonzero(unsure).tolist(), margins, states)
        return margins

    def own_margins(self, design: Designs, numbers: Indices, states: CaseStates | None = None) -> Margins:
        """The kernel's margins, with no help from EPANET."""
        if self.problem.equipment:
            self._fit_equipment(design)
        if len(self._outage_links) and self.problem.choices.has_twin.any():
            self._tables[0].is_dry[:] = ~np.isin(self._outage_links, list(self.problem.duplicated(design)))
        results = np.empty((2, len(numbers)))
        self._kernel(
            *self._arguments, np.array(design, np.int16), np.array(numbers), results, states or self._no_states
        )
        return Margins(results[0], results[1])

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        examples = (self.problem.largest_design, np.arange(2), np.empty((2, 2)), self._no_states)
        return specialised(solve_contingencies, *self._arguments, *examples)


def _places(packed: Packed) -> Places:
    edges, reduced = packed.edges, packed.reduced
    steps = [*reduced.steps, *reduced.branches]
    chosen, demand = [step.edge for step in steps], np.zeros(len(packed.node_row))
    demand[packed.node_row[: len(edges.demand)]] = edges.demand
    signs = np.where(edges.table.start[chosen] == [step.tail for step in steps], 1.0, -1.0)
    chain_of = np.repeat(np.arange(len(reduced.chains)), [len(chain) for chain in reduced.chains])
    return Places(edges.table.link[chosen], signs, chain_of, packed.node_row, demand, packed.datum)
