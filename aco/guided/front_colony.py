"""The guided colony's search for a front.

Each ant takes a place on the front, where the slope gives a price for the second objective. It improves a design
there for the least cost plus that priced objective, and then explores the designs around it.
"""

from dataclasses import replace

import numpy as np

from aco import parameters as shared
from aco import trails
from aco.arrays import Designs
from aco.front import Front
from aco.guided.parameters import Parameters
from aco.guided.perturbations import ON_A_FRONT, ON_A_SMALL_FRONT, Context
from aco.local_search.chains import CHAINS
from aco.local_search.cooling import RESERVE
from aco.local_search.task import LocalSearchTask, within_budget
from aco.scores import Scores
from aco.space import SearchSpace, Start

# What the ants of each iteration do, in turn.
_ANNEAL, _PERTURB, _EXPLORE, _RESIZE = range(4)
_CYCLE = (_RESIZE, _ANNEAL, _PERTURB, _EXPLORE, _RESIZE, _EXPLORE)
# With few points those soon do all that they can, and only a perturbation reaches another family of designs.
_FEW_POINTS, _SHORT_CYCLE = 50, (*_CYCLE, *[_PERTURB] * 12)
# The size of its own front: in points, and in the options of all their designs.
_MOST_POINTS, _MOST_OPTIONS = 4000, 20_000_000
_TRAIL_FLOOR = 0.01
# The evaluations of a Pareto local search: alone, and after a perturbation or an annealing.
_EXPLORATION, _SHORT_EXPLORATION = 128, 32
_TEMPERATURES = (0.05, 2.0)
# An annealing's steps grow with this power of the number of cycles, so that a long run reaches further.
_GROWTH = 0.3
# The shares of sizings and of annealings that begin with one option at every point.
_UNIFORM_SIZING, _UNIFORM_ANNEALING = 0.3, 0.15
# Where there is equipment besides pipes, this share of the ants anneal on true solves, for this many steps.
_CHAIN_SHARE, _CHAIN_STEPS = 0.2, 20


