"""The only code that touches pymoo: its GA, with operators for designs of whole numbers."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover

from aco.arrays import Indices

Config.warnings["not_compiled"] = False


class _Parents(Selection):  # type: ignore[misc]
    """A binary tournament, or chances in proportion to 1 / f. pymoo has the first only as a Python loop."""

    def __init__(self, tournament: bool) -> None:
        super().__init__()
        self._tournament = tournament

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, random_state: Any = None, **__: Any) -> Any:
        objective = pop.get("F")[:, 0]
        if not self._tournament:
            return random_state.choice(len(pop), (n_select, n_parents), p=(1 / objective) / (1 / objective).sum())
        first, second = random_state.integers(len(pop), size=(2, n_select, n_parents))
        return np.where(objective[first] <= objective[second], first, second)


class _OptionMutation(Mutation):  # type: ignore[misc]
    def __init__(self, option_counts: Indices, rate: float, creep: float) -> None:
        super().__init__()
        self._counts, self._rate, self._creep = option_counts, rate, creep

    def _do(self, _: Any, genes: Any, *__: Any, random_state: Any = None, **___: Any) -> Any:
        mutated = genes.astype(np.int64)
        rows, points = np.nonzero(random_state.random(genes.shape) < self._rate)
        counts = self._counts[points]
        stepped = np.clip(mutated[rows, points] + random_state.choice((-1, 1), len(rows)), 0, counts - 1)
        creeps = random_state.random(len(rows)) < self._creep
        mutated[rows, points] = np.where(creeps, stepped, random_state.integers(counts))
        return mutated


def genetic_algorithm(
    option_counts: Indices, first: Indices, tournament: bool, crossover: float, mutation: float, creep: float, seed: int
) -> Any:
    algorithm = GA(
        pop_size=len(first),
        sampling=first,
        selection=_Parents(tournament),
        crossover=UniformCrossover(prob=crossover),
        mutation=_OptionMutation(option_counts, mutation, creep),
        # A repeated design counts as an evaluation, as it does for an ant.
        eliminate_duplicates=False,
    )
    problem = Problem(n_var=len(option_counts), n_obj=1, xl=0, xu=option_counts - 1, vtype=int)
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)
