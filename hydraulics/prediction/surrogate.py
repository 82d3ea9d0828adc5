"""A stand-in for EPANET near one solved design, for a search that makes thousands of small steps.

It solves that design's critical time steps again, with their demands and settings held. So it is exact for a steady
network whose valves keep their states. Elsewhere the search must come back to EPANET now and then.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.compiled import specialised
from hydraulics.physics.laws import FRICTION, PER_AREA, pipe_losses
from hydraulics.prediction import newton, objectives, priced
from hydraulics.prediction.held_step import SLOTS, HeldStep
from hydraulics.prediction.lane_laws import LOADING, MOST_FRICTION
from hydraulics.prediction.resilient_sizing import size_for_resilience
from hydraulics.prediction.tables import ScenarioTables
from hydraulics.problem.model import Problem

# The value of a move of a decision on anything but pipes, which is left to the colony.
_NO_MOVE = -1e30
_SHARES_OF_LOSS = (0.1, 10.0)
_CALLS: dict[Callable[..., Any], Callable[..., Any]] = {}


def _call(function: Callable[..., Any], *arguments: object) -> Any:
    """Numba's own check of these tuples' types would take longer than a small network's solve."""
    if function not in _CALLS:
        _CALLS[function] = specialised(function, *arguments)
    return _CALLS[function](*arguments)


