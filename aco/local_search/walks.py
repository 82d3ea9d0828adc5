"""The steps of an annealing on an augmented Lagrangian.

Each step draws a move down and a move up for every point, predicts their effects on the limits, and makes some of
them by the Metropolis rule. The prediction comes from a true solve, or from the surrogate where there is one.
"""

from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.compiled import compiled
from aco.local_search.linear_model import FORBIDDEN
from aco.local_search.metropolis import sweep
from aco.local_search.neighbourhood import region
from aco.local_search.simulator import Surrogate
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, Parameters, Positive, Share


class WalkParameters(Parameters):
    first_multiplier: Positive = 0.06  # Low, so that the layout can change before the limits hold it in place.
    multiplier_step: Share = 0.05  # The most that one falls in a step, and half of the most that it rises.
    urgency: Positive = 1.5  # Once nothing may be weakened, a broken limit's multiplier grows by this at each step.
    longer_share: Share = 0.1  # Few moves go past the nearest option, since those are predicted less well.
    moving_share: Share = 0.08  # The points that may move in one step. The effects of more would not add up.
    surprise: Positive = 3.0  # A step is undone if its violation is so many smoothings worse than was predicted.
    most_points: Count = 2048  # In a prediction from a true solve, whose time and memory grow with them.
    tabu_steps: Count = 10  # Where a true solve has undone a step, its savings are not tried again for so long.
    candidates: Count = 128  # The moves that the surrogate predicts in full. More would slow each step.
    memory: Share = 0.7  # How much of the error in a move's bound is still added to it one step later.


class Heat(NamedTuple):
    temperature: float  # In the cost of a mean move.
    smoothing: float  # The margin, in metres, below which a limit's penalty begins.
    least_multiplier: float


class _Moves(NamedTuple):
    """The moves down of all points, and then the moves up. Costs are in those of a mean move."""

    options: Indices  # By direction and point.
    extra_cost: Singles
    mean_cost: float
    thresholds: Singles  # The most that each may add to the Lagrangian.
    draws: Singles  # From 0 to 1, to pick some moves at random.

    def add_hidden_costs(self, tried: Indices | slice, hidden: Floats) -> None:
        """At a great weight the second objective outweighs the cost, and so sets the scale of a mean move."""
        hidden, is_open = hidden.ravel() / self.mean_cost, self.extra_cost[tried] < FORBIDDEN
        scale = max(1, float(np.abs(hidden[is_open]).mean())) if is_open.any() else 1
        self.extra_cost[tried] = np.where(is_open, (self.extra_cost[tried] + hidden) / scale, FORBIDDEN)


