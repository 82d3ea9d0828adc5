"""EPANET as a solver of many designs: one project, kept open, for one scenario."""

import ctypes
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import specialised
from hydraulics.epanet import codes
from hydraulics.epanet.calls import Toolkit, toolkit
from hydraulics.epanet.corrections import open_corrected
from hydraulics.patching.files import solver_file
from hydraulics.physics.energy import tariff_of
from hydraulics.physics.interlocks import interlocks_of
from hydraulics.physics.links import link_table
from hydraulics.physics.resilience import resilience_tables
from hydraulics.physics.solution import Period, Snapshot, Solution
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.epanet.loading import Calls, Loader
from hydraulics.solvers.epanet.loop import Bounds, Record, Scratch, prepare_step, solve_designs
from hydraulics.solvers.epanet.physical import layout_of, lowest_heads, water_for
from hydraulics.solvers.epanet.tanks import restore_start_levels, tanks_of
from hydraulics.solvers.solver import LEAST, OUTCOMES, Solver, margin_of_error, step_limit

# A solution keeps the most critical step in each span of an extended period. The shortest span is in seconds.
_SHORTEST_SPAN, _FEWEST_SPANS, _MOST_RECORDED_VALUES = 600, 12, 1_200_000


class EpanetSolver(Solver):
    def __init__(self, problem: Problem, scenario: Scenario, accuracy: float = 0, trials: int = 0) -> None:
        """`problem` comes from `for_solvers`. By default it solves at the file's own accuracy and trials."""
        network, limits, file = problem.network, scenario.limits, solver_file(problem, scenario)
        self.project = project = open_corrected(file.content)
        accuracy, trials = accuracy or network.accuracy, trials or network.trials
        project.call("setoption", codes.ACCURACY, accuracy)
        project.call("setoption", codes.TRIALS, float(trials))
        self.places = places = file.places(project)
        self._problem, self._scenario, self._hardware = problem, scenario, HardwareOptions(problem)
        self._loader = Loader(self._hardware, scenario, project, places.originals)
        self._leaks = bool(project.link_values(codes.LEAK_AREA).any() or project.link_values(codes.LEAK_EXPAN).any())
        self._limits, ground = limits, network.nodes.elevation[: network.nodes.junction_count]
        tanks, table = tanks_of(self._hardware, scenario), link_table(problem)
        fastest = np.where(table.laid, table.max_velocities(limits), np.inf)
        self._bounds = Bounds(
            min_head=ground + limits.min_pressure,
            max_head=ground + limits.max_pressure,
            max_velocity=fastest[places.order if np.isfinite(fastest).any() else slice(0)],
            tanks=tanks, layout=layout_of(problem, scenario, table, places),
            resilience=resilience_tables(problem, scenario), tariff=tariff_of(network, scenario, places.originals),
            interlocks=interlocks_of(problem, scenario, places.originals), duration=scenario.duration,
            step_limit=step_limit(problem, scenario),
            metres=network.units.metres, volume_rate=network.units.volume_rate,
            accuracy=accuracy, trials=trials, margin_of_error=margin_of_error(accuracy),
        )  # fmt: skip
        nodes, links = project.node_count, project.link_count
        water = water_for(nodes, links, len(tanks.nodes))
        time = np.zeros(1, ctypes.c_long)
        powers, pump_costs = np.zeros((2, len(self._bounds.tariff.links)))
        self._scratch = Scratch(
            np.zeros(nodes), np.zeros(nodes), np.zeros(links), water, time, np.zeros(OUTCOMES), powers, pump_costs
        )
        self._no_record = self._record(0)

    def hold_to(self, limits: Limits) -> None:
        """Judge by other limits from now on. They may differ only at junctions."""
        if limits is not self._limits:
            self._limits, bounds = limits, self._bounds
            ground = limits.network.nodes.elevation[: len(bounds.min_head)]
            np.add(ground, limits.min_pressure, out=bounds.min_head)
            np.add(ground, limits.max_pressure, out=bounds.max_head)
            bounds.layout.supplied[:] = limits.supplied

    def load(self, design: Designs) -> None:
        """Put a design into the project, so that solving it changes no link, and judge by the limits that fit it."""
        if not self._loader.load(design):
            return
        limits, originals = self._hardware.equip(self._scenario, design).limits, self.places.originals
        layout, tanks = self._bounds.layout, self._bounds.tanks
        self.hold_to(limits)
        layout.max_pump_flow[originals], tanks.min_gain[:] = limits.max_pump_flow, limits.min_tank_gain[tanks.nodes]
        layout.lowest_head[:], layout.is_built[:] = lowest_heads(limits.network.nodes), True
        layout.is_built[originals[list(self._problem.left_out(design).links)]] = False

    def outcomes(self, designs: Designs) -> Floats:
        return self._solve(designs, self._no_record)

    def strict_outcomes(self, designs: Designs) -> Floats:
        """With the certificate's tight solve too. In that, levels can switch pumps at quite other times."""
        usual, self._bounds = self._bounds, self._bounds._replace(is_strict=True)
        try:
            return self.outcomes(designs)
        finally:
            self._bounds = usual

    def steps(self, design: Designs, before_solve: Callable[[int], None]) -> Iterator[tuple[int, int]]:
        """As `Project.steps`, with a whole design in the project. Close the iterator before any other solve."""
        self.load(design)
        if self._leaks:
            self.project.restart_solver()
        handle, bounds, value = self.project.address, self._bounds, self._scratch.water.value
        has_work = len(bounds.interlocks.links) or bounds.tanks.is_decided.any()

        def prepare(time: int) -> None:
            before_solve(time)
            if has_work:  # Calling compiled code with all these tables takes longer than a small network's solve.
                prepare_step(toolkit(), handle, bounds, design, time, value)

        try:
            yield from self.project.steps(prepare)
        finally:
            if has_work:
                restore_start_levels(toolkit(), handle, bounds.tanks, design)

    def solution(self, design: Designs, *, confirm: bool = True) -> Solution:
        """One design's outcome, with its heads and flows."""
        record = self._record(self.spans)
        outcome = self._solve(design[None], record)[:, 0]
        if outcome[LEAST] <= -UNSOLVED:
            return Solution(outcome)
        if not self._bounds.duration:
            return Solution(outcome, Snapshot(*self._rows(record, 0)))
        spans = np.flatnonzero(record.time[: self.spans] >= 0)
        has_index = len(record.time) > self.spans and record.time[-1] >= 0
        period = Period(
            *self._rows(record, spans), record.margin[spans], Snapshot(*self._rows(record, -1)) if has_index else None,
            record.tank_margins, self._scratch.pump_costs.copy(),
        )  # fmt: skip
        return Solution(outcome, period.snapshot(int(period.margins.argmin())), period)

    def _rows(self, record: Record, rows: int | Indices) -> tuple[Floats, Floats, Floats, Floats, Flags, Any]:
        """The fields of a `Snapshot`, of one row or of several."""
        flows, states, settings = record.flows[rows].T, record.states[rows].T, record.settings[rows].T
        originals, doubled, twins = self.places
        if len(twins):  # A pipe and its duplicate count as one link.
            pair_flows, pair_states = flows[twins], states[twins]
            flows, states, settings = flows[originals], states[originals], settings[originals]
            flows[doubled] += pair_flows
            states[doubled] = np.maximum(states[doubled], pair_states)
        return record.heads[rows], flows.T, states.T, settings.T, record.reached[rows], record.time[rows]

    @cached_property
    def spans(self) -> int:
        """Short enough to show each time that a pump runs, as far as their memory allows. The end has its own."""
        duration, project = self._scenario.duration, self.project
        most = _MOST_RECORDED_VALUES // (project.node_count + 3 * project.link_count)
        return 1 + max(min(duration // _SHORTEST_SPAN, most), _FEWEST_SPANS) if duration else 1

    def _record(self, spans: int) -> Record:
        rows = spans + (spans > 1 and len(self._bounds.resilience.needs) > 0)
        nodes, links = (rows, self.project.node_count), (rows, self.project.link_count)
        return Record(
            np.empty(spans), np.full(rows, -1.0), np.empty(nodes), np.empty(links), np.empty(links), np.empty(links),
            np.empty(nodes, bool), np.full(len(self._bounds.tanks.nodes), np.inf),
        )  # fmt: skip

    def _solve(self, designs: Designs, record: Record) -> Floats:
        designs, results = np.ascontiguousarray(designs, np.int16), np.empty((OUTCOMES, len(designs)))
        if not (self._leaks or len(self._loader.setup_points)):
            self._loop(*self._arguments(), record, designs, results)
            return results
        for rows in ([row] for row in range(len(designs))) if self._leaks else self._loader.same_setups(designs):
            self.load(designs[rows[0]])
            if self._leaks:
                self.project.restart_solver()  # EPANET reads the pipes' leaks when its solver opens.
            self._loop(*self._arguments(), record, designs[rows], own := np.empty((OUTCOMES, len(rows))))
            results[:, rows] = own
        return results

    def _arguments(self) -> tuple[Toolkit, int, Calls, Bounds, Scratch]:
        return toolkit(), self.project.address, self._loader.calls, self._bounds, self._scratch

    @cached_property
    def _loop(self) -> Callable[..., None]:
        designs, results = np.empty((2, 2), np.int16), np.empty((2, 2))
        return specialised(solve_designs, *self._arguments(), self._no_record, designs, results)

    def close(self) -> None:
        self.project.close()
