"""The annealing of `annealing`, on the simulator's surrogate, where a step takes a tenth of the time.

Penalties are convex, so the limits' prices bound what a move adds to the Lagrangian. That rules out most moves, and
only the others are predicted in full. So a step's time grows with the points, and not with their square.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.compiled import compiled
from aco.local_search import cooling
from aco.local_search.linear_model import FORBIDDEN
from aco.local_search.metropolis import sweep
from aco.local_search.neighbourhood import LONGER_SHARE, Neighbourhood
from aco.local_search.simulator import Surrogate
from aco.local_search.trajectory import Trajectory
from aco.space import SearchSpace

_MOST_CANDIDATES = 128
# A move's bound is raised by what it fell short last time, and this share of that is kept from one pass to the next.
_MEMORY = 0.7
# The steps between true solves grow while those agree with the surrogate to this share of the smoothing.
_SHORTEST_INTERVAL, _FIRST_INTERVAL, _LONGEST_INTERVAL, _AGREEMENT = 10, 25, 400, 0.3
# After the schedule, the steps that it may take to become feasible, and the true solves that may deny it.
_QUENCHING_STEPS, _DENIALS = 80, 6
# Among thousands of savings some always break a limit, so they end after this share of those steps. From then on,
# the multiplier of a limit that is broken, however slightly, grows by this factor at each.
_WEAKENING_SHARE, _URGENCY = 0.3, 1.5
# A denial by less than this may be the simulator's own inaccuracy, so every limit is then kept with that much to spare.
_INACCURACY = 0.05
# Of what is left, for the schedule and then for the quenching.
_BUDGET_SHARE = 0.7


def anneal(trajectory: Trajectory, neighbourhood: Neighbourhood, surrogate: Surrogate) -> None:
    """Leave the last design as the incumbent."""
    task, walk = trajectory.task, _Walk(trajectory, neighbourhood, surrogate)
    interval = due = _FIRST_INTERVAL
    for progress in trajectory.schedule(task.annealing, _BUDGET_SHARE):
        heat = cooling.heat_at(progress, task.temperature)
        walk.solve(heat)
        if not (due := due - 1):
            agrees = abs(walk.confirm(heat) - walk.violation) < _AGREEMENT * heat.smoothing
            due = interval = min(2 * interval, _LONGEST_INTERVAL) if agrees else max(interval // 2, _SHORTEST_INTERVAL)
            walk.solve(heat)
        walk.move(heat)
    denials = 0
    for progress in trajectory.schedule(_QUENCHING_STEPS, _BUDGET_SHARE):
        heat = cooling.heat_at(1 + progress, task.temperature)
        walk.solve(heat)
        if not walk.violation:
            violation, denials = walk.confirm(heat), denials + 1
            if not violation or denials == _DENIALS:
                return
            walk.clearance += 2 * violation * (violation < _INACCURACY)
            walk.solve(heat)
        walk.move(heat, may_weaken=progress < _WEAKENING_SHARE)
    walk.confirm(cooling.heat_at(1, task.temperature))


def preload(trajectory: Trajectory, neighbourhood: Neighbourhood, surrogate: Surrogate) -> None:
    walk, heat = _Walk(trajectory, neighbourhood, surrogate), cooling.heat_at(0, 1.0)
    walk.solve(heat)
    walk.move(heat)


class _Walk:
    """The present design, and the limits' multipliers."""

    def __init__(self, trajectory: Trajectory, neighbourhood: Neighbourhood, surrogate: Surrogate) -> None:
        self._trajectory, self._neighbourhood, self._surrogate = trajectory, neighbourhood, surrogate
        self._space: SearchSpace = trajectory.space
        self._design = self._before = trajectory.incumbent.design
        self._margins = self._multipliers = np.empty(0, np.float32)
        self._underrated = np.zeros(2 * self._space.points, np.float32)  # Per move.
        self.violation, self._foreseen, self.clearance = np.inf, np.inf, 0.0

    def solve(self, heat: cooling.Heat) -> None:
        """Undo the last moves if they did far more harm than was predicted."""
        self._trajectory.count_solve()
        margins, settled = self._surrogate.solve(self._design)
        tolerated = max(self.violation, self._foreseen) + cooling.SURPRISE * max(heat.smoothing, 1)
        if self._design is not self._before and (not settled or -margins.min(initial=0) > tolerated):
            self._trajectory.count_solve()
            self._design = self._before
            margins, _ = self._surrogate.solve(self._design)
        self._margins = margins - np.float32(self.clearance)
        self._before, self.violation = self._design, float(-self._margins.min(initial=0))

    def confirm(self, heat: cooling.Heat) -> float:
        """Solve the design in the simulator, and take the surrogate from there. Returns its true violation.

        Where that is a surprise, and the surrogate is blind to its cause, go back to the last design that was solved.
        """
        trajectory = self._trajectory
        trajectory.require_budget()
        last = trajectory.incumbent
        trajectory.accept(self._design)
        violation, surrogate = trajectory.incumbent.violation, trajectory.incumbent.solved.surrogate()
        tolerated = max(self.violation, last.violation) + cooling.SURPRISE * max(heat.smoothing, 1)
        if surrogate is None or (violation > tolerated and not self._explains(surrogate, violation)):
            trajectory.incumbent, self._design, self._before = last, last.design, last.design
        else:
            self._surrogate = surrogate
        return violation

    def _explains(self, surrogate: Surrogate, violation: float) -> bool:
        """Whether it sees most of the design's true violation, and so can lead the way back."""
        if not surrogate.is_steady:
            return False
        self._trajectory.count_solve()
        return bool(-surrogate.solve(self._design)[0].min(initial=0) > violation / 2)

    def move(self, heat: cooling.Heat, *, may_weaken: bool = True) -> None:
        space, rng, near, surrogate = self._space, self._trajectory.rng, self._neighbourhood, self._surrogate
        if len(self._multipliers) != len(self._margins):
            self._multipliers = np.full(len(self._margins), cooling.FIRST_MULTIPLIER, np.float32)
        if not may_weaken:
            self._multipliers[self._margins < 0] *= _URGENCY
        shortfalls, stiffness, prices = _price(self._margins, self._multipliers, heat.smoothing, heat.least_multiplier)
        draws = rng.random((2, 2 * space.points), np.float32)
        options, extra_cost, mean_move = _draw_moves(near.targets, space.costs, self._design, draws[0])
        extra_cost.reshape(2, -1)[:, self._trajectory.fixed] = FORBIDDEN
        extra_cost[: 0 if may_weaken else space.points] = FORBIDDEN
        thresholds = rng.standard_exponential(len(extra_cost), np.float32) * np.float32(heat.temperature)
        values = surrogate.values(prices, options)
        if self._trajectory.has_hidden_costs:
            hidden = surrogate.hidden_costs(options, self._trajectory.task.price)
            extra_cost = cooling.with_hidden_costs(extra_cost, hidden / mean_move)
        bounds = extra_cost - values.ravel()
        moves = _candidates(bounds, thresholds, self._underrated, draws[1])
        slots, points = np.divmod(moves, space.points)
        limits, effects = surrogate.effects(slots, points, -shortfalls)
        made, changes, shortfalls = sweep(
            shortfalls[limits], effects, stiffness[limits], extra_cost[moves], thresholds[moves], points,
            near.first_neighbour, near.neighbours, cooling.most_moves(space.points),
        )  # fmt: skip
        self._underrated[moves] = changes - bounds[moves]
        self._design, changed = self._design.copy(), points[made]
        self._design[changed] = options.ravel()[moves[made]]
        self._underrated.reshape(2, -1)[:, changed] = 0
        self._foreseen = shortfalls.max(initial=0) - heat.smoothing


