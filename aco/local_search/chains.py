"""Simulated annealing on true solves, for equipment and energy, which no prediction covers or foresees well.

Many Markov chains step together, so that they fill the batch solver. Now and then the best replace the worst.
"""

import numpy as np

from aco import schedules
from aco.arrays import Designs, Floats, Indices
from aco.compiled import compiled
from aco.local_search.confirmation import BestOfChains
from aco.local_search.cooling import geometric
from aco.local_search.trajectory import Trajectory
from aco.scores import Scores
from aco.space import SearchSpace

CHAINS = 16  # The lanes of the batch solver.
# Temperatures and penalties are in the median change of cost that a move makes.
_LAST_TEMPERATURE = 0.02
# The penalty rises while fewer of the chains than this are feasible, and else falls.
_FEASIBLE_SHARE, _PENALTY_STEP, _PENALTIES = 0.3, 1.05, (0.3, 30.0)
_SOFTNESS = 0.3  # A violation counts by its logarithm beyond this.
# So many chains are replaced at every step. An annealing that begins hot is to explore, and does that less often.
_REPLACED, _HOT, _HOT_SELECTION_STEPS = 4, 0.5, 4
_MOST_TRIES, _FURTHER_MOVE, _CROSSOVER = 30, 0.3, 0.15
_ROUGHNESS = 0.1  # Of the estimates of energy.
# Of the time and the evaluations, where pipes are still to descend.
_BUDGET_SHARE = 0.9


def anneal(trajectory: Trajectory) -> None:
    """Leave the best design as the incumbent."""
    space, task, rng, start = trajectory.space, trajectory.task, trajectory.rng, trajectory.incumbent
    designs, best = np.tile(start.design, (CHAINS, 1)), BestOfChains(trajectory)
    violations, costs = np.full((CHAINS, 2), start.rank).T.copy()
    moves, scale, penalty = _Moves(space), 0.0, 3.0
    # A grave fault that is brief adds little to the total, and can trap the chains. So some scouts count it in full.
    worst_weight = float(task.temperature >= _HOT and start.rank[0] > 0 and rng.random() < 0.5)
    violations += worst_weight * Scores.from_table(start.solved.scores).violation
    for step, progress in enumerate(trajectory.schedule(task.chain_steps, _BUDGET_SHARE, 1, CHAINS), 1):
        temperature = geometric((task.temperature, min(task.temperature, _LAST_TEMPERATURE)), progress)
        allowed = temperature * rng.standard_exponential(CHAINS)
        # The Metropolis rule would refuse a move that costs more than this, even if it mended every violation.
        most = (allowed + penalty * np.log1p(violations / _SOFTNESS) + _ROUGHNESS) * (scale or np.inf)
        if trajectory.evaluations + CHAINS + 2 > task.max_evaluations:
            break
        proposed = moves.propose(designs, most, rng)
        new_violations, new_costs, worst = best.judge(proposed)
        new_violations = new_violations + worst_weight * worst
        scale += (_typical(new_costs - costs, scale or 1e-4 * space.typical_cost) - scale) / min(step, 20)
        now, then = (
            cost / scale + penalty * np.log1p(violation / _SOFTNESS)
            for cost, violation in ((new_costs, new_violations), (costs, violations))
        )
        made = now - then < allowed
        designs[made], costs[made], violations[made] = proposed[made], new_costs[made], new_violations[made]
        factor = _PENALTY_STEP if np.count_nonzero(violations == 0) < _FEASIBLE_SHARE * CHAINS else 1 / _PENALTY_STEP
        penalty = min(max(penalty * factor, _PENALTIES[0]), _PENALTIES[1])
        if task.temperature < _HOT or not step % _HOT_SELECTION_STEPS:
            order = np.argsort(np.where(made, now, then))
            for values in (designs, costs, violations):
                values[order[-_REPLACED:]] = values[order[:_REPLACED]]
    if best.design is not start.design:
        trajectory.accept(best.design)


def _typical(changes: Floats, otherwise: float) -> float:
    """Many moves change nothing but the time at which like pumps run."""
    sizes = np.sort(np.abs(changes[np.abs(changes) > 1e-3 * otherwise]))
    return float(sizes[len(sizes) // 2]) if len(sizes) else otherwise


def preload(space: SearchSpace) -> None:
    schedules.cross(space.strongest.copy(), space.strongest, schedules.table_of(space), np.random.default_rng(0))
    _Moves(space).propose(space.strongest[None], np.ones(1), np.random.default_rng(0))


class _Moves:
    def __init__(self, space: SearchSpace) -> None:
        self._space, self._schedules = space, schedules.table_of(space)
        self._estimates = np.zeros(space.costs.shape) if space.energy_estimates is None else space.energy_estimates
        intervals = sum(schedule.intervals for schedule in space.schedules)
        self._hardware_end = space.points - intervals
        # A kind with many points gets more of the moves, but not in proportion.
        weights = np.sqrt([space.pipes, self._hardware_end - space.pipes, 4 * intervals])
        self._shares = np.cumsum(weights) / weights.sum()

    def propose(self, designs: Designs, most: Floats, rng: np.random.Generator) -> Designs:
        kinds = self._shares, self._space.pipes, self._hardware_end, self._schedules
        return _propose(designs, self._space.option_counts, *kinds, self._estimates, most, rng)


@compiled
def _propose(
    designs: Designs, counts: Indices, shares: Floats, pipes: int, hardware_end: int, table: Indices,
    estimates: Floats, most: Floats, rng: np.random.Generator,
) -> Designs:  # fmt: skip
    """Each design after one move or a few. One that should add more energy than its `most` is drawn again."""
    proposed = designs.copy()
    for row, design in enumerate(proposed):
        for _ in range(_MOST_TRIES):
            design[:] = designs[row]
            if rng.random() < _CROSSOVER:
                schedules.cross(design, designs[int(rng.random() * len(designs))], table, rng)
            else:
                _move(design, counts, shares, pipes, hardware_end, table, rng)
                while rng.random() < _FURTHER_MOVE:
                    _move(design, counts, shares, pipes, hardware_end, table, rng)
            schedules.mend(design, table)
            added, differs = 0.0, False
            for point, before in enumerate(designs[row]):
                added += estimates[point, design[point]] - estimates[point, before]
                differs |= design[point] != before
            if differs and added <= most[row]:
                break
    return proposed


@compiled
def _move(
    design: Designs, counts: Indices, shares: Floats, pipes: int, hardware_end: int, table: Indices,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    kind = rng.random()
    if kind >= shares[1] and len(table):
        schedules.change(design, table, counts, rng)
    else:
        first, end = (0, pipes) if kind < shares[0] else (pipes, hardware_end)
        point, steps = first + int(rng.random() * (end - first)), 1 - int(np.log2(1 - rng.random()) / 2)
        design[point] = min(max(design[point] + (steps if rng.random() < 0.5 else -steps), 0), counts[point] - 1)
