"""A solved design that predicts the effect of changing its pipes. This is all that a local search sees of water."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices, Singles
from hydraulics.physics.solution import CaseSolution, Solution
from hydraulics.prediction.binding import BindingStep, binding_steps
from hydraulics.prediction.contingent import CaseTables, SolvedCase
from hydraulics.prediction.devices import Devices
from hydraulics.prediction.linear import Prediction, Response
from hydraulics.prediction.surrogate import SLOTS, HeldStep, Surrogate
from hydraulics.prediction.tables import ScenarioTables, network_graph
from hydraulics.prediction.time_step import TimeStep
from hydraulics.prediction.tree_sizing import size_for_flows
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.zones import pressure_zones

# A prediction has at most this many limits, which its time steps share. Each step may still have the second number.
_MOST_LIMITS, _FEWEST_PER_STEP = 192, 32


class ProblemTables:
    """What all solved designs of a problem share."""

    def __init__(self, problem: Problem) -> None:
        graph_of = cache(lambda with_tanks: network_graph(problem.network, with_tanks=with_tanks))
        self.problem = problem
        self.scenarios = [ScenarioTables(problem, each, *graph_of(each.duration > 0)) for each in problem.scenarios]
        self.cases = [CaseTables(problem, case, *graph_of(False)) for case in problem.contingent_cases]
        self._hardware, self._devices = HardwareOptions(problem), dict[bytes, list[Devices]]()
        # The pipes of a decision point lie next to each other in the tables of choices.
        self.first_pipe = np.searchsorted(problem.choices.point, np.arange(len(problem.choices.option_counts) + 1))

    @cached_property
    def zones(self) -> Indices:
        return pressure_zones(self.problem.network)

    def link_options(self, design: Designs) -> Indices:
        """Per link. It is 0 for one with no decision."""
        choices, options = self.problem.choices, np.zeros(len(self.problem.network.links.ids), np.int64)
        options[choices.link] = design[choices.point]
        return options

    def devices_of(self, design: Designs) -> list[Devices]:
        """For each scenario, and then each case with fires or outages. Those of the last hardware are kept."""
        problem = self.problem
        if (options := problem.hardware_options(design).tobytes()) not in self._devices:
            scenarios = (self._hardware.equip(each, design) for each in (*problem.scenarios, *problem.contingent_cases))
            self._devices = {options: [Devices(each, problem.left_out(design).links) for each in scenarios]}
        return self._devices[options]


class SolvedDesign:
    def __init__(
        self, tables: ProblemTables, design: Designs, scores: Floats, solutions: list[Solution],
        of_cases: list[CaseSolution],
    ) -> None:  # fmt: skip
        self.tables, self._problem, self.design, self._solutions = tables, tables.problem, design, solutions
        self.of_cases, self.scores = of_cases, scores

    @cached_property
    def _devices(self) -> list[Devices]:
        return self.tables.devices_of(self.design)

    @cached_property
    def _options(self) -> Indices:
        return self.tables.link_options(self.design)

    @property
    def _cases(self) -> list[SolvedCase]:
        each = zip(self.tables.cases, self._devices[len(self.tables.scenarios) :], self.of_cases, strict=True)
        return [SolvedCase(tables, devices, self._options, solution) for tables, devices, solution in each]

    @cached_property
    def binding_steps(self) -> list[list[BindingStep]]:
        """Of each scenario. There is none where it has no solution."""
        return list(map(self._binding, self.tables.scenarios, self._devices, self._solutions))

    @cached_property
    def steps(self) -> list[list[TimeStep]]:
        each = zip(self.tables.scenarios, self._devices, self.binding_steps, strict=False)
        return [[TimeStep(tables, devices, self._options, step) for step in steps] for tables, devices, steps in each]

    def _binding(self, tables: ScenarioTables, devices: Devices, solution: Solution) -> list[BindingStep]:
        if solution.period is not None:
            return binding_steps(tables, devices, self._options, solution.period)
        return [] if solution.critical is None else [BindingStep(solution.critical)]

    @property
    def _every_step(self) -> list[TimeStep]:
        return [step for steps in self.steps for step in steps]

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """Margins in metres, each move's effect on them, and which moves are worth trying."""
        return self.predict_by_limit(points, options)[1:]

    def predict_by_limit(self, points: Indices, options: Indices) -> tuple[Indices, Singles, Singles, Flags]:
        """As `predict`, after a number for each limit that is the same in any design."""
        first_pipe = self.tables.first_pipe
        if not (of_pipes := points < len(first_pipe) - 1).all():  # No move of another decision is offered.
            limits, spare, changes, offered = self.predict_by_limit(points * of_pipes, options * of_pipes)
            return limits, spare, changes, offered & np.tile(of_pipes, len(options))
        # Predict for each pipe of the points, and then add up the pipes of each point.
        sizes = first_pipe[points + 1] - first_pipe[points]
        starts = sizes.cumsum() - sizes
        pipes = np.arange(sizes.sum()) + np.repeat(first_pipe[points] - starts, sizes)
        links, tried = self._problem.choices.link[pipes], np.repeat(options, sizes, axis=1)
        parts = list(self._predictions(links, tried)) or [
            Prediction(links[:0], np.empty(0), np.empty((0, *tried.shape), np.float32), np.ones(tried.shape, bool))
        ]
        limits, margins, table, allowed = parts[0]
        if len(parts) > 1:
            *columns, masks = zip(*parts, strict=True)
            (limits, margins, table), allowed = map(np.concatenate, columns), np.logical_and.reduce(masks)
        if len(pipes) > len(points):
            table, allowed = np.add.reduceat(table, starts, axis=2), np.logical_and.reduceat(allowed, starts, axis=1)
        return limits, margins.astype(np.float32), table.reshape(len(table), options.size), allowed.ravel()

    def surrogate(self) -> Surrogate | None:
        """There is none under fires or outages, or where a scenario has no solution."""
        return None if self.of_cases or not all(self.steps) else self._surrogate_of_scenarios()

    def hidden_costs(self, points: Indices, options: Indices, weight: float) -> Floats:
        """What each move adds to the objective, beyond its option's own cost. See `Surrogate.hidden_costs`."""
        costs, tried = np.zeros(options.shape), np.tile(self.design.astype(np.int64), (SLOTS, 1))
        if self.steps and all(self.steps):
            surrogate = self._surrogate_of_scenarios()
            no_multipliers = np.zeros_like(surrogate.solve(self.design)[0])
            for first in range(0, len(options), SLOTS):
                tried[:, points] = some = options[first : first + SLOTS]
                surrogate.values(no_multipliers, tried)
                costs[first : first + SLOTS] = surrogate.hidden_costs(tried, weight)[: len(some), points]
        return costs

    def _surrogate_of_scenarios(self) -> Surrogate:
        held = [HeldStep(step) for step in self._every_step]
        return Surrogate(self._problem, self.tables.first_pipe, self.tables.scenarios[0], held)

    def by_zone(self) -> tuple[Floats, Floats]:
        """For each pressure zone, what its pumps' energy adds to the cost, and about the sum of its violations."""
        zones, ends = self.tables.zones, self._problem.network.links.end
        costs, violations = np.zeros((2, zones.max() + 1))
        for step in self._every_step:
            if step.binding.energy is not None:
                np.add.at(costs, zones[ends[step.devices.tariff.links]], step.binding.energy.pump_costs)
            np.add.at(violations, zones[step.tables.limit_nodes], -step.linearised.limits.margin.clip(max=0))
        for tables, solution in zip(self.tables.cases, self.of_cases, strict=True):
            outage, fire = np.divmod(solution.numbers, len(tables.fire))
            nodes = np.where(tables.fire[fire] < 0, ends[tables.out_link[outage]], tables.fire[fire])
            np.add.at(violations, zones[nodes], -solution.margins.clip(max=0))
        return costs, violations + UNSOLVED * (not all(self.steps))

    def scenario_of(self, limit: int) -> tuple[int, int]:
        """A limit's place among the scenarios and then the cases with contingencies, and its contingency's number."""
        own, source = divmod(limit, len(self.tables.scenarios) + len(self.of_cases))
        return source, 0 if source < len(self.tables.scenarios) else own // 2

    def _predictions(self, links: Indices, tried: Indices) -> Iterator[Prediction]:
        """For each step, and for each case with fires or outages."""
        most = max(_FEWEST_PER_STEP, _MOST_LIMITS // max(1, len(self._every_step)))
        stride = len(self.tables.scenarios) + len(self.of_cases)

        def numbered(part: Prediction, source: int) -> Prediction:
            """`scenario_of` reads these numbers."""
            return Prediction(part.limits * stride + source, *part[1:])

        for source, steps in enumerate(self.steps):
            for step in steps:
                yield numbered(Response(step, links, tried).prediction(most), source)
        for source, case in enumerate(self._cases, len(self.tables.scenarios)):
            yield numbered(case.prediction(links, tried), source)

    def resize(self, free: Flags, damping: float, weight: float = 0.0) -> Designs:
        """The cheapest design for the present flows. A group of pipes that shares one choice keeps it.

        With a `weight`, it is the best for cost less that weight times resilience, whatever its pressures.
        """
        choices, steps = self._problem.choices, self._every_step
        weight = weight if self._problem.front_has_slopes else 0.0
        # No one set of flows stands for all fires and outages.
        if not all(self.steps) or not steps or (self.of_cases and not weight):
            return self.design
        first_pipe, cells = self.tables.first_pipe, choices.cells(self.design)
        resizable = free[: len(first_pipe) - 1] & (np.diff(first_pipe) == 1)
        counts = np.where(resizable, choices.option_counts, 0)[choices.point]
        offered = np.arange(choices.cost.shape[1]) < counts[:, None]
        extra_costs = np.where(offered, choices.cost - choices.cost[cells][:, None], np.inf)
        extra_costs[cells] = 0
        if weight:
            (surrogate := self._surrogate_of_scenarios()).solve(self.design)
            options = surrogate.size_at_weight(extra_costs, weight)
        else:
            options = size_for_flows(steps, cells[1], extra_costs, self.scores[0] or choices.cost.max(), damping)
        return np.append(options[first_pipe[:-1]], self.design[len(first_pipe) - 1 :]).astype(np.int16)

    def losses(self) -> Floats:
        """The most power that each option would lose at the present flows, in any step."""
        worst, losses = np.zeros(self._problem.choices.cost.shape), np.zeros(self._problem.costs.shape)
        of_steps = (step.tables.power_loss(step.flows) for step in self._every_step)
        for power in (*of_steps, *(case.power_loss() for case in self._cases)):
            np.maximum(worst, power, out=worst)
        starts = self.tables.first_pipe[:-1]
        losses[: len(starts), : self._problem.choices.cost.shape[1]] = np.add.reduceat(worst, starts, axis=0)
        return losses
