"""What the genetic algorithms share: their keys, their first generation, and each option's share of one."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from aco import parameters as shared
from aco.arrays import Designs, Floats, Indices
from aco.space import SearchSpace, Start


class GeneticParameters(shared.Parameters):
    population: Annotated[int, Field(ge=2, le=1_000_000)] | None = None
    crossover: shared.Share = 0.9  # The chance that two parents are crossed, gene by gene.
    mutation: shared.Share | None = None  # The chance per gene.
    creep: shared.Share = 0.5  # The share of mutations that move to a neighbouring option, not to a random one.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        own = {"population": shared.population_size(space), "mutation": min(0.5, 1 / space.points)}
        return super().defaults(space) | own


def first_generation(
    space: SearchSpace, parameters: GeneticParameters, rng: np.random.Generator, start: Start | None
) -> Indices:
    """At random, or around the start."""
    first = rng.integers(0, space.option_counts, (int(shared.resolved(parameters.population)), space.points))
    if start is not None:
        first = np.where(rng.random(first.shape) < 3 * shared.resolved(parameters.mutation), first, start.design)
        given = start.designs
        spread = np.linspace(0, len(given) - 1, min(len(given), len(first))).round().astype(int)
        first[: len(spread)] = given[spread]
    return first


def evaluated_children(space: SearchSpace, asked: Any, designs: Designs) -> Any:
    """Those of pymoo's children that the budget has paid for, with their designs as the search has mended them."""
    children = asked[: len(designs)]
    return children.set("X", designs[: len(children)].astype(np.int64)) if space.equipment else children


def option_shares(space: SearchSpace, population: Any) -> Floats:
    points, width = space.costs.shape
    cells = np.arange(points) * width + population.astype(np.int64)
    return np.bincount(cells.ravel(), minlength=points * width).reshape(points, width) / len(population)
