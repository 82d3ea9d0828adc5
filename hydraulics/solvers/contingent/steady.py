"""Fires and outages in the steady kernel, one in each lane."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import specialised
from hydraulics.physics.lanes.vectors import lane_rows
from hydraulics.physics.solution import CaseStates
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.batch.contingencies import CaseIncidents
from hydraulics.solvers.batch.layout import PIPE_TABLES
from hydraulics.solvers.batch.packing import Packed, pack, pack_pipes
from hydraulics.solvers.contingent.kernel import Places, Work, solve_contingencies
from hydraulics.solvers.solver import LEAST, margin_of_error

# The kernel leaves a scenario to EPANET if a head is too far above the sources for float32 to be exact. With pumps
# that could be every scenario. So heads may then rise this many times as high, and the band of doubt is as much wider.
_PUMPED_SLACK = 10


class SteadyCaseKernel:
    def __init__(self, problem: Problem, case: Case) -> None:
        assert case.contingencies is not None
        self._problem, network, has_outages = problem, problem.network, bool(case.contingencies.outages)
        slack, packed = _PUMPED_SLACK if network.pumps else 1, pack(problem, case, has_outages=has_outages)
        self._band = slack * margin_of_error(network.accuracy)
        self._least_sure_pass = np.inf if packed.may_cut_off else self._band
        self._incidents = CaseIncidents(problem, case, packed.edges.table)
        pipe_row = np.full(len(packed.edges.table.link), -1)  # A branch has none: its flow stops with its demand.
        pipe_row[packed.reduced.edges] = np.arange(len(packed.reduced.edges))
        incidents = self._incidents.tables(packed.node_row, pipe_row, packed.datum)
        spurs = pack_pipes(packed.reduced.branches, packed.edges, packed.node_row, network.formula)
        work = Work(lane_rows(len(packed.node_row)), lane_rows(len(spurs.node) * PIPE_TABLES))
        chains, pipes, branches, plan, constants, state = packed.arguments
        constants = constants._replace(highest_lift=slack * constants.highest_lift)
        self._arguments = chains, pipes, spurs, branches.tail, plan, constants, state, incidents, _places(packed), work
        self._no_states = CaseStates.empty(network, np.empty(0, np.int64))

    def solve_contingencies(self, design: Designs, numbers: Indices, states: CaseStates | None) -> tuple[Floats, Flags]:
        """The least margins, which are NaN where it gave up, and the shortfalls. Then whether each verdict is sure."""
        self._incidents.find_dry(design, numbers)
        results, design = np.empty((2, len(numbers))), np.array(design, np.int16)
        self._kernel(*self._arguments, design, np.array(numbers, np.int64), results, states or self._no_states)
        return results, (results[LEAST] < -self._band) | (results[LEAST] > self._least_sure_pass)

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        examples = (self._problem.largest_design, np.arange(2), np.empty((2, 2)), self._no_states)
        return specialised(solve_contingencies, *self._arguments, *examples)


def _places(packed: Packed) -> Places:
    edges, reduced = packed.edges, packed.reduced
    steps = [*reduced.steps, *reduced.branches]
    chosen, demand = [step.edge for step in steps], np.zeros(len(packed.node_row))
    demand[packed.node_row[: len(edges.demand)]] = edges.demand
    signs = np.where(edges.table.start[chosen] == [step.tail for step in steps], 1.0, -1.0)
    chain_of = np.repeat(np.arange(len(reduced.chains)), [len(chain) for chain in reduced.chains])
    return Places(edges.table.link[chosen], signs, chain_of, packed.node_row, demand, packed.datum)
