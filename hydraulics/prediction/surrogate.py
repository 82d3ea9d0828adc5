"""A stand-in for EPANET near one solved design, for a search that makes thousands of small steps.

It solves that design's critical time steps again, with their demands and settings held. So it is exact for a steady
network whose valves keep their statuses. Elsewhere the search must come back to EPANET now and then.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices, Singles
from hydraulics.physics.laws import PER_AREA, pipe_losses
from hydraulics.prediction import adjoint, newton
from hydraulics.prediction.adjoint import NO_MULTIPLIERS, NO_SLOPES
from hydraulics.prediction.moves import Moves, effects_of, try_options
from hydraulics.prediction.resilient_sizing import size_for_resilience
from hydraulics.prediction.tables import LARGEST_COEFFICIENT, ScenarioTables
from hydraulics.prediction.time_step import TimeStep, call
from hydraulics.problem.model import Problem

SLOTS = 2  # A weaker and a stronger option.
# The value of a move of anything but pipes. It is so low that no such move is made.
_NO_MOVE = -1e30
# With one source, all the power that a pipe loses is lost to the index. A slope that puts that share outside this
# range holds only for very small changes.
_SHARES_OF_LOSS = (0.1, 10.0)
# Heads or flows above this have diverged.
_DIVERGED = 1e15


class HeldStep:
    """A time step that is solved again and again, each time from its last solution."""

    def __init__(self, step: TimeStep) -> None:
        self.tables, self.savings, energy = step.tables, NO_SLOPES, step.binding.energy
        self.equations = equations = step.equations(step.heads_that_keep_statuses())
        self.moves = Moves.blank(equations, step.tables.decided, SLOTS)
        self._first = equations.flows.copy(), equations.heads.copy(), equations.is_open.copy()
        if energy is not None:
            self.savings = adjoint.energy_savings(equations, step.devices.tariff, *energy, step.snapshot.settings)

    def solve(self, table: Singles, laws: Indices, margins: Singles) -> bool:
        """As `newton.solve`. If that diverges, the step goes back to EPANET's solution, and predicts no effects."""
        step = self.equations
        converged: bool = call(newton.solve, step, table, laws, margins)
        if not converged and not np.abs(step.flows).max() + np.abs(step.heads).max() < _DIVERGED:
            step.flows[:], step.heads[:], step.is_open[:] = self._first
            step.losses[:] = step.conductance[:] = step.factors[:] = step.limits.slope[step.limits.link >= 0] = 0
        return converged


