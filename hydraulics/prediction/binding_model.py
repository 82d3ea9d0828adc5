"""A quick model of a whole problem near one solved design: the steps that bind, and the fires and outages at risk.

Each step is solved again by Newton's method, with its demands and settings held. The result predicts as any solved
design does, so every operator can work on it. Only pipes may differ from the solved design.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.epanet.codes import STATE_OPEN, STATE_SHUT
from hydraulics.physics.solution import CaseSolution
from hydraulics.prediction.binding import BindingStep
from hydraulics.prediction.energy import EnergyShare, powers
from hydraulics.prediction.solved_design import ProblemTables, SolvedDesign
from hydraulics.prediction.surrogate import HeldStep
from hydraulics.prediction.time_step import TimeStep

# Steps in which earlier designs failed are kept, so that the search does not walk into the same failure again.
_MOST_EARLIER_STEPS = 4
# What a step that does not converge counts as, in metres.
_UNSETTLED = 100.0
# The contingencies that are followed fill whole groups of lanes.
_GROUP = 32


class Solvers(Protocol):
    """What it needs of the evaluator."""

    def solve_cases(self, design: Designs, numbers: Sequence[Indices]) -> list[CaseSolution]: ...

    def scores_under(self, designs: Designs, numbers: Sequence[Indices]) -> Floats: ...


class _Step:
    """One step, with its limits set so that it agrees with the true solve that it came from."""

    def __init__(self, step: TimeStep, options: Indices) -> None:
        self.origin, self._held, tables = step, HeldStep(step), step.tables
        self._margins = np.empty(len(tables.limits.link), np.float32)
        self.has_failed = bool(step.linearised.limits.margin.min(initial=0) < 0)
        self._is_free = tables.node_row < tables.fixed_row
        # EPANET stops at the file's accuracy, so its heads are a little off those that Newton's method settles at.
        self._held.solve(tables.laws, tables.first_law + options, self._margins)
        self._offsets = step.heads - self._held.equations.heads[tables.node_row]
        self._limit_offsets = np.nan_to_num(step.linearised.limits.margin.clip(-1e4, 1e4) - self._margins)
        self.energy, self._first_powers = step.binding.energy, self._powers(step.heads, step.flows).clip(min=1e-30)

    def _node_heads(self) -> Floats:
        rows = self.origin.tables.node_row
        return np.where(self._is_free, self._held.equations.heads[rows] + self._offsets, self.origin.heads)

    def _powers(self, heads: Floats, flows: Floats) -> Floats:
        step, links = self.origin, self.origin.tables.links
        return powers(step.devices.tariff, links.start, links.end, heads, flows, step.snapshot.settings)

    def solve(self, options: Indices) -> tuple[BindingStep, Floats]:
        """The step under other pipes, and the margins of its limits."""
        tables, equations, before = self.origin.tables, self._held.equations, self.origin.snapshot
        is_settled = self._held.solve(tables.laws, tables.first_law + options, self._margins)
        heads, flows = self._node_heads(), equations.flows * equations.is_open
        states = np.where(equations.is_open, np.maximum(before.states, STATE_OPEN), before.states.clip(max=STATE_SHUT))
        snapshot = before._replace(heads=heads / tables.feet, flows=flows / tables.cfs, states=states)
        margins = np.append(self._margins + self._limit_offsets, 0 if is_settled else -_UNSETTLED)
        return self.origin.binding._replace(snapshot=snapshot, energy=self._energy(heads, flows)), margins

    def _energy(self, heads: Floats, flows: Floats) -> EnergyShare | None:
        """A pump that delivers more is taken to run for as much less time."""
        if self.energy is None:
            return None
        pumps, values = self.origin.devices.tariff.links, self.energy.flow_values.copy()
        time_shares = np.where(flows[pumps] > 0, self.origin.flows[pumps] / flows[pumps].clip(min=1e-9), 0)
        cost_shares = self._powers(heads, flows) / self._first_powers * time_shares
        values[pumps] *= cost_shares * time_shares
        return EnergyShare(self.energy.pump_costs * cost_shares, values)


class EstimatedDesign(SolvedDesign):
    def __init__(
        self, tables: ProblemTables, design: Designs, scores: Floats, steps: list[list[BindingStep]],
        of_cases: list[CaseSolution],
    ) -> None:  # fmt: skip
        super().__init__(tables, design, scores, [], of_cases)
        self.binding_steps = steps


class BindingModel:
    def __init__(
        self, solved: SolvedDesign, earlier: "BindingModel | None", at_risk: Sequence[Indices], solvers: Solvers
    ) -> None:
        """`at_risk` holds, for each load case with fires or outages, those to follow whatever their margins."""
        self._tables, self._solvers = solved.tables, solvers
        options = solved.tables.link_options(solved.design)
        self._steps = [[_Step(step, options) for step in steps] for steps in solved.steps]
        self._other_costs = solved.scores[0] - self._capital(solved.design)
        for steps, before in zip(self._steps, earlier._steps if earlier else (), strict=False):
            failed = [step for step in before if step.has_failed and step.origin.tables.scenario.duration]
            # A step that a design fails in the model, though it passes in truth, is no longer like any real one.
            kept = (step for step in failed if solved.scores[1] > 0 or step.solve(options)[1].min() >= 0)
            for step in list(kept)[:_MOST_EARLIER_STEPS]:
                step.energy = None
                steps.append(step)
        known = earlier._numbers if earlier else at_risk
        self._numbers: list[Indices] = list(map(_followed, solved.of_cases, known))

    def _capital(self, design: Designs) -> float:
        costs = self._tables.problem.costs
        return float(costs[np.arange(len(costs)), design].sum())

    def scores(self, designs: Designs) -> Floats:
        """Of true simulations, whatever the hardware, but under only the fires and outages that it follows."""
        return self._solvers.scores_under(designs, self._numbers)

    def solve(self, design: Designs) -> SolvedDesign:
        """Its cost has the energy of the design that the model was made for."""
        options, of_cases = self._tables.link_options(design), self._solvers.solve_cases(design, self._numbers)
        found = [[step.solve(options) for step in steps] for steps in self._steps]
        cost = self._capital(design) + self._other_costs
        shortfalls = [-np.min([margins for _, margins in each], axis=0).clip(max=0) for each in found]
        worst = max([0.0, *(each.max() for each in shortfalls), *(-each.outcome[0] for each in of_cases)])
        total = sum(each.sum() for each in shortfalls) + sum(each.outcome[1] for each in of_cases)
        steps = [[step for step, _ in each] for each in found]
        return EstimatedDesign(self._tables, design, np.array([cost, worst, total]), steps, of_cases)


def _followed(solution: CaseSolution, known: Indices) -> Indices:
    """Those that are known to be at risk, those that fail, and as many of the next as the lanes have room for."""
    needed = np.union1d(known, solution.numbers[solution.margins < 0])
    others = solution.numbers[np.argsort(solution.margins, kind="stable")]
    return np.union1d(needed, others[~np.isin(others, needed)][: -len(needed) % _GROUP if len(needed) else _GROUP])