class FrontColony:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._space, self._parameters, self._rng = space, parameters, rng
        self._front = Front(min(_MOST_POINTS, _MOST_OPTIONS // space.points))
        self._heuristic = trails.heuristic(space, parameters.beta, None)
        self._trails = np.full(space.costs.shape, _TRAIL_FLOOR)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)
        self._cycle = _SHORT_CYCLE if space.points < _FEW_POINTS else _CYCLE
        self._turn, self._tasks = 0, list[LocalSearchTask]()
        self.inherited = [] if start is None else list(start.front)
        self._has_tried_strongest = False

    @property
    def cheapest(self) -> float:
        """Infinite while nothing is feasible."""
        return float(self._front.points[0].min(initial=np.inf))

    def ask(self) -> Designs:
        if self.inherited:
            self._tasks, self.inherited = [LocalSearchTask(design) for design in self.inherited], []
        else:
            drawn = trails.sample(self.chances, self._space.option_counts, self._parameters.ants, self._rng)
            self._tasks = [self._task(self._cycle[self._turn % len(self._cycle)], own) for own in drawn]
            self._turn += 1
        return np.array([task.design for task in self._tasks])

    def _task(self, kind: int, drawn: Designs) -> LocalSearchTask:
        front, steps, (place, price) = self._front, self._parameters.steps, self._place()
        seed = int(self._rng.integers(2**62))
        task = LocalSearchTask(front.designs[place], seed, steps, price=price, front=front.points)
        if not self._has_tried_strongest:
            self._has_tried_strongest = True
            return replace(task, design=self._space.strongest, price=1e3 * self._space.dearest)
        if steps == 1 or kind == _PERTURB or (kind == _ANNEAL and not self._parameters.annealing):
            return self._perturbed(task, place, drawn)
        if self._space.equipment and (not self._space.pipes or self._rng.random() < _CHAIN_SHARE):
            most = steps + 2 * CHAINS * _CHAIN_STEPS
            return replace(
                task, max_evaluations=most, chain_steps=_CHAIN_STEPS, temperature=self._rng.uniform(0.05, 0.5)
            )
        if kind == _EXPLORE:
            return replace(task, max_evaluations=steps + _EXPLORATION, exploration=_EXPLORATION)
        return self._resized(task) if kind == _RESIZE else self._annealed(task)

    def _place(self) -> tuple[int, float]:
        """A point of the front, and the price of the second objective near it."""
        rng, (costs, values) = self._rng, self._front.points
        # One more point stands for what may lie beyond the dear end.
        costs = np.append(costs, max(self._space.dearest, costs[-1] * 1.01, 1))
        values = np.append(values, values[-1] - 1e-3)
        widths, falls = np.diff(costs), -np.diff(values)
        # Evenly by cost, by value, by the size of the gaps, or by points.
        weights = np.cumsum((widths, falls, np.sqrt(widths * falls), np.ones(len(widths)))[rng.integers(4)])
        place = int(np.searchsorted(weights, rng.random() * weights[-1]))
        reach = 1 + int(rng.random() * len(widths) / 10)
        first, last = max(place + 1 - reach, 0), min(place + reach, len(widths))
        price = (costs[last] - costs[first]) / (values[first] - values[last])
        return min(place + int(rng.integers(2)), len(widths) - 1), float(price * rng.lognormal(0, 0.2))

    def _perturbed(self, task: LocalSearchTask, place: int, drawn: Designs) -> LocalSearchTask:
        rng, front, design = self._rng, self._front, task.design.copy()
        donor = front.designs[np.clip(place + round(rng.normal() * len(front) / 10), 0, len(front) - 1)]
        perturbations = ON_A_SMALL_FRONT if self._space.points < _FEW_POINTS else ON_A_FRONT
        perturbations[rng.integers(len(perturbations))](design, Context(self._space, rng, drawn, donor))
        more = _SHORT_EXPLORATION * (task.max_evaluations > 1)
        fixed, most = tuple(np.flatnonzero(design != task.design).tolist()), task.max_evaluations + more
        return replace(task, design=design, fixed=fixed, parent=task.design, max_evaluations=most, exploration=more)

    def _resized(self, task: LocalSearchTask) -> LocalSearchTask:
        """The loads that it sizes for are those of its own design, of any other, or of a uniform one."""
        rng, design = self._rng, task.design
        if rng.random() < _UNIFORM_SIZING:
            design = self._uniform(int(rng.integers(self._space.costs.shape[1])))
        elif rng.random() < 0.5:
            design = self._front.designs[rng.integers(len(self._front))]
        return replace(task, design=design, joint_sizing=True)

    def _annealed(self, task: LocalSearchTask) -> LocalSearchTask:
        rng, (costs, values) = self._rng, self._front.points
        steps = int(shared.resolved(self._parameters.annealing) * (1 + self._turn / len(self._cycle)) ** _GROWTH)
        design = self._front.designs[np.argmin(costs + task.price * values)]
        if rng.random() < _UNIFORM_ANNEALING:
            design = self._uniform(int(np.quantile(design, rng.uniform(0.5, 1), method="higher")))
        return replace(
            task, design=design, max_evaluations=task.max_evaluations + 2 * steps + 4 * RESERVE + _EXPLORATION,
            annealing=steps, temperature=float(np.exp(rng.uniform(*np.log(_TEMPERATURES)))),
            exploration=_SHORT_EXPLORATION,
        )  # fmt: skip

    def _uniform(self, option: int) -> Designs:
        return np.minimum(np.int16(option), self._space.strongest)

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        return within_budget(
            [replace(task, design=own) for own, task in zip(designs, self._tasks, strict=False)], evaluations
        )

    def tell(self, designs: Designs, scores: Scores) -> None:
        if len(joined := self._front.add(designs, scores)):
            amounts = np.full(len(joined), 1 / len(joined))
            trails.update(self._trails, self._parameters.rho, designs[joined], amounts, _TRAIL_FLOOR, np.inf)
            self.chances = trails.probabilities(self._trails, self._parameters.alpha, self._heuristic)
