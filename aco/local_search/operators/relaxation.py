"""The continuous problem, in which a point may lie anywhere between two of its options.

Each limit has a Lagrange multiplier, which rises while it is broken and decays while it is not. A point grows while
the margin that this buys, at those multipliers, is worth more than it costs, and else shrinks. A step takes one solve
of the surrogate. Economies of scale leave many local optima, one for each layout.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.local_search.neighbourhood import Neighbourhood
from aco.local_search.operator import Operator, PerAnt, geometric
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, Positive, Share
from aco.scores import Scores
from aco.space import SearchSpace


class Relaxation(Operator):
    stage = 20

    steps: PerAnt[int] = 100
    convexity: PerAnt[float] = 0.0
    convex_share: Positive = 0.8  # Added convexity fades over this share of the steps, and the rest see the true costs.
    # A multiplier falls by a factor of e over this share of the loss on the way to its limit. A stiffer one needs
    # shorter moves, or all points would swing together.
    first_softness: Positive = 0.4
    last_softness: Positive = 0.1
    multiplier_step: Positive = 0.25  # The share of each violation that a multiplier keeps. More makes it swing.
    longest_move: Positive = 1.5  # A point that carries nothing would otherwise drop to its least size at once.
    diminishing_returns: Positive = 1.27  # How fast the logarithm of a point's gain over its cost falls with its size.
    rounding: Share = 0.45  # From this share of the way to the next option, a size is rounded up.
    unsteady_rounding: Share = 0.1  # Sooner where things change in time, since the surrogate then misses some limits.
    renewal: Count = 8  # There, the surrogate drifts, and is renewed by a true solve after so many steps,
    collapse: Positive = 10.0  # unless the design fails by so many metres that its flows are no guide.
    budget_share: Share = 0.3  # Of what is left. The annealing that follows needs the most.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        """There is no surrogate for fires and outages."""
        return space.pipes > 0 and not space.contingencies

    def allowance(self, space: SearchSpace) -> int:
        return self.steps

    def run(self, trajectory: Trajectory) -> None:
        """Go on from the design nearest to the optimum that the incumbent leads to."""
        if not (surrogate := trajectory.incumbent.solved.surrogate()):
            return
        trajectory.is_relaxed, multipliers = True, None
        rounding = self.rounding if surrogate.is_steady else self.unsteady_rounding
        sizes = _Sizes(trajectory.neighbourhood, surrogate.capacities, trajectory.incumbent.design, trajectory.fixed)
        for step, progress in enumerate(trajectory.progress(self.steps, self.budget_share), 1):
            if not (surrogate.is_steady or step % self.renewal):
                trajectory.require_budget()
                solved = trajectory.solve(sizes.rounded(rounding))
                if Scores.from_table(solved.scores).violation < self.collapse:
                    surrogate = solved.surrogate() or surrogate
            trajectory.count_solve()
            pair, shares, span = sizes.locate()
            margins, _ = surrogate.solve_between(sizes.option_at(pair), sizes.option_at(pair + 1), shares)
            marginal = sizes.marginal_costs(pair, shares) / span * sizes.is_free
            if convexity := self.convexity * max(0, 1 - progress / self.convex_share):
                growth = sizes.values - sizes.least
                marginal *= np.exp(convexity * (growth - growth.mean()))
            if multipliers is None or len(multipliers.values) != len(margins):
                multipliers = _Multipliers(margins, marginal.sum())
            softness = geometric(self.first_softness, self.last_softness, progress)
            present = multipliers.updated(margins, softness, self.multiplier_step)
            gains = surrogate.slopes(present.astype(np.float32)) / span
            multipliers.learn_loss(np.abs(gains).sum() / max(present.sum(), 1e-30))
            moves = np.log(np.maximum(gains, 1e-30) / np.maximum(marginal, 1e-20))
            pace = softness / (1 + self.diminishing_returns * softness)
            sizes.move(moves.clip(-self.longest_move, self.longest_move) * pace)
        if multipliers is not None:
            trajectory.require_budget()
            trajectory.accept(sizes.rounded(rounding))

    def preload(self, trajectory: Trajectory) -> None:
        if surrogate := trajectory.incumbent.solved.surrogate():
            options = trajectory.incumbent.design.astype(np.int64)
            surrogate.slopes(surrogate.solve_between(options, options, np.zeros(len(options)))[0])


class _Sizes:
    """Each point's size on the scale of the surrogate's capacities, between its weakest and its strongest option."""

    def __init__(self, neighbourhood: Neighbourhood, capacities: Floats, design: Designs, fixed: Indices) -> None:
        space, is_efficient = neighbourhood.space, neighbourhood.is_efficient
        options, counts = np.argsort(~is_efficient, axis=1, kind="stable"), is_efficient.sum(axis=1)
        self._design, self._points, self._last_pair = design, np.arange(space.points), np.maximum(counts - 2, 0)
        # Rows are padded with their last option, so that each has two at least.
        self._options = np.take_along_axis(options, np.minimum(np.arange(counts.max() + 1), counts[:, None] - 1), 1)
        self._capacities = np.maximum.accumulate(np.take_along_axis(capacities, self._options, 1), axis=1)
        self._costs = np.take_along_axis(space.costs, self._options, 1)
        self.least, self._most = self._capacities[:, 0].copy(), self._capacities[:, -1].copy()
        self.values = capacities[self._points, design].clip(self.least, self._most)
        # A point with one efficient option, or whose capacity is unknown, stays as it is.
        self.is_free = (self._most > self.least) & space.is_predicted
        self.is_free[fixed] = False

    def move(self, changes: Floats) -> None:
        self.values = (self.values + changes).clip(self.least, self._most)

    def locate(self) -> tuple[Indices, Floats, Floats]:
        """The flat place of the option below each size, the share of the way to the next, and how far that is."""
        below = np.minimum((self._capacities[:, 1:] <= self.values[:, None]).sum(axis=1), self._last_pair)
        pair = self._points * self._capacities.shape[1] + below
        lower = self._capacities.take(pair)
        span = np.maximum(self._capacities.take(pair + 1) - lower, 1e-9)
        return pair, (self.values - lower) / span, span

    def option_at(self, places: Indices) -> Indices:
        return np.where(self.is_free, self._options.take(places), self._design)

    def rounded(self, rounding: float) -> Designs:
        pair, shares, _ = self.locate()
        return self.option_at(pair + (shares > rounding)).astype(np.int16)

    def marginal_costs(self, pair: Indices, shares: Floats) -> Floats:
        """Per share. Costs grow geometrically from one option to the next, unless the first is nearly free."""
        weaker, stronger = self._costs.take(pair), self._costs.take(pair + 1)
        growth = np.log((np.abs(stronger) + 1e-9) / (np.abs(weaker) + 1e-9)).clip(1e-6, 1)
        return np.asarray((stronger - weaker) * growth * np.exp(growth * shares) / np.expm1(growth))


class _Multipliers:
    def __init__(self, margins: Singles, marginal_cost: float) -> None:
        # The mean loss on the way to the limits. At first their margins are all that gives it a scale.
        self._loss = float(np.clip(np.median(np.abs(margins)), 1, 100)) if len(margins) else 1.0
        first = marginal_cost / max(len(margins), 1) / self._loss
        # The range only keeps a multiplier from vanishing or overflowing.
        self.values, self._range = np.full(len(margins), first), (first * 1e-4, first / 1e-4**3)

    def updated(self, margins: Singles, softness: float, step: float) -> Floats:
        """Each limit's multiplier at its present margin."""
        violations = np.clip(-margins / (softness * self._loss), -20, 2)
        self.values = np.clip(self.values * np.exp(step * np.maximum(violations, -1)), *self._range)
        return np.asarray(self.values * np.exp(violations))

    def learn_loss(self, loss: float) -> None:
        """Move a little towards the loss that one step has shown."""
        self._loss = max(self._loss * min(max(loss / self._loss, 0.5), 2) ** 0.2, 1e-3)