@compiled
def _price(margins: Singles, multipliers: Singles, smoothing: float, least: float) -> tuple[Singles, Singles, Singles]:
    """Update the multipliers. Returns each limit's shortfall, its stiffness, and the slope of its penalty."""
    shortfalls, stiffness, prices = np.empty_like(margins), np.empty_like(margins), np.empty_like(margins)
    for limit in range(len(margins)):
        violation = min(max(-margins[limit] / smoothing, -1.0), 2.0)
        multipliers[limit] = min(max(multipliers[limit] * (1 + cooling.MULTIPLIER_STEP * violation), least), 1e6)
        shortfalls[limit], stiffness[limit] = smoothing - margins[limit], multipliers[limit] / (2 * smoothing)
        prices[limit] = 2 * stiffness[limit] * max(shortfalls[limit], 0.0)
    return shortfalls, stiffness, prices


@compiled
def _draw_moves(targets: Indices, costs: Floats, design: Designs, draws: Singles) -> tuple[Indices, Singles, float]:
    """As `Neighbourhood.drawn`, each move's extra cost in those of a mean move, and that cost."""
    points, longest, total, count = len(design), len(targets) // 2, 0.0, 0
    options, extra_cost = np.empty((2, points), np.int64), np.empty(2 * points, np.float32)
    for point in range(points):
        present, cell = design[point], point * costs.shape[1] + design[point]
        for slot in range(2):
            move, row, chance = slot * points + point, slot * longest, LONGER_SHARE
            while draws[move] < chance and (row + 1) % longest and targets[row + 1, cell] != present:
                row, chance = row + 1, chance * LONGER_SHARE
            option = options[slot, point] = targets[row, cell]
            extra_cost[move] = costs[point, option] - costs[point, present]
            total, count = total + abs(extra_cost[move]), count + (option != present)
    for move in range(len(extra_cost)):
        is_move = options[move // points, move % points] != design[move % points]
        extra_cost[move] = extra_cost[move] * count / max(total, 1e-30) if is_move else FORBIDDEN
    return options, extra_cost, max(total, 1e-30) / max(count, 1)


@compiled
def _candidates(bounds: Floats, thresholds: Singles, underrated: Singles, draws: Singles) -> Indices:
    """The moves that may be under their thresholds, or some of them at random."""
    moves, count = np.empty(len(bounds), np.int64), 0
    for move in range(len(bounds)):
        moves[count] = move
        count += bounds[move] + underrated[move] < thresholds[move]
    share, kept = min(1.0, _MOST_CANDIDATES / max(count, 1)), 0
    for move in moves[:count]:
        moves[kept] = move
        kept += draws[move] < share
    memory = np.float32(_MEMORY**share)
    for move in range(len(bounds)):
        # Tiny values would turn subnormal, which is slow.
        underrated[move] = underrated[move] * memory if underrated[move] > 1e-6 else 0
    return moves[:kept]