class Surrogate:
    """Its limits are those of each step in turn, and keep their places."""

    def __init__(
        self, problem: Problem, first_pipe: Indices, tables: ScenarioTables, steps: Sequence[HeldStep]
    ) -> None:
        """`tables` are those of any scenario."""
        self._problem, self._first_pipe, self._tables, self._steps = problem, first_pipe, tables, steps
        self.is_steady = not any(scenario.duration for scenario in problem.scenarios)
        self._log_ratios: list[Singles] = []  # For each step, of the stronger options' laws to the weaker ones'.
        ends = np.cumsum([0, *(len(step.tables.limits.link) for step in steps)]).tolist()
        self._parts = [(step, slice(*span)) for step, span in zip(steps, pairwise(ends), strict=True)]
        self._margins, self._found = np.empty(ends[-1], np.float32), np.empty(ends[-1], np.int64)
        self._buffers = [np.empty(0, np.float32)] * 2
        self._first_laws = tables.first_law[tables.decided]  # Per pipe under decision. The next two are per link.
        self._point, self._is_decided = np.zeros(len(tables.shut), np.int64), np.zeros(len(tables.shut), bool)
        self._point[tables.decided], self._is_decided[tables.decided] = problem.choices.point, True

    def _laws_of(self, options: Designs | Indices) -> Indices:
        """Each link's row of the table of laws, for options by point."""
        return np.asarray(self._tables.first_law + options.take(self._point, axis=-1) * self._is_decided)

    def solve(self, design: Designs) -> tuple[Singles, bool]:
        """Each limit's margin, and whether the flows have converged."""
        laws, self._design = self._laws_of(design), design.copy()
        converged = [step.solve(step.tables.laws, laws, self._margins[limits]) for step, limits in self._parts]
        return self._margins, all(converged)

    def values(self, multipliers: Singles, options: Indices) -> Floats:
        """After `solve`: each move's effects on the margins, times their Lagrange multipliers, and summed.

        The moves give each point, alone, each of the two options in its column of `options`.
        """
        tried, values = self._first_laws + options.take(self._problem.choices.point, axis=1), np.zeros(options.shape)
        for step, limits in self._parts:
            call(try_options, step.equations, step.moves, step.tables.laws, tried)
            self._add_changes(step, NO_SLOPES, multipliers[limits], values)
        values[:, len(self._first_pipe) - 1 :] = _NO_MOVE
        return values

    def _add_changes(self, step: HeldStep, slopes: adjoint.Slopes, multipliers: Singles, changes: Floats) -> None:
        call(adjoint.add_changes, step.equations, step.moves, self._first_pipe, slopes, multipliers, changes)

    def hidden_costs(self, options: Indices, weight: float) -> Floats:
        """After `values`: what each move adds to the cost of energy, less `weight` times its gain in resilience."""
        # On a front of any other measure there are no tables of resilience, and the weight counts for nothing here.
        gains = (
            weight * self._index_changes(options)
            if weight and self._problem.front_has_slopes
            else np.zeros(options.shape)
        )
        for step in self._steps:
            if step.savings is not NO_SLOPES:
                self._add_changes(step, step.savings, NO_MULTIPLIERS, gains)
        return -gains

    def _index_changes(self, options: Indices) -> Floats:
        """A design's index is the least of any step, and a move may change which step that is."""
        changes, indices = np.zeros((len(self._steps), *options.shape)), np.empty(len(self._steps))
        for place, step in enumerate(self._steps):
            arguments = step.equations, step.moves, self._first_pipe, step.tables.resilience, self._design, options
            indices[place] = call(adjoint.add_index_changes, *arguments, changes[place])
        if len(indices) == 1 or (least := indices.min()) == np.inf:
            return np.asarray(changes[0])
        return np.asarray((changes + (indices - least)[:, None, None]).min(axis=0))

    def size_at_weight(self, extra_costs: Floats, weight: float) -> Indices:
        """After `solve`: the option of each pipe under decision that is best for the flows of the least resilient step.

        `extra_costs` is by such pipe and option, and infinite for one that is not offered.
        """
        each = [call(adjoint.linear_index, s.equations, s.tables.resilience, self._design) for s in self._steps]
        step, index = min(zip(self._steps, each, strict=True), key=lambda pair: pair[1].value)
        equations, tables, graph, flows = step.equations, step.tables, step.tables.graph, step.equations.flows
        call(adjoint.solve_adjoint, equations, index.slopes, NO_MULTIPLIERS)
        # How fast the index falls with each pipe's head loss, and so the share of its lost power that the index loses.
        by_flow = equations.excess[graph.end] - equations.excess[graph.start] + index.slopes.by_flow
        shares = equations.conductance * by_flow * index.available / np.where(flows, flows, 1)
        losses = self._tables.power_loss(flows) * shares[tables.decided, None].clip(*_SHARES_OF_LOSS)
        costs = np.full(tables.resilience.diameters.shape[:2], np.inf)
        costs[:, 0] = 0
        costs[tables.decided, : extra_costs.shape[1]] = extra_costs + weight * (losses / max(index.available, 1e-30))
        present = self._design[self._point] * self._is_decided
        options = size_for_resilience(graph, tables.resilience, present, costs, weight * index.by_uniformity)
        return options[tables.decided]

    def effects(self, slots: Indices, points: Indices, spare: Singles) -> tuple[Indices, Singles]:
        """After `values`: the limits from which some of its moves could take their `spare`, and a row for each."""
        shapes = (max(step.tables.fixed_row + 1 for step in self._steps), len(points)), (len(spare) + 1, len(points))
        if any(len(buffer) < rows * moves for buffer, (rows, moves) in zip(self._buffers, shapes, strict=True)):
            self._buffers = [np.empty(2 * rows * moves, np.float32) for rows, moves in shapes]
        heads, effects = (each[: a * b].reshape(a, b) for each, (a, b) in zip(self._buffers, shapes, strict=True))
        count = 0
        for step, limits in self._parts:
            found, moves = self._found[count:], (step.moves, self._first_pipe, slots, points)
            added = call(effects_of, step.equations, *moves, spare[limits], heads, found, effects[count:])
            found[:added] += limits.start
            count += added
        return self._found[:count], effects[:count]

    @cached_property
    def capacities(self) -> Floats:
        """By point and option: minus the logarithm of the head that it loses, at one flow for each point."""
        laws, capacities = self._tables.option_laws, np.zeros(self._problem.costs.shape)
        flows = 1 / laws[:, :, PER_AREA].min(axis=1)  # Of 1 ft/s in the widest option.
        losses = pipe_losses(self._tables.formula, laws.clip(max=LARGEST_COEFFICIENT), flows)
        by_point = np.add.reduceat(losses, self._first_pipe[:-1], axis=0)
        capacities[: len(by_point), : by_point.shape[1]] = -np.log(np.maximum(by_point, 1e-30))
        return capacities

    def solve_between(self, weaker: Indices, stronger: Indices, shares: Floats) -> tuple[Singles, bool]:
        """As `solve`, with each point this share of the way from the capacity of one option to another's."""
        lower, upper = self._laws_of(weaker), self._laws_of(stronger)
        share, links = shares.take(self._point)[:, None].astype(np.float32), np.arange(len(lower))
        self._log_ratios, converged = [], True
        for step, limits in self._parts:
            below = step.tables.log_laws.take(lower, axis=0)
            self._log_ratios.append(step.tables.log_laws.take(upper, axis=0) - below)
            step.equations.loaded[:] = -1  # These laws come from a table of their own, with a row per link.
            converged &= step.solve(np.exp(below + share * self._log_ratios[-1]), links, self._margins[limits])
            step.equations.loaded[:] = -1
        return self._margins, converged

    def slopes(self, multipliers: Singles) -> Floats:
        """After `solve_between`: the derivative by each point's share of the sum in `values`, and the energy saved."""
        slopes = np.zeros(len(self._point))
        for (step, limits), ratios in zip(self._parts, self._log_ratios, strict=True):
            call(adjoint.add_derivatives, step.equations, step.savings, multipliers[limits], ratios, slopes)
        return np.asarray(np.bincount(self._point, slopes, len(self._problem.costs)), np.float64)
