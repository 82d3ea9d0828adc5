"""A stand-in for EPANET near one solved design, for a search that makes thousands of small steps.

It solves that design's critical time steps with their demands, tank levels and settings held. So it is exact for a
steady network whose valves keep their states. Elsewhere the search must come back to EPANET now and then.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import specialised
from hydraulics.epanet.codes import STATE_SHUT, LinkType
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.physics.laws import FRICTION, MINOR, PER_AREA, pipe_losses, pump_law
from hydraulics.prediction import newton, priced
from hydraulics.prediction.lane_laws import LOADING, MOST_FRICTION, ROWS
from hydraulics.prediction.linear import Linearisation
from hydraulics.problem.model import Problem

_SLOTS = 2  # A weaker and a stronger option.
_CALLS: dict[Callable[..., Any], Callable[..., Any]] = {}


def _call(function: Callable[..., Any], *arguments: object) -> Any:
    """Numba's own check of these tuples' types would take longer than a small network's solve."""
    if function not in _CALLS:
        _CALLS[function] = specialised(function, *arguments)
    return _CALLS[function](*arguments)


class Surrogate:
    """Its limits keep their places for as long as the same time steps are solved."""

    def __init__(self, problem: Problem, first_pipe: Indices, steps: Sequence[Linearisation]) -> None:
        self._problem = problem
        self._steps = [_Step(problem, step) for step in steps]
        ends = np.cumsum([0, *(len(step.state.rows.link) for step in self._steps)]).tolist()
        self._parts = [(step, slice(*span)) for step, span in zip(self._steps, pairwise(ends), strict=True)]
        self._limits, self._buffers = np.empty(ends[-1], np.int64), (np.empty(0, np.float32),) * 2
        self._pipes = priced.Pipes(first_pipe, problem.choices.link)
        self._option_laws, self._formula = steps[0].tables.option_laws, steps[0].tables.formula
        self._first_law, self._margins = steps[0].tables.first_law, np.empty(ends[-1], np.float32)
        # A link with no decision has the same law under every option, so any point will do for it.
        self._point = np.zeros(len(self._first_law), np.int64)
        self._point[problem.choices.link] = problem.choices.point

    def solve(self, design: Designs) -> tuple[Singles, bool]:
        """Each limit's margin, and whether the flows have settled."""
        wanted = self._first_law + design.take(self._point)
        for step in self._steps:
            newton.load_laws(step.table, wanted, step.loaded, step.laws)
        return self._solve()

    def _solve(self) -> tuple[Singles, bool]:
        settled = [_call(newton.solve, step.state, step.laws, self._margins[rows]) for step, rows in self._parts]
        return self._margins, all(settled)

    def values(self, prices: Singles, options: Indices) -> Floats:
        """The priced effect of giving each point, alone, each of the two options in its column of `options`."""
        wanted, values = self._first_law + options.take(self._point, axis=1), np.zeros(options.shape)
        for step, rows in self._parts:
            for slot in range(_SLOTS):
                newton.load_laws(step.table, wanted[slot], step.loaded_tried[slot], step.tried[slot])
            _call(priced.add_values, step.state, step.laws, step.tried, step.work, self._pipes, prices[rows], values)
        return values

    def effects(self, slots: Indices, points: Indices, spare: Singles) -> tuple[Indices, Singles]:
        """The limits from which some of the moves just valued could take their `spare`, and a row of effects for each."""
        shapes = (len(self._steps[0].state.heads), len(points)), (len(spare) + 1, len(points))
        if any(len(buffer) < rows * moves for buffer, (rows, moves) in zip(self._buffers, shapes, strict=True)):
            self._buffers = tuple(np.empty(2 * rows * moves, np.float32) for rows, moves in shapes)
        columns, effects = (each[: a * b].reshape(a, b) for each, (a, b) in zip(self._buffers, shapes, strict=True))
        count = 0
        for step, rows in self._parts:
            limits, moves = self._limits[count:], (self._pipes, slots, points)
            added = _call(priced.effects_of, step.state, step.work, *moves, spare[rows], columns, limits, effects[count:])
            limits[:added] += rows.start
            count += added
        return self._limits[:count], effects[:count]

    @cached_property
    def capacities(self) -> Floats:
        """By point and option: minus the logarithm of the head that it loses, at one flow for each point."""
        laws, capacities = self._option_laws, np.zeros(self._problem.costs.shape)
        losses = pipe_losses(self._formula, laws.clip(max=MOST_FRICTION), 1 / laws[:, :, PER_AREA].min(axis=1))
        by_point = np.add.reduceat(losses, self._pipes.first[:-1], axis=0)
        capacities[: len(by_point), : by_point.shape[1]] = -np.log(np.maximum(by_point, 1e-30))
        return capacities

    def solve_between(self, weaker: Indices, stronger: Indices, shares: Floats) -> tuple[Singles, bool]:
        """As `solve`, with each point this share of the way from one option to another, on the scale of `capacities`."""
        lower, upper = (self._first_law + options.take(self._point) for options in (weaker, stronger))
        share, links = shares.take(self._point)[:, None].astype(np.float32), np.arange(len(lower))
        for step in self._steps:
            below = step.log_table.take(lower, axis=0)
            step.log_ratios = step.log_table.take(upper, axis=0) - below
            step.loaded[:] = -1
            newton.load_laws(np.exp(below + share * step.log_ratios), links, step.loaded, step.laws)
            step.loaded[:] = -1
        return self._solve()

    def slopes(self, prices: Singles) -> Floats:
        """After `solve_between`: how fast the priced margins rise with each point's share."""
        slopes = np.zeros(len(self._point))
        for step, rows in self._parts:
            by_loss, by_loading = np.zeros((2, len(slopes)))
            _call(priced.add_slopes, step.state, step.laws, step.work, prices[rows], by_loss, by_loading)
            slopes -= by_loss * step.log_ratios[:, FRICTION] + by_loading * step.log_ratios[:, LOADING]
        return np.bincount(self._point, slopes, len(self._problem.costs))