class Walk:
    """The present design, and the limits' multipliers. A step is a `solve` and then a `move`, here on true solves."""

    def __init__(self, trajectory: Trajectory, keys: WalkParameters) -> None:
        self._trajectory, self._keys, self._points = trajectory, keys, trajectory.space.points
        self._design = self._before = trajectory.incumbent.design
        self._multipliers = np.full(1, keys.first_multiplier, np.float32)
        self._tabu = np.zeros(self._points, np.int64)  # The steps for which each point may not be weakened.
        self.violation = self._predicted_violation = np.inf
        self.clearance = 0.0  # The surrogate keeps every limit with this much to spare.

    def solve(self, heat: Heat) -> None:
        """Solve the design, and undo the last moves if they did far more harm than was predicted."""
        trajectory, last = self._trajectory, self._trajectory.incumbent
        trajectory.require_budget()
        if (self._design != last.design).any():
            trajectory.accept(self._design)
            if trajectory.incumbent.violation > self._tolerated(self._predicted_violation, heat):
                self._tabu[self._design < last.design] = self._keys.tabu_steps
                trajectory.incumbent, self._design = last, last.design
        self.violation = trajectory.incumbent.violation

    def confirm(self, heat: Heat) -> float:
        """Make the design the incumbent, unless it fails by far. Returns its true violation."""
        self.solve(heat)
        return self.violation

    def move(self, heat: Heat, *, may_weaken: bool = True) -> None:
        trajectory, points, moves = self._trajectory, np.arange(self._points), self._draw(heat, may_weaken)
        if self._points > self._keys.most_points:
            points = region(trajectory.space, [int(trajectory.rng.integers(self._points))], self._keys.most_points)
        solved, tried = trajectory.incumbent.solved, np.append(points, points + self._points)
        limits, margins, effects, allowed = solved.predict_by_limit(points, options := moves.options.take(points, 1))
        self._tabu -= 1
        moves.extra_cost[np.append(tried[~allowed], np.flatnonzero(self._tabu >= 0))] = FORBIDDEN
        if trajectory.has_hidden_costs:
            moves.add_hidden_costs(tried, solved.hidden_costs(points, options, trajectory.weight))
        # Only the limits at risk are predicted. The others count as slack, and the last place stands for the unseen.
        unseen = max(limits.max(initial=-1) + 2 - len(self._multipliers), 0)
        self._multipliers = np.append(self._multipliers, self._multipliers[-1:].repeat(unseen))
        least_margins = np.full(len(self._multipliers), heat.smoothing, np.float32)
        np.minimum.at(least_margins, limits, margins)
        stiffness = self._penalties(least_margins, heat, may_weaken)[1][limits]
        self._make(moves, tried, np.float32(heat.smoothing) - margins, effects, stiffness, heat, len(points))

    def _tolerated(self, expected: float, heat: Heat) -> float:
        return max(self.violation, expected) + self._keys.surprise * max(heat.smoothing, 1)

    def _draw(self, heat: Heat, may_weaken: bool) -> _Moves:
        trajectory, rng, costs = self._trajectory, self._trajectory.rng, self._trajectory.space.costs
        draws, targets = rng.random((2, 2 * self._points), np.float32), trajectory.neighbourhood.targets
        options, extra_cost, mean_cost = _draw_moves(targets, costs, self._design, draws[0], self._keys.longer_share)
        extra_cost.reshape(2, -1)[:, trajectory.fixed] = FORBIDDEN
        extra_cost[: 0 if may_weaken else self._points] = FORBIDDEN
        # The Metropolis rule accepts a rise of x with the chance exp(-x / temperature).
        thresholds = rng.standard_exponential(len(extra_cost), np.float32) * np.float32(heat.temperature)
        return _Moves(options, extra_cost, mean_cost, thresholds, draws[1])

    def _penalties(self, margins: Singles, heat: Heat, may_weaken: bool) -> tuple[Singles, Singles, Singles]:
        if not may_weaken:
            self._multipliers[margins < 0] *= self._keys.urgency
        return _update(margins, self._multipliers, heat.smoothing, heat.least_multiplier, self._keys.multiplier_step)

    def _make(
        self, moves: _Moves, tried: Indices, shortfalls: Singles, effects: Singles, stiffness: Singles, heat: Heat,
        among: int,
    ) -> tuple[Indices, Singles]:  # fmt: skip
        """Make some of the tried moves. Returns the changed points, and what each move would add to the Lagrangian."""
        near, points = self._trajectory.neighbourhood, tried % self._points
        made, changes, shortfalls = sweep(
            shortfalls, effects, stiffness, moves.extra_cost[tried], moves.thresholds[tried], points,
            near.first_neighbour, near.neighbours, int(self._keys.moving_share * among) + 1,
        )  # fmt: skip
        self._design, changed = self._design.copy(), points[made]
        self._design[changed] = moves.options.ravel()[tried[made]]
        self._predicted_violation = shortfalls.max(initial=0) - heat.smoothing
        return changed, changes