class Surrogate:
    """Its limits keep their places for as long as the same time steps are solved."""

    def __init__(
        self, problem: Problem, first_pipe: Indices, tables: ScenarioTables, steps: Sequence[HeldStep]
    ) -> None:
        """`tables` are those of any scenario."""
        self._problem, self._tables, self._steps = problem, tables, steps
        self.is_steady = not any(scenario.duration for scenario in problem.scenarios)
        self._log_ratios: list[Singles] = []  # Of each step's laws, from the weaker options to the stronger.
        ends = np.cumsum([0, *(len(step.state.rows.link) for step in self._steps)]).tolist()
        self._parts = [(step, slice(*span)) for step, span in zip(self._steps, pairwise(ends), strict=True)]
        self._limits, self._buffers = np.empty(ends[-1], np.int64), [np.empty(0, np.float32)] * 2
        self._pipes = priced.Pipes(first_pipe, problem.choices.link)
        self._first_law, self._margins = tables.first_law, np.empty(ends[-1], np.float32)
        self._point = np.zeros(len(self._first_law), np.int64)
        self._is_decided = np.zeros(len(self._first_law), bool)
        self._point[problem.choices.link], self._is_decided[problem.choices.link] = problem.choices.point, True

    def _laws_of(self, options: Designs | Indices) -> Indices:
        """Each link's row of the laws, for options by point."""
        return np.asarray(self._first_law + options.take(self._point, axis=-1) * self._is_decided)

    def solve(self, design: Designs) -> tuple[Singles, bool]:
        """Each limit's margin, and whether the flows have settled."""
        wanted, self._design = self._laws_of(design), design.copy()
        for step in self._steps:
            newton.load_laws(step.table, wanted, step.loaded, step.laws)
        return self._solve()

    def _solve(self) -> tuple[Singles, bool]:
        settled = [_call(newton.solve, step.state, step.laws, self._margins[rows]) for step, rows in self._parts]
        for step, has_settled in zip(self._steps, settled, strict=True):
            if not has_settled:
                step.recover()
        return self._margins, all(settled)

    def values(self, prices: Singles, options: Indices) -> Floats:
        """The priced effect of giving each point, alone, each of the two options in its column of `options`."""
        wanted, values = self._laws_of(options), np.zeros(options.shape)
        for step, rows in self._parts:
            for slot in range(SLOTS):
                newton.load_laws(step.table, wanted[slot], step.loaded_tried[slot], step.tried[slot])
            _call(priced.add_values, step.state, step.laws, step.tried, step.work, self._pipes, prices[rows], values)
        values[:, len(self._pipes.first) - 1 :] = _NO_MOVE
        return values

    def hidden_costs(self, options: Indices, price: float) -> Floats:
        """After `values`: what each move adds in energy, and loses of the index at a price for a whole unit of it."""
        costs = -price * self._index_changes(options) if price else np.zeros(options.shape)
        for step in self._steps:
            if step.energy_slopes is not None:
                _call(objectives.add_energy_changes, step.state, step.work, self._pipes, step.energy_slopes, costs)
        return costs

    def _index_changes(self, options: Indices) -> Floats:
        changes = np.zeros((len(self._steps), *options.shape))
        indices, moves = np.empty(len(changes)), (self._design, options)
        for place, step in enumerate(self._steps):
            arguments = step.state, step.work, self._pipes, step.resilience
            indices[place] = _call(objectives.index_changes, *arguments, *moves, changes[place])
        if len(indices) == 1 or (least := indices.min()) == np.inf:
            return np.asarray(changes[0])
        return np.asarray((changes + (indices - least)[:, None, None]).min(axis=0))

    def size_at_price(self, extra_costs: Floats, price: float) -> Indices:
        """After `solve`: the option of each pipe under decision that is best for the flows of the least resilient step.

        `extra_costs` is by such pipe and option, and infinite for one that is not offered.
        """
        each = [_call(objectives.index_slopes, step.state, step.resilience, self._design) for step in self._steps]
        step, slopes = min(zip(self._steps, each, strict=True), key=lambda pair: pair[1].value)
        graph, flows, decided = step.state.graph, step.state.flows, self._pipes.links
        by_flow = slopes.by_inflow[graph.end] - slopes.by_inflow[graph.start] + slopes.by_flow
        by_loss = step.state.conductance * by_flow
        # With one source, a pipe's loss of power is all lost to the index. Far from that, the slope holds too briefly.
        shares = (by_loss * slopes.available / np.where(flows, flows, 1))[decided].clip(*_SHARES_OF_LOSS)
        costs = np.full(step.resilience.diameters.shape[:2], np.inf)
        costs[:, 0], losses = 0, self._tables.power_loss(flows) * shares[:, None] / max(slopes.available, 1e-30)
        costs[decided, : extra_costs.shape[1]] = extra_costs + price * losses
        present = self._design[self._point] * self._is_decided
        return size_for_resilience(graph, step.resilience, present, costs, price * slopes.by_uniformity)[decided]

    def effects(self, slots: Indices, points: Indices, spare: Singles) -> tuple[Indices, Singles]:
        """The limits from which some of the moves just valued could take their `spare`, and a row for each."""
        shapes = (max(len(step.state.heads) for step in self._steps), len(points)), (len(spare) + 1, len(points))
        if any(len(buffer) < rows * moves for buffer, (rows, moves) in zip(self._buffers, shapes, strict=True)):
            self._buffers = [np.empty(2 * rows * moves, np.float32) for rows, moves in shapes]
        columns, effects = (each[: a * b].reshape(a, b) for each, (a, b) in zip(self._buffers, shapes, strict=True))
        count = 0
        for step, rows in self._parts:
            limits, moves = self._limits[count:], (self._pipes, slots, points)
            added = _call(
                priced.effects_of, step.state, step.work, *moves, spare[rows], columns, limits, effects[count:]
            )
            limits[:added] += rows.start
            count += added
        return self._limits[:count], effects[:count]

    @cached_property
    def capacities(self) -> Floats:
        """By point and option: minus the logarithm of the head that it loses, at one flow for each point."""
        laws, capacities = self._tables.option_laws, np.zeros(self._problem.costs.shape)
        losses = pipe_losses(self._tables.formula, laws.clip(max=MOST_FRICTION), 1 / laws[:, :, PER_AREA].min(axis=1))
        by_point = np.add.reduceat(losses, self._pipes.first[:-1], axis=0)
        capacities[: len(by_point), : by_point.shape[1]] = -np.log(np.maximum(by_point, 1e-30))
        return capacities

    def solve_between(self, weaker: Indices, stronger: Indices, shares: Floats) -> tuple[Singles, bool]:
        """As `solve`, with each point this share of the way from the capacity of one option to another's."""
        lower, upper = (self._laws_of(options) for options in (weaker, stronger))
        share, links = shares.take(self._point)[:, None].astype(np.float32), np.arange(len(lower))
        self._log_ratios = []
        for step in self._steps:
            below = step.log_table.take(lower, axis=0)
            self._log_ratios.append(step.log_table.take(upper, axis=0) - below)
            step.loaded[:] = -1
            newton.load_laws(np.exp(below + share * self._log_ratios[-1]), links, step.loaded, step.laws)
            step.loaded[:] = -1
        return self._solve()

    def slopes(self, prices: Singles) -> Floats:
        """After `solve_between`: how fast the priced margins and the saved energy rise with each point's share."""
        slopes = np.zeros(len(self._point))
        for (step, rows), ratios in zip(self._parts, self._log_ratios, strict=True):
            by_loss, by_loading = np.zeros((2, len(slopes)))
            _call(priced.add_slopes, step.state, step.laws, step.work, prices[rows], by_loss, by_loading)
            if step.energy_slopes is not None:
                _call(objectives.add_energy_savings, step.state, step.energy_slopes, by_loss)
            slopes -= by_loss * ratios[:, FRICTION] + by_loading * ratios[:, LOADING]
        return np.asarray(np.bincount(self._point, slopes, len(self._problem.costs)), np.float64)