class _Step:
    def __init__(self, problem: Problem, step: Linearisation) -> None:
        tables, links, junctions = step.tables, step.tables.links, step.tables.junctions
        graph, count = tables.graph, len(links.ids)
        padded = -(-count // WIDTH) * WIDTH
        self.table = _law_table(step)
        self.loaded, self.loaded_tried = np.full(count, -1), np.full((_SLOTS, count), -1)
        self.laws = np.ones((padded // WIDTH * ROWS, WIDTH), np.float32)
        self.tried, self.log_ratios = np.stack([self.laws] * _SLOTS), self.table[:0]
        flows, heads = np.where(step.is_open, step.flows, 0), np.zeros(junctions + 1)
        heads[tables.node_row[:junctions]] = step.heads[:junctions]
        fixed = np.append(np.zeros(junctions), step.heads[junctions:])
        demands = np.bincount(graph.end, flows, junctions + 1) - np.bincount(graph.start, flows, junctions + 1)
        rows, slots = _rows(step), len(graph.plan.later_node) + junctions + 1
        self.state = newton.State._make([
            graph, tables.formula, bool(self.table[:, MINOR].any()), _devices(problem, step), rows, demands,
            fixed[links.start] - fixed[links.end], step.is_open.copy(), heads, flows, np.zeros(count), np.zeros(slots),
            np.zeros(junctions + 1), *np.zeros((3, padded), np.float32),
        ])  # fmt: skip
        row_of_link = np.full(count, -1)
        row_of_link[tables.limited_links] = np.flatnonzero(rows.link >= 0)
        self.work = priced.Work._make([
            row_of_link, np.zeros(slots), *np.ones((3, padded), np.float32), *np.zeros((3, _SLOTS, padded), np.float32),
            np.full((_SLOTS, count), -1),
        ])  # fmt: skip

    @cached_property
    def log_table(self) -> Singles:
        return np.asarray(np.log(np.maximum(self.table, 1e-30)))


def _law_table(step: Linearisation) -> Singles:
    """A valve that does not regulate has the minor loss that it has now."""
    tables, links = step.tables, step.tables.links
    table = np.column_stack([tables.laws.clip(max=MOST_FRICTION), tables.loading]).astype(np.float32)
    by_link, valves = table.reshape(len(links.ids), -1, ROWS), np.flatnonzero(links.kind > LinkType.PUMP)
    drops = np.abs(step.heads[links.start[valves]] - step.heads[links.end[valves]])
    by_link[tables.devices, :, FRICTION], by_link[tables.devices, :, PER_AREA] = 0, 10
    by_link[valves, :, MINOR] = (drops / np.maximum(step.flows[valves] ** 2, 1e-6)).clip(1e-4, MOST_FRICTION)[:, None]
    return table


def _devices(problem: Problem, step: Linearisation) -> newton.Devices:
    tables, links, snapshot = step.tables, step.tables.links, step.snapshot
    running = {
        pump.link: pump_law(problem.network, pump, snapshot.settings[pump.link])
        for pump in problem.network.pumps
        if pump.link in tables.pumps and snapshot.states[pump.link] != STATE_SHUT and snapshot.settings[pump.link] > 0
    }
    segments = [np.column_stack(np.broadcast_arrays(*law[:4])) for law in running.values()]
    check_valves = np.flatnonzero(links.kind == LinkType.CVPIPE)
    regulating = np.array(step.regulating, np.int64)
    kind, start, end = links.kind[regulating], tables.graph.start[regulating], tables.graph.end[regulating]
    return newton.Devices(
        pumps=np.array([*running], np.int64),
        first_segment=np.cumsum([0, *map(len, segments)]),
        segments=np.concatenate([np.empty((0, 4)), *segments]),
        one_way=np.append(check_valves, np.array([*running], np.int64)),
        opening=np.append(np.zeros(len(check_valves)), [-law.highest_head for law in running.values()]),
        regulating=regulating,
        held=np.where(kind == LinkType.PRV, end, np.where(kind == LinkType.PSV, start, tables.junctions)),
    )


def _rows(step: Linearisation) -> newton.Rows:
    """A valve goes on regulating only while the head before it is above the head beyond it."""
    tables, links = step.tables, step.tables.links
    least = np.append(np.where(step.spare_head < np.inf, tables.min_head, -np.inf), step.heads[tables.junctions :])
    reducing = [link for link in step.regulating if links.kind[link] == LinkType.PRV]
    np.maximum.at(least, links.start[reducing], step.heads[links.end[reducing]])
    limited, heads = tables.limited_links, len(tables.with_min_head) + len(tables.with_max_head)
    bound = np.concatenate([least[tables.with_min_head], tables.max_head[tables.with_max_head], np.zeros(len(limited))])
    speeds = step.snapshot.settings[limited]
    return newton.Rows(
        tables.rows.plus, tables.rows.minus, bound, tables.rows.weight.copy(), np.append(np.full(heads, -1), limited),
        np.append(np.ones(heads), np.where(speeds > 0, speeds, 1)),
    )  # fmt: skip
