"""One time step that EPANET has solved, and its equations."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.compiled import specialised
from hydraulics.epanet.codes import STATE_ACTIVE, STATE_OPEN, STATE_SHUT
from hydraulics.physics.laws import MINOR, PER_AREA, REYNOLDS
from hydraulics.prediction import newton
from hydraulics.prediction.binding import BindingStep
from hydraulics.prediction.devices import Devices
from hydraulics.prediction.pipe_laws import LAW_SIZE, LOADING, blank_laws
from hydraulics.prediction.tables import LARGEST_COEFFICIENT, ScenarioTables

_VALVE_RESERVE = 0.05  # The feet to keep above the setting of a PSV.
_SPECIALISED: dict[Callable[..., Any], Callable[..., Any]] = {}


def call(function: Callable[..., Any], *arguments: object) -> Any:
    """Call a compiled function, whose arguments must have the same types each time.

    Numba's own check of the types in a step's equations would take longer than a small network's solve.
    """
    if function not in _SPECIALISED:
        _SPECIALISED[function] = specialised(function, *arguments)
    return _SPECIALISED[function](*arguments)


class TimeStep:
    def __init__(self, tables: ScenarioTables, devices: Devices, options: Indices, binding: BindingStep) -> None:
        """`options` holds the present option of each link, and 0 for one with no decision."""
        self.tables, self.devices, self._options, self.binding = tables, devices, options, binding
        self.snapshot = snapshot = binding.snapshot
        self.heads, self.flows = snapshot.heads * tables.feet, snapshot.flows * tables.cfs
        self.is_open = snapshot.states >= STATE_OPEN
        self.regulating = (tables.can_regulate & (snapshot.states == STATE_ACTIVE)).nonzero()[0]
        # Per junction. One that has no water, and needs none, has no limit.
        has_limit = snapshot.reached[: tables.junctions] | tables.scenario.limits.supplied
        self.min_head = np.where(has_limit, tables.min_head, -np.inf)
        if binding.tightening is not None:
            self.min_head += binding.tightening

    @cached_property
    def linearised(self) -> newton.Equations:
        """With the factors and the margins of EPANET's solution."""
        equations = self.equations(self.heads_that_keep_statuses() if self.tables.scenario.duration else self.min_head)
        call(newton.linearise, equations, self.tables.laws, self.tables.first_law + self._options)
        return equations

    def equations(self, least_heads: Floats) -> newton.Equations:
        """New equations that hold EPANET's solution. Tanks have limits if `least_heads` goes on past the junctions."""
        tables, count, rows = self.tables, len(self.flows), self.tables.fixed_row + 1
        bound, slope, margin = tables.limits.bound.copy(), tables.limits.slope.copy(), tables.limits.margin.copy()
        bound[: len(tables.with_min_head)] = least_heads[tables.with_min_head]
        if len(least_heads) > tables.junctions:
            bound[len(bound) - len(tables.tanks) :] = least_heads[tables.tanks]
        (laws, loaded), zeros = blank_laws(count), np.zeros
        lanes = zeros((3, laws.size // LAW_SIZE), np.float32)
        equations = newton.Equations(
            graph=tables.graph, formula=tables.formula, has_minor_loss=tables.has_minor_loss,
            devices=self._step_devices(), limits=newton.LimitTable(*tables.limits[:4], bound, slope, margin),
            tank_rows=tables.node_row[tables.tanks], tank_heads=self.heads[tables.tanks],
            # A shut pipe counts as open. Its law passes next to no water, unless its option lays a duplicate.
            is_open=self.is_open | tables.shut_pipes, flows=self.flows * self.is_open,
            demands=zeros(rows), grounding=zeros(rows), heads=zeros(rows), excess=zeros(rows),
            fixed_across=zeros(count), losses=zeros(count), conductance=zeros(count),
            factors=zeros(len(tables.graph.plan.later_node) + rows),
            laws=laws, loaded=loaded, lane_flows=lanes[0], secants=lanes[1], gradients=lanes[2],
        )  # fmt: skip
        # The longer a change in a tank's inflow has lasted, the more its level gives.
        times = self.binding.tank_times
        storage = self.devices.tank_areas[tables.tanks] / (1.0 if times is None else np.maximum(times, 1.0))
        call(newton.start, equations, tables.node_row, tables.links.start, tables.links.end, self.heads, storage)
        return equations

    def _step_devices(self) -> newton.StepDevices:
        tables, links, states, speeds = self.tables, self.tables.device_links, *self.snapshot[2:4]
        running = ((link, speeds[link]) for link in self.devices.pumps if states[link] != STATE_SHUT and speeds[link])
        laws = np.zeros((len(links), LAW_SIZE), np.float32)
        if len(links):
            # A valve that does not regulate keeps the minor loss that it has now, and is given an area of 0.1 ft².
            losses = np.abs(self.heads[tables.links.start[links]] - self.heads[tables.links.end[links]])
            laws[:, MINOR] = (losses / np.maximum(self.flows[links] ** 2, 1e-6)).clip(1e-4, LARGEST_COEFFICIENT)
            laws[:, PER_AREA], laws[:, REYNOLDS] = 10, 1  # A Reynolds number of 0 would make the friction NaN.
            laws[:, LOADING] = self.devices.loading(speeds)[links]
        valves = self.devices.check_valves, self.regulating, tables.held_row[self.regulating]
        return newton.StepDevices(*self.devices.curves(tuple(running)), *valves, links, laws)

    def heads_that_keep_statuses(self) -> Floats:
        """Per node, the least head that meets its limit and lets the valves and tanks go on as they do in this step.

        A PRV needs the head to go on regulating. A PSV needs it to stay open, or to open for a zone that has no other
        supply. A tank must not run dry, or end too low.
        """
        tables, links, tanks, snapshot = self.tables, self.tables.links, self.tables.tanks, self.snapshot
        least = np.append(self.min_head, self.heads[tables.junctions :])
        for link in tables.reducing_valves:
            if snapshot.states[link] == STATE_ACTIVE:
                least[links.start[link]] = max(least[links.start[link]], self.heads[links.end[link]])
        for link in tables.sustaining_valves:
            start, end = links.start[link], links.end[link]
            is_needed = snapshot.states[link] == STATE_OPEN or (end < tables.junctions and not snapshot.reached[end])
            if snapshot.settings[link] and is_needed:
                setting = snapshot.settings[link] * links.head_per_setting * tables.feet
                least[start] = max(least[start], tables.ground[start] + setting + _VALVE_RESERVE)
        least[tanks] = -np.inf if self.binding.tank_floors is None else self.binding.tank_floors
        return least
