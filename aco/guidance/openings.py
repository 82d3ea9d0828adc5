"""How an ant may open its walk: by sizing many points at once, further than a linear model foresees."""

import math

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.guidance.walk import Walk
from aco.space import SearchSpace

_RESIZINGS = 10
# The spread of the random factors on each point's costs, which lead scouts to different layouts.
_COST_NOISE = 0.3
# Rounds of following the loads, and the factor by which a point's strain must shift to be resized.
_FOLLOWINGS, _STRAIN_SHIFT = 3, 1.5
# Rounds of refitting, and the range from which an ant draws its caution.
_REFITS, _CAUTIONS = 4, (1.0, 30.0)


def resize(walk: Walk) -> None:
    """Give each point the option with the least cost + price · strain, at the price that just passes."""
    space, visit = walk.space, walk.base
    costs = np.where(space.offered, space.costs, np.inf) * walk.rng.lognormal(0, _COST_NOISE, (space.points, 1))
    price, step, was_feasible = 0.0, 4.0, None
    for _ in range(_RESIZINGS):
        walk.require_budget()
        strain = visit.observation.strain()
        if not (typical := strain[np.arange(space.points), space.option_counts // 2].sum()):
            return
        if price == 0:
            price = space.typical_cost / typical / 10
        else:
            step = step if was_feasible in (None, visit.feasible) else math.sqrt(step)
            price, was_feasible = price / step if visit.feasible else price * step, visit.feasible
        design = (costs + price * strain).argmin(axis=1).astype(np.int16)
        if not walk.has_seen(design):
            visit = walk.visit(design)


def follow_load(walk: Walk, home: Designs) -> None:
    """Resize the points whose load has changed since home, each at the price of strain that it had there."""
    space, rows = walk.space, np.arange(walk.space.points)
    walk.require_budget()
    before = walk.observe(home).strain()
    prices = _implied_prices(space, home, before)
    costs = np.where(space.offered, space.costs, np.inf)
    for _ in range(_FOLLOWINGS):
        walk.require_budget()
        strain = walk.base.observation.strain()
        now, then = strain[rows, home], before[rows, home]
        shifted = np.maximum(now, then) > _STRAIN_SHIFT * np.minimum(now, then)
        design = np.where(shifted, (costs + prices[:, None] * strain).argmin(axis=1), home).astype(np.int16)
        design[walk.held] = walk.errand.design[walk.held]
        if walk.has_seen(design):
            return
        walk.leap(design)


def refit(walk: Walk) -> None:
    """Take the cheapest design for the present loads, and again for the loads that this leads to."""
    caution = math.exp(walk.rng.uniform(*np.log(_CAUTIONS)))
    free = np.ones(walk.space.points, bool)
    free[walk.held] = False
    for _ in range(_REFITS):
        walk.require_budget()
        design = walk.base.observation.refit(free, caution)
        if walk.has_seen(design):
            return
        walk.leap(design)


def _implied_prices(space: SearchSpace, design: Designs, strain: Floats) -> Floats:
    """For each point, a price of strain at which its option is the best buy."""
    rows = np.arange(space.points)

    def break_even(weaker: Indices, stronger: Indices) -> Floats:
        extra_cost = space.costs[rows, stronger] - space.costs[rows, weaker]
        relief = strain[rows, weaker] - strain[rows, stronger]
        return np.asarray(
            np.divide(extra_cost, relief, out=np.full(space.points, np.nan), where=(relief > 0) & (extra_cost > 0))
        )

    present = design.astype(np.int64)
    least = break_even(np.maximum(present - 1, 0), present)
    most = break_even(present, np.minimum(present + 1, space.strongest))
    prices = np.sqrt(least * most)
    usual = np.nanmedian(prices) if np.isfinite(prices).any() else 0.0
    at_an_end = np.fmax(np.fmin(usual, most / 2), least * 2)
    return np.asarray(np.where(np.isfinite(prices), prices, at_an_end))
