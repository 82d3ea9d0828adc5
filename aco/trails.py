"""Pheromone trails: how ants read them and how they change. Equations are those of Maier et al. (2003)."""

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.compiled import preloaded
from aco.space import SearchSpace

_FAINTEST_TRAIL = 1e-300
# The paper's virtual costs are 0.4 and 0.23 of the cheapest pipe.
_VIRTUAL_SHARE = 1 / 3


def log_visibility(space: SearchSpace, virtual_cost: float | None) -> Floats:
    """The logarithm of η = 1 / cost. A free option counts as costing `virtual_cost` per unit."""
    paid = space.offered & (space.costs > 0)
    if virtual_cost is None:
        cheapest = np.where(paid, space.costs, np.inf).min(axis=1)
        stand_in = np.where(np.isfinite(cheapest), cheapest * _VIRTUAL_SHARE, 1)
    else:
        stand_in = virtual_cost * space.extents
    return -np.log(np.where(paid, space.costs, stand_in[:, None]))


def heuristic(space: SearchSpace, beta: float, virtual_cost: float | None) -> Floats:
    """The logarithm of η^β, with no chance left for the padding."""
    return np.where(space.offered, beta * log_visibility(space, virtual_cost), -np.inf)


def probabilities(trails: Floats, alpha: float, log_heuristic: Floats) -> Floats:
    """Eq. 1: p ∝ τ^α · η^β, worked in logarithms so that no exponent overflows."""
    weights = np.log(np.maximum(trails, _FAINTEST_TRAIL))
    weights *= alpha
    weights += log_heuristic
    _subtract_row_maxima(weights)
    return _normalise_rows(np.exp(weights, out=weights))


def sample(chances: Floats, option_counts: Indices, ants: int, rng: np.random.Generator) -> Designs:
    """A whole colony's choices at once."""
    return _choose(chances, option_counts, rng.random((ants, len(chances)), np.float32))


@preloaded("(f8[:, ::1], f8, i2[:, ::1], f8[::1], f8, f8)")
def update(trails: Floats, rho: float, designs: Designs, deposits: Floats, least: float, most: float) -> None:
    """Eq. 2 and 3: τ ← ρ·τ + Σ Δτ, each ant's deposit going to the options that it chose."""
    trails *= rho
    for ant in range(len(designs)):
        for point in range(len(trails)):
            trails[point, designs[ant, point]] += deposits[ant]
    for point in range(len(trails)):
        for option in range(trails.shape[1]):
            trails[point, option] = min(max(trails[point, option], least), most)


@preloaded("(f8[:, ::1],)")
def concentration(chances: Floats) -> float:
    """The mean chance of each point's likeliest option. It is 1 when all ants would agree."""
    total = 0.0
    for point in range(len(chances)):
        likeliest = 0.0
        for option in range(chances.shape[1]):
            likeliest = max(likeliest, chances[point, option])
        total += likeliest
    return total / len(chances)


@preloaded("(f8[:, ::1],)")
def _subtract_row_maxima(values: Floats) -> None:
    for row in range(len(values)):
        greatest = -np.inf
        for column in range(values.shape[1]):
            greatest = max(greatest, values[row, column])
        for column in range(values.shape[1]):
            values[row, column] -= greatest


@preloaded("(f8[:, ::1],)")
def _normalise_rows(values: Floats) -> Floats:
    for row in range(len(values)):
        total = 0.0
        for column in range(values.shape[1]):
            total += values[row, column]
        for column in range(values.shape[1]):
            values[row, column] /= total
    return values


@preloaded("(f8[:, ::1], i8[::1], f4[:, ::1])")
def _choose(chances: Floats, option_counts: Indices, draws: Singles) -> Designs:
    """An ant's option is the number of cumulative chances below its draw. Counting has no branch to mispredict."""
    points, width = chances.shape
    thresholds = np.full((width - 1, points), 2, np.float32)
    for point in range(points):
        total = 0.0
        for option in range(option_counts[point] - 1):
            total += chances[point, option]
            thresholds[option, point] = total
    designs = np.zeros(draws.shape, np.int16)
    for ant in range(len(draws)):
        for option in range(width - 1):
            for point in range(points):
                designs[ant, point] += thresholds[option, point] <= draws[ant, point]
    return designs
