"""A solved design that predicts the effect of changing its pipes. This is all that a local search sees of water."""

from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices, Singles
from hydraulics.physics.solution import Solution
from hydraulics.prediction.linear import Linearisation, Response
from hydraulics.prediction.tables import ScenarioTables, network_graph
from hydraulics.prediction.tree_sizing import size_for_flows
from hydraulics.problem.model import Problem
from hydraulics.units import METRES_PER_FOOT

# The limits that one prediction follows, shared between its time steps and scenarios.
_MOST_LIMITS, _FEWEST_PER_STEP = 192, 32
# A tank's level is predicted from its inflow as if the inflow did not answer to the level. It does, so damp it.
_TANK_DAMPING = 0.3


class ProblemTables:
    def __init__(self, problem: Problem) -> None:
        node_row, graph = network_graph(problem.network)
        self.problem = problem
        self.scenarios = [ScenarioTables(problem, scenario, node_row, graph) for scenario in problem.scenarios]
        # The pipes of a decision point lie next to each other in the tables of choices.
        self.first_pipe = np.searchsorted(problem.choices.point, np.arange(len(problem.choices.option_counts) + 1))


class SolvedDesign:
    def __init__(self, tables: ProblemTables, design: Designs, scores: Floats, solutions: list[Solution]) -> None:
        self._tables, self._problem, self._design, self._solutions = tables, tables.problem, design, solutions
        self.scores = scores

    @cached_property
    def steps(self) -> list[list[Linearisation]]:
        """The critical time steps of each scenario."""
        choices = self._problem.choices
        options = np.zeros(len(self._problem.network.links.ids), np.int64)
        options[choices.link] = self._design[choices.point]
        return [
            [Linearisation(tables, options, snapshot) for snapshot in solution.snapshots]
            for tables, solution in zip(self._tables.scenarios, self._solutions, strict=True)
        ]

    @property
    def _every_step(self) -> list[Linearisation]:
        return [step for steps in self.steps for step in steps]

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """Margins in metres, each move's effect on them, and which moves are worth trying."""
        first_pipe = self._tables.first_pipe
        if not (of_pipes := points < len(first_pipe) - 1).all():  # No move of another decision is offered.
            spare, changes, offered = self.predict(points * of_pipes, options * of_pipes)
            return spare, changes, offered & np.tile(of_pipes, len(options))
        sizes = first_pipe[points + 1] - first_pipe[points]
        starts = sizes.cumsum() - sizes
        pipes = np.arange(sizes.sum()) + np.repeat(first_pipe[points] - starts, sizes)
        links, tried = self._problem.choices.link[pipes], np.repeat(options, sizes, axis=1)
        most = max(_FEWEST_PER_STEP, _MOST_LIMITS // max(1, len(self._every_step)))
        margins, effects, allowed = [np.empty(0)], [], np.ones(tried.shape, bool)
        for solution, steps in zip(self._solutions, self.steps, strict=True):
            tank_effects = np.zeros((len(solution.tank_margins), *tried.shape), np.float32)
            for step in steps:
                answer = step.respond(links, tried)
                step_margins, step_effects, step_allowed = step.limits(answer, most)
                margins.append(step_margins)
                effects.append(step_effects)
                allowed &= step_allowed
                if len(tank_effects):
                    tank_effects += self._level_changes(solution.tanks, step, answer) / len(steps)
            if len(tank_effects) and steps:
                margins.append(solution.tank_margins)
                effects.append(tank_effects)
        table = effects[0] if len(effects) == 1 else np.concatenate([np.empty((0, *tried.shape), np.float32), *effects])
        if len(pipes) > len(points):
            table, allowed = np.add.reduceat(table, starts, axis=2), np.logical_and.reduceat(allowed, starts, axis=1)
        return np.concatenate(margins).astype(np.float32), table.reshape(len(table), options.size), allowed.ravel()

    def _level_changes(self, tanks: Indices, step: Linearisation, answer: Response) -> Floats:
        """The change in each tank's last level, in metres, if a move's effect at this step held throughout."""
        nodes, links = self._problem.network.nodes, self._problem.network.links
        changes = []
        for tank in tanks:
            joined = np.flatnonzero((links.start == tank) | (links.end == tank))
            inflow = np.tensordot(np.where(links.end[joined] == tank, 1, -1), step.flow_changes(answer, joined), 1)
            area = max(nodes.tank_area[tank] * step.tables.feet**2, 1.0)
            changes.append(inflow * step.tables.duration / area * METRES_PER_FOOT * _TANK_DAMPING)
        return np.array(changes)

    def resize(self, free: Flags, damping: float) -> Designs:
        """The cheapest design for the present flows. A group of pipes that shares one choice keeps it."""
        choices, steps = self._problem.choices, self._every_step
        if not steps:
            return self._design
        first_pipe, cells = self._tables.first_pipe, choices.cells(self._design)
        resizable = free[: len(first_pipe) - 1] & (np.diff(first_pipe) == 1)
        counts = np.where(resizable, choices.option_counts, 0)[choices.point]
        offered = np.arange(choices.cost.shape[1]) < counts[:, None]
        extra_costs = np.where(offered, choices.cost - choices.cost[cells][:, None], np.inf)
        extra_costs[cells] = 0
        options = size_for_flows(steps, cells[1], extra_costs, self.scores[0] or choices.cost.max(), damping)
        return np.append(options[first_pipe[:-1]], self._design[len(first_pipe) - 1 :]).astype(np.int16)

    def losses(self) -> Floats:
        """The most power that each option would lose at the present flows, in any step."""
        worst, losses = np.zeros(self._problem.choices.cost.shape), np.zeros(self._problem.costs.shape)
        for step in self._every_step:
            np.maximum(worst, step.power_loss(), out=worst)
        starts = self._tables.first_pipe[:-1]
        losses[: len(starts), : len(worst[0])] = np.add.reduceat(worst, starts, axis=0)
        return losses
