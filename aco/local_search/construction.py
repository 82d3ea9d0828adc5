"""Heuristics that size many points at once before a descent, further than its linear model foresees."""

import math

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.local_search.trajectory import Trajectory
from aco.space import SearchSpace

_MULTIPLIER_ROUNDS = 10
# The spread of the random factors on each point's costs, which lead scouts to different layouts.
_COST_NOISE = 0.3
# Rounds of sizing for changed loads, and the factor by which a point's loss must shift to be resized.
_CHANGED_LOAD_ROUNDS, _LOSS_SHIFT = 3, 1.5
# Rounds of joint sizing, and the range from which an ant draws its damping.
_JOINT_ROUNDS, _DAMPINGS = 4, (1.0, 30.0)
_MOST_HELD = 0.15  # Of the points.


def size_by_multiplier(trajectory: Trajectory) -> None:
    """Give each point the option with the least cost + price · loss, at the Lagrange multiplier that just passes."""
    space, solution = trajectory.space, trajectory.incumbent
    costs = np.where(space.offered, space.costs, np.inf) * trajectory.rng.lognormal(0, _COST_NOISE, (space.points, 1))
    price, step, was_feasible = 0.0, 4.0, None
    for _ in range(_MULTIPLIER_ROUNDS):
        trajectory.require_budget()
        losses = solution.solved.losses()
        if not (typical := losses[np.arange(space.points), space.option_counts // 2].sum()):
            return
        if price == 0:
            price = space.typical_cost / typical / 10
        else:
            step = step if was_feasible in (None, solution.feasible) else math.sqrt(step)
            price, was_feasible = price / step if solution.feasible else price * step, solution.feasible
        design = (costs + price * losses).argmin(axis=1).astype(np.int16)
        design[space.pipes :] = solution.design[space.pipes :]
        if not trajectory.has_seen(design):
            solution = trajectory.visit(design)


def size_changed_loads(trajectory: Trajectory, parent: Designs) -> None:
    """Resize the points whose load differs from that in the parent, each at the price of loss that it had there."""
    space, rows = trajectory.space, np.arange(trajectory.space.points)
    trajectory.require_budget()
    before = trajectory.solve(parent).losses()
    prices = _implied_prices(space, parent, before)
    costs = np.where(space.offered, space.costs, np.inf)
    for _ in range(_CHANGED_LOAD_ROUNDS):
        trajectory.require_budget()
        losses = trajectory.incumbent.solved.losses()
        now, then = losses[rows, parent], before[rows, parent]
        shifted = np.maximum(now, then) > _LOSS_SHIFT * np.minimum(now, then)
        design = np.where(shifted, (costs + prices[:, None] * losses).argmin(axis=1), parent).astype(np.int16)
        design[trajectory.fixed] = trajectory.task.design[trajectory.fixed]
        design[space.pipes :] = trajectory.incumbent.design[space.pipes :]
        if trajectory.has_seen(design):
            return
        trajectory.accept(design)


def size_jointly(trajectory: Trajectory) -> None:
    """Take the cheapest design for the present loads, and again for the loads that this leads to."""
    damping = math.exp(trajectory.rng.uniform(*np.log(_DAMPINGS)))
    free = np.ones(trajectory.space.points, bool)
    free[trajectory.fixed] = False
    if trajectory.task.price and trajectory.rng.random() < 0.5:
        # The greatest losses may be what balances two sources, which flows that are held cannot show.
        design = trajectory.incumbent.design
        losses = trajectory.incumbent.solved.losses()[np.arange(len(design)), design]
        free[np.argsort(-losses)[: int((_MOST_HELD * len(design)) ** trajectory.rng.random())]] = False
    for _ in range(_JOINT_ROUNDS):
        trajectory.require_budget()
        design = trajectory.incumbent.solved.resize(free, damping, trajectory.task.price)
        if trajectory.has_seen(design):
            return
        trajectory.accept(design)


def _implied_prices(space: SearchSpace, design: Designs, losses: Floats) -> Floats:
    """For each point, a price of loss at which its option is the cheapest."""
    rows = np.arange(space.points)

    def break_even(weaker: Indices, stronger: Indices) -> Floats:
        extra_cost = space.costs[rows, stronger] - space.costs[rows, weaker]
        relief = losses[rows, weaker] - losses[rows, stronger]
        is_trade = (relief > 0) & (extra_cost > 0)
        return np.asarray(np.divide(extra_cost, relief, out=np.full(space.points, np.nan), where=is_trade))

    present = design.astype(np.int64)
    least = break_even(np.maximum(present - 1, 0), present)
    most = break_even(present, np.minimum(present + 1, space.strongest))
    prices = np.sqrt(least * most)
    usual = np.nanmedian(prices) if np.isfinite(prices).any() else 0.0
    at_an_end = np.fmax(np.fmin(usual, most / 2), least * 2)
    return np.asarray(np.where(np.isfinite(prices), prices, at_an_end))