class SurrogateWalk(Walk):
    """A step takes a tenth of the time, which grows with the points and not with their square.

    Penalties are convex, so their slopes give a lower bound on what a move adds to the Lagrangian. That rules out most
    moves, and only the others are predicted in full.
    """

    def __init__(self, trajectory: Trajectory, keys: WalkParameters, surrogate: Surrogate) -> None:
        super().__init__(trajectory, keys)
        self._surrogate, self._margins = surrogate, np.empty(0, np.float32)
        self._bound_errors = np.zeros(2 * self._points, np.float32)  # By how much each move's bound was too low.

    def solve(self, heat: Heat) -> None:
        self._trajectory.count_solve()
        margins, settled = self._surrogate.solve(self._design)
        is_surprise = not settled or -margins.min(initial=0) > self._tolerated(self._predicted_violation, heat)
        if is_surprise and self._design is not self._before:
            self._trajectory.count_solve()
            self._design = self._before
            margins, _ = self._surrogate.solve(self._design)
        self._margins = margins - np.float32(self.clearance)
        self._before, self.violation = self._design, float(-self._margins.min(initial=0))

    def confirm(self, heat: Heat) -> float:
        """The surrogate is renewed from the true solve. If it cannot see why the design fails, the walk goes back."""
        trajectory, last = self._trajectory, self._trajectory.incumbent
        trajectory.require_budget()
        trajectory.accept(self._design)
        violation, surrogate = trajectory.incumbent.violation, trajectory.incumbent.solved.surrogate()
        if surrogate and (violation <= self._tolerated(last.violation, heat) or self._sees(surrogate, violation)):
            self._surrogate = surrogate
        else:
            trajectory.incumbent, self._design, self._before = last, last.design, last.design
        return violation

    def _sees(self, surrogate: Surrogate, violation: float) -> bool:
        """Whether it sees most of the design's true violation, and so can lead the way back."""
        if not surrogate.is_steady:
            return False
        self._trajectory.count_solve()
        return bool(-surrogate.solve(self._design)[0].min(initial=0) > violation / 2)

    def move(self, heat: Heat, *, may_weaken: bool = True) -> None:
        keys, surrogate, moves = self._keys, self._surrogate, self._draw(heat, may_weaken)
        if len(self._multipliers) != len(self._margins):
            self._multipliers = np.full(len(self._margins), keys.first_multiplier, np.float32)
        shortfalls, stiffness, slopes = self._penalties(self._margins, heat, may_weaken)
        values = surrogate.values(slopes, moves.options)
        if self._trajectory.has_hidden_costs:
            moves.add_hidden_costs(slice(None), surrogate.hidden_costs(moves.options, self._trajectory.weight))
        bounds = moves.extra_cost - values.ravel()
        tried = _candidates(bounds, moves.thresholds, self._bound_errors, moves.draws, keys.candidates, keys.memory)
        directions, points = np.divmod(tried, self._points)
        limits, effects = surrogate.effects(directions, points, -shortfalls)
        changed, changes = self._make(moves, tried, shortfalls[limits], effects, stiffness[limits], heat, self._points)
        self._bound_errors[tried] = changes - bounds[tried]
        self._bound_errors.reshape(2, -1)[:, changed] = 0


@compiled
def _update(
    margins: Singles, multipliers: Singles, smoothing: float, least: float, step: float
) -> tuple[Singles, Singles, Singles]:
    """Update the multipliers. Returns each limit's shortfall, its stiffness, and the slope of its penalty."""
    shortfalls, stiffness, slopes = np.empty_like(margins), np.empty_like(margins), np.empty_like(margins)
    for limit in range(len(margins)):
        violation = min(max(-margins[limit] / smoothing, -1.0), 2.0)
        multipliers[limit] = min(max(multipliers[limit] * (1 + step * violation), least), 1e6)
        shortfalls[limit], stiffness[limit] = smoothing - margins[limit], multipliers[limit] / (2 * smoothing)
        slopes[limit] = 2 * stiffness[limit] * max(shortfalls[limit], 0.0)
    return shortfalls, stiffness, slopes


@compiled
def _draw_moves(
    targets: Indices, costs: Floats, design: Designs, draws: Singles, longer_share: float
) -> tuple[Indices, Singles, float]:
    """A weaker and a stronger option for each point, their extra costs in those of a mean move, and that cost."""
    points, longest, total, count = len(design), targets.shape[1] - 1, 0.0, 0
    options, extra_cost = np.empty((2, points), np.int64), np.empty(2 * points, np.float32)
    for point in range(points):
        present, cell = design[point], point * costs.shape[1] + design[point]
        for direction in range(2):
            move, step, chance = direction * points + point, 0, longer_share
            while draws[move] < chance and step < longest and targets[direction, step + 1, cell] != present:
                step, chance = step + 1, chance * longer_share
            option = options[direction, point] = targets[direction, step, cell]
            extra_cost[move] = costs[point, option] - costs[point, present]
            total, count = total + abs(extra_cost[move]), count + (option != present)
    for move in range(len(extra_cost)):
        is_move = options[move // points, move % points] != design[move % points]
        extra_cost[move] = extra_cost[move] * count / max(total, 1e-30) if is_move else FORBIDDEN
    return options, extra_cost, max(total, 1e-30) / max(count, 1)


@compiled
def _candidates(
    bounds: Floats, thresholds: Singles, errors: Singles, draws: Singles, most: int, memory: float
) -> Indices:
    """The moves that may be under their thresholds, or about `most` of them at random. The errors fade."""
    moves, count = np.empty(len(bounds), np.int64), 0
    for move in range(len(bounds)):
        moves[count] = move
        count += bounds[move] + errors[move] < thresholds[move]
    share, kept = min(1.0, most / max(count, 1)), 0
    for move in moves[:count]:
        moves[kept] = move
        kept += draws[move] < share
    fading = np.float32(memory**share)
    for move in range(len(bounds)):
        # Tiny values would turn subnormal, which is slow.
        errors[move] = errors[move] * fading if errors[move] > 1e-6 else 0
    return moves[:kept]
