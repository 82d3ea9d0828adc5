"""The guided colony's search of equipment and energy. Each ant anneals on true solves, and then its pipes descend.

Some ants start hot, from the trails, and the others reheat an elite design.
"""

import numpy as np

from aco import schedules, trails
from aco.arrays import Designs
from aco.guided.parameters import Parameters
from aco.local_search.chains import CHAINS
from aco.local_search.task import LocalSearchTask, within_budget
from aco.scores import Scores
from aco.space import SearchSpace, Start

# An ant's steps: at first, and at most, for each point that it can change. They grow by this factor at each iteration.
_STEPS_PER_POINT, _GROWTH = (0.3, 12.0), 1.5
_FEWEST_STEPS, _MOST_STEPS = 10, 2000
# The ranges of the first temperature. The first scouts are cool, so that a short run ends well.
_FIRST, _HOT, _REHEATED = (0.2, 0.45), (0.3, 3.0), (0.1, 0.7)
_SCOUT_SHARES = (0.35, 0.8)  # Once a design is feasible, and before.
_CROSSOVER = 0.5
# An ant has many chains, so an iteration has fewer ants by this factor.
_FEWER_ANTS = 4
_TRAIL_FLOOR = 0.3


class ChainColony:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._space, self._parameters, self._rng = space, parameters, rng
        self._heuristic = trails.heuristic(space, parameters.beta, None)
        self._trails = np.full(space.costs.shape, _TRAIL_FLOOR)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)
        self._elite: list[tuple[tuple[float, float], Designs]] = []  # With their ranks, the best first.
        self._ants = max(parameters.ants // _FEWER_ANTS, 1)
        self._first = [space.strongest, start.design] if start else [space.strongest]
        self._temperatures: list[float] = []
        self._steps_per_point = _STEPS_PER_POINT[0] / _GROWTH

    @property
    def best(self) -> Designs | None:
        return self._elite[0][1] if self._elite else None

    def ask(self) -> Designs:
        designs = trails.sample(self.chances, self._space.option_counts, self._ants, self._rng)
        self._temperatures = [float(np.exp(self._rng.uniform(*np.log(self._begin(design))))) for design in designs]
        self._steps_per_point = min(self._steps_per_point * _GROWTH, _STEPS_PER_POINT[1])
        return designs

    def _begin(self, design: Designs) -> tuple[float, float]:
        """Turn a design from the trails into an ant's first. Returns the range of its temperature."""
        space, rng, elite = self._space, self._rng, self._elite
        parent = elite[int(len(elite) * rng.random() ** 2)][1] if elite else space.strongest
        if self._first:
            design[:] = self._first.pop()
            return _FIRST
        if not elite or (space.equipment and rng.random() < _SCOUT_SHARES[elite[0][0][0] > 0]):
            design[: space.pipes] = parent[: space.pipes]
            return _HOT if elite else _FIRST
        design[:] = parent
        if rng.random() < _CROSSOVER:
            schedules.cross(design, elite[rng.integers(len(elite))][1], schedules.table_of(space), rng)
        return _REHEATED

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        descent = self._parameters.steps
        steps = int(np.clip(self._steps_per_point * self._space.points, _FEWEST_STEPS, _MOST_STEPS)) * (descent > 1)
        most = descent + steps * CHAINS * 5 // 4
        tasks = [
            LocalSearchTask(design, int(self._rng.integers(2**62)), most, temperature=temperature, chain_steps=steps)
            for design, temperature in zip(designs, self._temperatures, strict=False)
        ]
        return within_budget(tasks, evaluations)

    def tell(self, designs: Designs, scores: Scores) -> None:
        ranks = zip(scores.total_violation.tolist(), scores.cost.tolist(), strict=True)
        # Like pumps give many designs one cost, and one of those is enough.
        pairs = [*zip(ranks, designs, strict=True), *self._elite]
        by_rank = {np.array(rank, np.float32).tobytes(): (rank, design) for rank, design in pairs}
        self._elite = sorted(by_rank.values(), key=lambda pair: pair[0])[: self._parameters.nests]
        leaders = np.array([design for _, design in self._elite])
        trails.update(self._trails, self._parameters.rho, leaders, np.full(len(leaders), 0.1), _TRAIL_FLOOR, np.inf)
        self.chances = trails.probabilities(self._trails, self._parameters.alpha, self._heuristic)
