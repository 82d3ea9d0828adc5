"""Simulated annealing on true solves, for what no prediction covers or foresees well, such as equipment and energy.

Many Markov chains step together, so that they fill the batch solver. Now and then the best replace the worst.
Temperatures and penalties are in the median change of cost that a move makes.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from aco.arrays import Floats
from aco.local_search.chain_moves import ChainMoves, MoveParameters
from aco.local_search.confirmation import BestOfChains
from aco.local_search.days import Days, preload_days, search_by_day
from aco.local_search.operator import Operator, PerAnt, geometric
from aco.local_search.trajectory import BudgetSpentError, Trajectory
from aco.parameters import Count, CountOrZero, NonNegative, Positive, Share
from aco.schedules import day_count
from aco.space import SearchSpace


class Chains(Operator, MoveParameters):
    stage, needs_whole_run = 10, True

    steps: PerAnt[int] = 20
    temperature: PerAnt[float] = 0.12
    day_steps: PerAnt[int] = 0  # With any, it anneals single days, and `steps` only repair the period that they make.
    only_schedules: PerAnt[bool] = False
    repair_temperature: Positive = 0.1  # So cool that the days stay much as they are.
    longest_wait: CountOrZero = 63  # The steps for which a design that seems to be the best may go unconfirmed.
    count: Count = 16  # The lanes of the batch solver.
    last_temperature: Positive = 0.02  # So low that hardly a move is made that does not pay.
    # The optimum lies at the edge of what is feasible. So the penalty rises while fewer than this share of the chains
    # are feasible, and else falls, within bounds that keep both the cost and the violation felt.
    feasible_share: Share = 0.3
    penalty_step: Positive = 1.05
    first_penalty: Positive = 3.0
    least_penalty: Positive = 0.3
    most_penalty: Positive = 30.0
    softness: Positive = 0.3  # Beyond so many metres a violation counts by its logarithm, so that a chain can cross it.
    replaced_share: Share = 0.25  # The best chains replace the worst at each step, so solves go where they pay.
    hot: Positive = 0.5  # An annealing that begins hotter is meant to explore,
    hot_interval: Count = 4  # and so replaces chains only once in so many steps.
    roughness: NonNegative = 0.1  # The error that is allowed for in an estimate of energy.
    budget_share: Share = 0.9  # Of what is left. The rest is for the descent.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return bool(space.equipment or space.running_cost or space.black_box)

    def allowance(self, space: SearchSpace) -> int:
        """A quarter more than its steps take, to confirm new best designs."""
        by_day = self.day_steps * Days(space).effort.sum() if self.day_steps else 0
        return int((self.steps + by_day) * self.count * 5 // 4)

    def run(self, trajectory: Trajectory) -> None:
        """Leave the best design as the incumbent."""
        if not self.day_steps:
            self._anneal(trajectory, self.temperature, self.first_penalty)
            return
        do_days_pass = search_by_day(trajectory, partial(self._operators_of_day, trajectory))
        if trajectory.incumbent.feasible:
            raise BudgetSpentError  # The later operators have had their turn on one day, where it is far cheaper.
        if do_days_pass:  # They may still fail in a row, as where a tank drifts, or where unlike days meet.
            self._anneal(trajectory, min(self.temperature, self.repair_temperature), self.most_penalty)

    def _operators_of_day(self, trajectory: Trajectory, effort: float, is_hardest: bool) -> Iterator[Operator]:
        """Only the hardest day chooses the pipes and the hardware, which all days share."""
        yield self.for_ant(steps=math.ceil(self.day_steps * effort), day_steps=0, only_schedules=not is_hardest)
        yield from (each for each in trajectory.task.operators or () if each.for_every_ant and is_hardest)

    def _anneal(self, trajectory: Trajectory, first_temperature: float, first_penalty: float) -> None:
        space, rng, is_hot = trajectory.space, trajectory.rng, first_temperature >= self.hot
        best = BestOfChains(trajectory, self.longest_wait, days := day_count(space.choices))
        designs = np.tile(best.design, (self.count, 1))
        violations, costs, worst = np.full((self.count, 3), best.scores).T.copy()
        moves, scale = ChainMoves(space, self, only_schedules=self.only_schedules), 0.0
        # A violation is a mean over time, so it counts for less in a long period, though it may pay on every day.
        penalty, most_penalty = first_penalty * days, self.most_penalty * days
        # A grave fault that is brief adds little to the total, and can trap the chains. So some ants add the worst too.
        counts_worst = is_hot and violations[0] > 0 and rng.random() < 0.5
        violations += counts_worst * worst
        for step, progress in enumerate(trajectory.progress(self.steps, self.budget_share, 1, self.count), 1):
            temperature = geometric(first_temperature, min(first_temperature, self.last_temperature), progress)
            # The Metropolis rule accepts a rise of x with the chance exp(-x / temperature).
            thresholds = temperature * rng.standard_exponential(self.count)
            penalties = penalty * np.log1p(violations / self.softness)
            if trajectory.evaluations_left < self.count + 2 or not best.has_time:
                break
            # A move that costs more than this would be refused, even if it mended every violation.
            proposed = moves.propose(designs, (thresholds + penalties + self.roughness) * (scale or np.inf), rng)
            try:
                new_violations, new_costs, worst = best.judge(proposed)
            except BudgetSpentError:
                break
            new_violations = new_violations + counts_worst * worst
            scale += (_median_change(new_costs - costs, scale or 1e-4 * space.typical_cost) - scale) / min(step, 20)
            before = costs / scale + penalties
            after = new_costs / scale + penalty * np.log1p(new_violations / self.softness)
            made = after - before < thresholds
            designs[made], costs[made], violations[made] = proposed[made], new_costs[made], new_violations[made]
            if best.was_misled:  # Chains that seem better than the best design are likely to be wrong too.
                rows, (violation, cost, gravest) = best.rivals(violations, costs), best.scores
                designs[rows], costs[rows], violations[rows] = best.design, cost, violation + counts_worst * gravest
            too_few = np.count_nonzero(violations == 0) < self.feasible_share * self.count
            penalty *= self.penalty_step if too_few else 1 / self.penalty_step
            penalty = min(max(penalty, self.least_penalty), most_penalty)
            if not (is_hot and step % self.hot_interval):
                order, replaced = np.argsort(np.where(made, after, before)), int(self.replaced_share * self.count)
                for values in (designs, costs, violations):
                    values[order[self.count - replaced :]] = values[order[:replaced]]
        best.accept()

    def preload(self, trajectory: Trajectory) -> None:
        ChainMoves(trajectory.space, self).preload()
        preload_days(trajectory)


def _median_change(changes: Floats, otherwise: float) -> float:
    """Of those that are not about 0. Many moves change nothing but which of two alike pumps runs."""
    sizes = np.sort(np.abs(changes[np.abs(changes) > 1e-3 * otherwise]))
    return float(sizes[len(sizes) // 2]) if len(sizes) else otherwise
