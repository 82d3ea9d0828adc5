"""All that the guided colony has learnt, which every kind of ant draws on."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from aco import trails
from aco.arrays import Designs, Flags, Floats
from aco.front import Front
from aco.guided.elite import Elite, ElitePool
from aco.guided.parameters import MainParameters
from aco.local_search.operator import Operator
from aco.parameters import resolved
from aco.scores import Scores
from aco.space import SearchSpace, Start

# The trails of points that are not predicted have a high floor, since only chance finds their other options.
_FLOOR, _UNPREDICTED_FLOOR = 0.01, 0.3
# The best ants of an iteration lay 1 each on the predicted points, and the leaders lay less on the others.
_DEPOSITING_ANTS, _LEADER_DEPOSIT = 2, 0.1
# The size of the front: in points, and in the options of all their designs, which bounds its memory.
_MOST_POINTS, _MOST_OPTIONS = 4000, 20_000_000


class Ant(NamedTuple):
    design: Designs
    seed: int
    operators: dict[type[Operator], dict[str, Any]]  # Those that it asks for, with its values of their fields.
    fixed: tuple[int, ...] = ()
    parent: Elite | None = None  # The design that it has perturbed, as that then was.
    member: Elite | None = None  # The member of the pool that it may replace.
    weight: float = 0.0
    is_improved: bool = True  # If not, its design is only solved.
    confirms_last: bool = False
    family: str = ""  # Ants of one family also keep leaders of their own.


class Memory:
    """The trails, the elite pool, the best designs of the whole run, and any front."""

    def __init__(self, space: SearchSpace, keys: MainParameters, rng: np.random.Generator, start: Start | None) -> None:
        self.space, self.keys, self.rng, self.start = space, keys, rng, start
        self.pool = ElitePool(keys.nests, int(resolved(keys.patience)), [], rng)
        self.leaders: list[Elite] = []  # The best first. Unlike the pool, they are never given up.
        self.leaders_of: dict[str, list[Elite]] = {}  # By family.
        self.front = Front(min(_MOST_POINTS, _MOST_OPTIONS // space.points))
        # By kind of ant: the iterations and the ants so far, and the evaluations that those were allowed.
        self.iterations, self.sent, self.allowed = Counter[str](), Counter[str](), Counter[str]()
        # The evaluations allowed to the search for the least cost: in all, and when it last found a cheaper design.
        self.allowed_cheap_end = self.allowed_at_progress = 0
        self._heuristic = trails.heuristic(space, keys.beta, None)
        self._trails = np.full(space.costs.shape, _UNPREDICTED_FLOOR)
        self._trails[space.is_predicted] = _FLOOR
        if start is not None and start.trails is not None:
            self._trails[space.is_predicted] += start.trails[space.is_predicted] * _DEPOSITING_ANTS / (1 - keys.rho)
        self.chances = trails.probabilities(self._trails, keys.alpha, self._heuristic)

    def seed(self) -> int:
        return int(self.rng.integers(2**62))

    def follow_trails(self, ants: int) -> Designs:
        return trails.sample(self.chances, self.space.option_counts, ants, self.rng)

    def learn(self, ants: list[Ant], designs: Designs, scores: Scores, *, renews_pool: bool) -> None:
        """Take the results of ants that sought the least cost. Without `renews_pool`, their best just joins it."""
        ranks = zip(scores.total_violation.tolist(), scores.cost.tolist(), strict=True)
        results = [Elite(design, rank) for design, rank in zip(designs, ranks, strict=True)]
        order = np.lexsort((scores.cost, scores.total_violation))
        self.leaders = self._leading([*results, *self.leaders])
        for ant, result in zip(ants, results, strict=False):
            if ant.family:
                self.leaders_of[ant.family] = self._leading([result, *self.leaders_of.get(ant.family, [])])
        if self.space.equipment:
            leaders = np.array([each.design for each in self.leaders])
            self._lay(~self.space.is_predicted, leaders, np.full(len(leaders), _LEADER_DEPOSIT), _UNPREDICTED_FLOOR)
        for row in order if renews_pool else order[: int(self.space.pipes > 0)]:
            ant, result = ants[row], results[row]
            if ant.member is None or ant.parent is None:
                self.pool.add(result.design, result.rank)
            else:
                self.pool.offer(ant.member, ant.parent, result.design, result.rank)
        if renews_pool and self.pool.end_iteration(sum(ant.member is not None for ant in ants[: len(designs)])):
            best = designs[order[:_DEPOSITING_ANTS]]
            self._lay(self.space.is_predicted, best, np.ones(len(best)), _FLOOR)
        elif renews_pool:
            self.pool, self._trails[self.space.is_predicted] = self.pool.restarted(), _FLOOR
        self.chances = trails.probabilities(self._trails, self.keys.alpha, self._heuristic)

    def _leading(self, designs: list[Elite]) -> list[Elite]:
        """Pumps that are alike give many designs one cost, and one of those is enough."""
        by_rank = {np.array(each.rank, np.float32).tobytes(): each for each in designs}
        return sorted(by_rank.values(), key=lambda each: each.rank)[: self.keys.nests]

    def _lay(self, points: Flags, designs: Designs, deposits: Floats, floor: float) -> None:
        own = self._trails[points]
        trails.update(own, self.keys.rho, np.ascontiguousarray(designs[:, points]), deposits, floor, np.inf)
        self._trails[points] = own
