"""The only code that touches pymoo: its GA and NSGA-II, with operators for designs of whole numbers."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover

from aco.arrays import Indices

Config.warnings["not_compiled"] = False
# Looking for children that are no copies ends after breeding this many for each that is wanted.
_MOST_BRED_PER_CHILD = 5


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


class _Ranked(Selection):  # type: ignore[misc]
    """NSGA-II's tournament: by violation, then by rank, then by crowding. pymoo's own is a Python loop too."""

    def _do(self, _: Any, pop: Any, n_select: int, n_parents: int, random_state: Any = None, **__: Any) -> Any:
        rank, crowding = (np.nan_to_num(pop.get(key).astype(float)) for key in ("rank", "crowding"))
        order = np.lexsort((-crowding, rank, pop.get("CV")[:, 0]))
        return order[random_state.integers(len(pop), size=(2, n_select, n_parents)).min(axis=0)]


class _Repeats(DuplicateElimination):  # type: ignore[misc]
    """Copies of a design would crowd others off the front. pymoo's own search for them measures every pair."""

    def _do(self, pop: Any, other: Any, is_duplicate: Any) -> Any:
        seen = set() if other is None else {each.X.astype(np.int16).tobytes() for each in other}
        for place, each in enumerate(pop):
            is_duplicate[place] |= (key := each.X.astype(np.int16).tobytes()) in seen
            if other is None:
                seen.add(key)
        return is_duplicate


class _BoundedMating(Mating):  # type: ignore[misc]
    """pymoo's own breeds up to 100 generations to fill one with new designs, of which a small problem has too few."""

    def do(self, problem: Any, pop: Any, n_offsprings: int, random_state: Any = None, **options: Any) -> Any:
        children, bred = Population.create(), 0
        for _ in range(self.n_max_iterations):
            missing = n_offsprings - len(children)
            if not missing or bred >= _MOST_BRED_PER_CHILD * n_offsprings:
                break
            brood = self._do(problem, pop, missing, random_state=random_state, **options)
            children = Population.merge(children, self.eliminate_duplicates.do(brood, pop, children)[:missing])
            bred += missing
        return children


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


def _started(algorithm: Any, option_counts: Indices, objectives: int, constraints: int, seed: int) -> Any:
    problem = Problem(
        n_var=len(option_counts), n_obj=objectives, n_ieq_constr=constraints, xl=0, xu=option_counts - 1, vtype=int
    )
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)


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
    return _started(algorithm, option_counts, 1, 0, seed)


def nsga2(
    option_counts: Indices, first: Indices, objectives: int, crossover: float, mutation: float, creep: float, seed: int
) -> Any:
    """Its one constraint is the total violation."""
    from pymoo.algorithms.moo.nsga2 import NSGA2

    operators = _Ranked(), UniformCrossover(prob=crossover), _OptionMutation(option_counts, mutation, creep)
    mating = _BoundedMating(*operators, eliminate_duplicates=_Repeats())
    algorithm = NSGA2(pop_size=len(first), sampling=first, mating=mating, eliminate_duplicates=_Repeats())
    return _started(algorithm, option_counts, objectives, 1, seed)
