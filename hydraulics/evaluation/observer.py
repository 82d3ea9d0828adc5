"""Solved designs that can predict the effect of changing them. This is all that a local search sees of water."""

from functools import cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices, Singles
from hydraulics.evaluation.evaluator import Evaluator
from hydraulics.physics.solution import Solution
from hydraulics.prediction.linear import Linearisation, Response
from hydraulics.prediction.refit import refit
from hydraulics.prediction.tables import CaseTables, network_graph
from hydraulics.problem.model import Case
from hydraulics.units import METRES_PER_FOOT

# The limits that one prediction follows, shared between its time steps and load cases.
_MOST_LIMITS, _FEWEST_PER_STEP = 192, 32
# A tank's level is predicted from its inflow as if the inflow did not answer to the level. It does, so damp it.
_TANK_DAMPING = 0.3


class Observer:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        problem = evaluator.problem
        node_row, graph = network_graph(problem.network)
        self.tables = [CaseTables(problem, case, node_row, graph) for case in problem.cases]
        # The pipes of a decision point lie next to each other in the tables of choices.
        self.first_pipe = np.searchsorted(problem.choices.point, np.arange(len(problem.choices.option_counts) + 1))

    def observe(self, design: Designs) -> "Observation":
        design = np.array(design, np.int16)
        cost = float(self.evaluator.costs(design[None])[0])
        return Observation(self, design, cost, [solver.solution(design) for solver in self.evaluator.epanet])


class Observation:
    def __init__(self, observer: Observer, design: Designs, cost: float, solutions: list[Solution]) -> None:
        self._observer, self._problem = observer, observer.evaluator.problem
        self._design, self._solutions = design, solutions
        violation = max(0.0, *(-solution.least_margin for solution in solutions))
        self.scores = (cost, violation, sum(solution.shortfall for solution in solutions))

    @cached_property
    def steps(self) -> list[list[Linearisation]]:
        """The critical time steps of each load case."""
        choices = self._problem.choices
        options = np.zeros(len(self._problem.network.links.ids), np.int64)
        options[choices.link] = self._design[choices.point]
        return [
            [Linearisation(tables, options, snapshot) for snapshot in solution.snapshots]
            for tables, solution in zip(self._observer.tables, self._solutions, strict=True)
        ]

    @property
    def _every_step(self) -> list[Linearisation]:
        return [step for steps in self.steps for step in steps]

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """Margins in metres, each move's effect on them, and which moves are worth trying."""
        first_pipe = self._observer.first_pipe
        sizes = first_pipe[points + 1] - first_pipe[points]
        starts = sizes.cumsum() - sizes
        pipes = np.arange(sizes.sum()) + np.repeat(first_pipe[points] - starts, sizes)
        links, tried = self._problem.choices.link[pipes], np.repeat(options, sizes, axis=1)
        most = max(_FEWEST_PER_STEP, _MOST_LIMITS // max(1, len(self._every_step)))
        margins, effects, allowed = [np.empty(0)], [], np.ones(tried.shape, bool)
        for case, solution, steps in zip(self._problem.cases, self._solutions, self.steps, strict=True):
            tank_effects = np.zeros((len(solution.tank_gain), *tried.shape), np.float32)
            for step in steps:
                answer = step.respond(links, tried)
                step_margins, step_effects, step_allowed = step.limits(answer, most)
                margins.append(step_margins)
                effects.append(step_effects)
                allowed &= step_allowed
                if len(tank_effects):
                    tank_effects += self._level_changes(case, step, answer) / len(steps)
            if len(tank_effects) and steps:
                margins.append(solution.tank_gain)
                effects.append(tank_effects)
        table = effects[0] if len(effects) == 1 else np.concatenate([np.empty((0, *tried.shape), np.float32), *effects])
        if len(pipes) > len(points):
            table, allowed = np.add.reduceat(table, starts, axis=2), np.logical_and.reduceat(allowed, starts, axis=1)
        return np.concatenate(margins).astype(np.float32), table.reshape(len(table), options.size), allowed.ravel()

    def _level_changes(self, case: Case, step: Linearisation, answer: Response) -> Floats:
        """The change in each tank's last level, in metres, if a move's effect at this step held throughout."""
        nodes, links = self._problem.network.nodes, self._problem.network.links
        changes = []
        for tank in np.flatnonzero(nodes.is_tank):
            joined = np.flatnonzero((links.start == tank) | (links.end == tank))
            inflow = np.tensordot(np.where(links.end[joined] == tank, 1, -1), step.flow_changes(answer, joined), 1)
            area = max(np.pi / 4 * (nodes.tank_diameter[tank] * step.tables.feet) ** 2, 1.0)
            changes.append(inflow * case.duration / area * METRES_PER_FOOT * _TANK_DAMPING)
        return np.array(changes)

    def refit(self, free: Flags, caution: float) -> Designs:
        """The cheapest design for the present flows. A group of pipes that shares one choice keeps it."""
        choices, steps = self._problem.choices, self._every_step
        if not steps:
            return self._design
        first_pipe, cells = self._observer.first_pipe, choices.cells(self._design)
        counts = np.where(free & (np.diff(first_pipe) == 1), choices.option_counts, 0)[choices.point]
        offered = np.arange(choices.cost.shape[1]) < counts[:, None]
        extra_costs = np.where(offered, choices.cost - choices.cost[cells][:, None], np.inf)
        extra_costs[cells] = 0
        options = refit(steps, cells[1], extra_costs, self.scores[0] or choices.cost.max(), caution)
        return options[first_pipe[:-1]].astype(np.int16)

    def strain(self) -> Floats:
        choices = self._problem.choices
        worst = np.zeros(choices.cost.shape)
        for step in self._every_step:
            np.maximum(worst, step.strain(), out=worst)
        return np.add.reduceat(worst, self._observer.first_pipe[:-1], axis=0)
