"""The continuous problem, in which a point may lie anywhere between two of its options.

Each limit has a price, which rises while it is broken and decays while it is not. Each point grows while the priced
margin that this buys is worth more than its cost, and else shrinks. A step takes one solve, and time in proportion
to the points. Economies of scale leave many local optima, one for each layout.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.local_search.cooling import geometric
from aco.local_search.neighbourhood import efficient_options
from aco.local_search.simulator import Surrogate
from aco.local_search.trajectory import Trajectory
from aco.scores import Scores
from aco.space import SearchSpace

# A limit's price falls by a factor of e over this share of the loss on the way to it. A stiffer price needs shorter
# moves, or all points would swing together.
_SOFTNESS = (0.4, 0.1)
_PRICE_STEP, _LEAST_PRICE, _LONGEST_MOVE = 0.25, 1e-4, 1.5
# How fast the logarithm of a point's gain over its cost falls with its capacity.
_DIMINISHING_RETURNS = 1.27
# Added convexity fades over this share of the steps.
_CONVEX_SHARE = 0.8
# The share of the way to the next option from which a size is rounded up, by whether the problem is steady.
_ROUNDING_UP = {True: 0.45, False: 0.1}
_BUDGET_SHARE = 0.3
# Where things change in time, the surrogate is renewed this often, but not from a design that fails by this much.
_STEPS_PER_TRUE_SOLVE, _COLLAPSE = 8, 10.0


class Relaxation:
    """Sizes are on the scale of `capacities`."""

    def __init__(self, space: SearchSpace, capacities: Floats) -> None:
        self._points, self._of_every_option = np.arange(space.points), capacities
        is_efficient = efficient_options(space)
        options, counts = np.argsort(~is_efficient, axis=1, kind="stable"), is_efficient.sum(axis=1)
        self._last_pair = np.maximum(counts - 2, 0)
        # Rows are padded with their last option, so that each has two at least.
        self._options = np.take_along_axis(options, np.minimum(np.arange(counts.max() + 1), counts[:, None] - 1), 1)
        self._capacities = np.maximum.accumulate(np.take_along_axis(capacities, self._options, 1), axis=1)
        self._costs = np.take_along_axis(space.costs, self._options, 1)
        self._least, self._most = self._capacities[:, 0].copy(), self._capacities[:, -1].copy()

    def run(self, trajectory: Trajectory, surrogate: Surrogate) -> None:
        """Go on from the design nearest to the optimum that the incumbent leads to."""
        task, design = trajectory.task, trajectory.incumbent.design
        sizes = self._of_every_option[self._points, design].clip(self._least, self._most)
        prices, is_sized = None, self._most > self._least
        is_sized[trajectory.fixed] = False
        for step, progress in enumerate(trajectory.schedule(task.relaxation, _BUDGET_SHARE), 1):
            if not (surrogate.is_steady or step % _STEPS_PER_TRUE_SOLVE):
                trajectory.require_budget()
                solved = trajectory.solve(np.where(is_sized, self._rounded(sizes, surrogate), design))
                if Scores.from_table(solved.scores).violation < _COLLAPSE:
                    surrogate = solved.surrogate() or surrogate
            trajectory.count_solve()
            pair, shares, span = self._locate(sizes)
            # A point with one efficient option, or whose capacity is unknown, stays as it is.
            weaker, stronger = (np.where(is_sized, self._options.take(each), design) for each in (pair, pair + 1))
            margins, _ = surrogate.solve_between(weaker, stronger, shares)
            marginal = _marginal_costs(self._costs.take(pair), self._costs.take(pair + 1), shares) / span * is_sized
            if convexity := task.convexity * max(0, 1 - progress / _CONVEX_SHARE):
                growth = sizes - self._least
                marginal *= np.exp(convexity * (growth - growth.mean()))
            if prices is None or len(prices.values) != len(margins):
                prices = _Prices(margins, marginal.sum())
            softness = geometric(_SOFTNESS, progress)
            felt = prices.updated(margins, softness)
            gains = surrogate.slopes(felt.astype(np.float32)) / span
            prices.learn_loss(np.abs(gains).sum() / max(felt.sum(), 1e-30))
            moves = np.log(np.maximum(gains, 1e-30) / np.maximum(marginal, 1e-20)).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
            sizes = (sizes + moves * (softness / (1 + _DIMINISHING_RETURNS * softness))).clip(self._least, self._most)
        if prices is not None:
            trajectory.require_budget()
            trajectory.accept(np.where(is_sized, self._rounded(sizes, surrogate), design))

    def _locate(self, sizes: Floats) -> tuple[Indices, Floats, Floats]:
        """The flat place of the option below each size, the share of the way to the next, and how far that is."""
        below = np.minimum((self._capacities[:, 1:] <= sizes[:, None]).sum(axis=1), self._last_pair)
        pair = self._points * self._capacities.shape[1] + below
        lower = self._capacities.take(pair)
        span = np.maximum(self._capacities.take(pair + 1) - lower, 1e-9)
        return pair, (sizes - lower) / span, span

    def _rounded(self, sizes: Floats, surrogate: Surrogate) -> Designs:
        pair, shares, _ = self._locate(sizes)
        return self._options.take(pair + (shares > _ROUNDING_UP[surrogate.is_steady])).astype(np.int16)


class _Prices:
    def __init__(self, margins: Singles, marginal_cost: float) -> None:
        # The mean loss on the way to the limits, by their prices. At first their margins are all that gives a scale.
        self._loss = float(np.clip(np.median(np.abs(margins)), 1, 100)) if len(margins) else 1.0
        first = marginal_cost / max(len(margins), 1) / self._loss
        self.values, self._range = np.full(len(margins), first), (first * _LEAST_PRICE, first / _LEAST_PRICE**3)

    def updated(self, margins: Singles, softness: float) -> Floats:
        """Each limit's price at its present margin."""
        violations = np.clip(-margins / (softness * self._loss), -20, 2)
        self.values = np.clip(self.values * np.exp(_PRICE_STEP * np.maximum(violations, -1)), *self._range)
        return np.asarray(self.values * np.exp(violations))

    def learn_loss(self, loss: float) -> None:
        self._loss = max(self._loss * min(max(loss / self._loss, 0.5), 2) ** 0.2, 1e-3)


def _marginal_costs(weaker: Floats, stronger: Floats, shares: Floats) -> Floats:
    """Per share. Costs grow geometrically from one option to the next, unless the first is nearly free."""
    growth = np.log((np.abs(stronger) + 1e-9) / (np.abs(weaker) + 1e-9)).clip(1e-6, 1)
    return np.asarray((stronger - weaker) * growth * np.exp(growth * shares) / np.expm1(growth))
