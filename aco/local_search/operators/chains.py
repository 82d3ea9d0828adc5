"""Simulated annealing on true solves, for what no prediction covers or foresees well, such as equipment and energy.

Many Markov chains step together, so that they fill the batch solver. Now and then the best replace the worst.
Temperatures and penalties are in the median change of cost that a move makes.
"""

import numpy as np

from aco.arrays import Floats
from aco.local_search.chain_moves import ChainMoves, MoveParameters
from aco.local_search.confirmation import BestOfChains
from aco.local_search.operator import Operator, PerAnt, geometric
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, NonNegative, Positive, Share
from aco.space import SearchSpace


class Chains(Operator, MoveParameters):
    stage, needs_whole_run = 10, True

    steps: PerAnt[int] = 20
    temperature: PerAnt[float] = 0.12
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
        return self.steps * self.count * 5 // 4

    def run(self, trajectory: Trajectory) -> None:
        """Leave the best design as the incumbent."""
        space, rng, start, is_hot = trajectory.space, trajectory.rng, trajectory.incumbent, self.temperature >= self.hot
        designs, best = np.tile(start.design, (self.count, 1)), BestOfChains(trajectory)
        violations, costs = np.full((self.count, 2), start.rank).T.copy()
        moves, scale, penalty = ChainMoves(space, self), 0.0, self.first_penalty
        # A grave fault that is brief adds little to the total, and can trap the chains. So some ants add the worst too.
        counts_worst = is_hot and start.rank[0] > 0 and rng.random() < 0.5
        violations += counts_worst * start.violation
        for step, progress in enumerate(trajectory.progress(self.steps, self.budget_share, 1, self.count), 1):
            temperature = geometric(self.temperature, min(self.temperature, self.last_temperature), progress)
            # The Metropolis rule accepts a rise of x with the chance exp(-x / temperature).
            thresholds = temperature * rng.standard_exponential(self.count)
            penalties = penalty * np.log1p(violations / self.softness)
            if trajectory.evaluations_left < self.count + 2:
                break
            # A move that costs more than this would be refused, even if it mended every violation.
            proposed = moves.propose(designs, (thresholds + penalties + self.roughness) * (scale or np.inf), rng)
            new_violations, new_costs, worst = best.judge(proposed)
            new_violations = new_violations + counts_worst * worst
            scale += (_median_change(new_costs - costs, scale or 1e-4 * space.typical_cost) - scale) / min(step, 20)
            before = costs / scale + penalties
            after = new_costs / scale + penalty * np.log1p(new_violations / self.softness)
            made = after - before < thresholds
            designs[made], costs[made], violations[made] = proposed[made], new_costs[made], new_violations[made]
            too_few = np.count_nonzero(violations == 0) < self.feasible_share * self.count
            penalty *= self.penalty_step if too_few else 1 / self.penalty_step
            penalty = min(max(penalty, self.least_penalty), self.most_penalty)
            if not (is_hot and step % self.hot_interval):
                order, replaced = np.argsort(np.where(made, after, before)), int(self.replaced_share * self.count)
                for values in (designs, costs, violations):
                    values[order[self.count - replaced :]] = values[order[:replaced]]
        if best.design is not start.design:
            trajectory.accept(best.design)

    def preload(self, trajectory: Trajectory) -> None:
        ChainMoves(trajectory.space, self).preload()


def _median_change(changes: Floats, otherwise: float) -> float:
    """Of those that are not about 0. Many moves change nothing but which of two alike pumps runs."""
    sizes = np.sort(np.abs(changes[np.abs(changes) > 1e-3 * otherwise]))
    return float(sizes[len(sizes) // 2]) if len(sizes) else otherwise
