"""Fires and outages in the batch solver, one in each lane. EPANET solves those that the verdict could turn on."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Indices
from hydraulics.compiled import specialised
from hydraulics.physics.lanes.vectors import lane_rows
from hydraulics.physics.laws import feet
from hydraulics.physics.solution import CaseStates
from hydraulics.solvers.batch.layout import PIPE_TABLES
from hydraulics.solvers.batch.packing import Packed, pack, pack_pipes
from hydraulics.solvers.contingent.epanet import EpanetCaseSolver
from hydraulics.solvers.contingent.kernel import Events, Places, Work, solve_contingencies
from hydraulics.solvers.contingent.solver import CaseSolver, Margins
from hydraulics.solvers.solver import margin_of_error

# A head far above the sources is less exact, and would send every scenario of a design to EPANET. So with pumps, heads
# may rise this many times as high, and a margin must be as many times as wide to be trusted.
_PUMPED_SLACK = 10


class BatchCaseSolver(CaseSolver):
    def __init__(self, epanet: EpanetCaseSolver) -> None:
        super().__init__(epanet.problem, epanet.case)
        self._epanet, network = epanet, self.problem.network
        slack = _PUMPED_SLACK if network.pumps else 1
        self._band = slack * margin_of_error(network.accuracy)
        packed = pack(self.problem, self.case, has_outages=bool(self.contingencies.outages))
        # A constant-power pump can both run and stall, and under some outages only EPANET stalls it.
        may_stall = bool(self.contingencies.outages) and any(pump.power for pump in network.pumps)
        self._confirms = packed.may_cut_off or may_stall  # Whether EPANET solves every design that seems feasible.
        chains, pipes, branches, plan, settings, state = packed.arguments
        settings = settings._replace(highest_lift=slack * settings.highest_lift)
        spurs = pack_pipes(packed.reduced.branches, packed.edges, packed.node_row, network.formula)
        work = Work(lane_rows(len(packed.node_row)), lane_rows(len(spurs.node) * PIPE_TABLES))
        self._arguments = (
            chains, pipes, spurs, branches.tail, plan, settings, state, self._events(packed), _places(packed), work,
        )  # fmt: skip
        self._no_states = CaseStates.empty(network, np.empty(0, np.int64))
        self._outage_links = np.array([outage.link for outage in self.contingencies.outages], np.int64)

    def _events(self, packed: Packed) -> Events:
        network, contingencies, edges = self.problem.network, self.contingencies, packed.edges
        junctions = np.array([fire.junction for fire in contingencies.fires], np.int64)
        burning = (self.case.fire_limits or self.case.limits).service_pressure[junctions]
        has_own_limit = burning > self.case.limits.service_pressure[junctions]
        needs = np.where(has_own_limit, network.nodes.elevation[junctions] + burning, -np.inf) * feet(network)
        steps = [step.edge for chain in packed.reduced.chains for step in chain]
        pipe_of, twin_of = np.full(len(edges.link), -1), np.zeros(len(network.links.ids), np.int64)
        pipe_of[steps], twin_of[edges.link] = np.arange(len(steps)), np.arange(len(edges.link))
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

    def solve(self, design: Designs, numbers: Indices, states: CaseStates | None = None) -> Margins:
        margins = self.own_margins(design, numbers, states)
        unsure = np.isnan(margins.least)
        if not (margins.least < -self._band).any():
            unsure |= self._confirms | (margins.least < self._band)
        self._epanet.solve_some(design, numbers, np.flatnonzero(unsure).tolist(), margins, states)
        return margins

    def own_margins(self, design: Designs, numbers: Indices, states: CaseStates | None = None) -> Margins:
        """The kernel's margins, with no help from EPANET."""
        if len(self._outage_links) and self.problem.choices.has_twin.any():
            self._arguments[7].is_dry[:] = ~np.isin(self._outage_links, list(self.problem.duplicated(design)))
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
    steps = [*(step for chain in reduced.chains for step in chain), *reduced.branches]
    chosen, demand = [step.edge for step in steps], np.zeros(len(packed.node_row))
    demand[packed.node_row[: len(edges.demand)]] = edges.demand
    signs = np.where(edges.start[chosen] == [step.tail for step in steps], 1.0, -1.0)
    chain_of = np.repeat(np.arange(len(reduced.chains)), [len(chain) for chain in reduced.chains])
    return Places(edges.link[chosen], signs, chain_of, packed.node_row, demand, packed.datum)
