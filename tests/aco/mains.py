"""A made-up simulator whose predictions are exact: a main of some stretches in series, each of which loses head.

The end of each stretch needs a margin of 0. A point that the prediction does not cover adds head instead.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aco import LocalSearchTask, Scores, SearchSpace, create_algorithm
from aco.choices import Sizes
from aco.front import non_dominated
from aco.local_search.improve import LocalSearch
from aco.search import Budget, Search


@dataclass
class Main:
    """The hidden functions take rows of designs. They show only in the scores."""

    points: int = 6
    options: int = 5
    head: float = 30.0
    pumps: tuple = ()  # The points that add head.
    has_front: bool = False
    has_surrogate: bool = True
    hidden_cost: object = None
    hidden_excess: object = None
    hidden_objective: object = None
    is_built: bool = False  # Whether it stands already, with the first option everywhere, and has a period.
    objective_range: tuple = (-1.0, 0.0)

    def __post_init__(self):
        rng, sizes = np.random.default_rng(0), np.arange(self.options)
        self.capacities = np.tile(0.8 * sizes, (self.points, 1))
        self.loads = rng.uniform(10, 60, (self.points, 1))
        self.losses = self.loads * np.exp(-self.capacities)
        self.losses[list(self.pumps)] = -4.0 * sizes
        self.costs = rng.uniform(50, 150, (self.points, 1)) * 1.4**sizes
        self.upstream = np.tril(np.ones((self.points, self.points)))
        self.solved = []

    @cached_property
    def space(self):
        pipes = [point for point in range(self.points) if point not in self.pumps]
        neighbours = tuple(tuple({at - 1, at + 1} & set(pipes)) * (at in pipes) for at in range(self.points))
        return SearchSpace(
            self.costs, np.full(self.points, self.options), np.ones(self.points), neighbours, has_front=self.has_front,
            kinds=(Sizes(pipes, predicted=True), Sizes(self.pumps)), objective_range=self.objective_range,
            as_built=np.zeros(self.points, np.int16) if self.is_built else None, has_periods=self.is_built,
            black_box=bool(self.hidden_cost or self.hidden_excess or self.hidden_objective),
        )  # fmt: skip

    def margins(self, losses):
        return self.head - losses @ self.upstream.T

    def table(self, designs):
        """The second objective is the loss of the whole main, from -1 to 0, unless it is hidden."""
        cells = np.arange(self.points), designs
        missing, costs = np.maximum(-self.margins(self.losses[cells]), 0), self.costs[cells].sum(axis=1)
        if self.hidden_excess:
            missing = np.column_stack([missing, np.maximum(self.hidden_excess(designs), 0)])
        rows = [costs + self.hidden_cost(designs) if self.hidden_cost else costs, missing.max(1), missing.sum(1)]
        value = self.hidden_objective(designs) if self.hidden_objective else self.losses[cells].sum(1) / self.head - 1
        return np.array(rows + [value] * self.has_front, float)

    def scores(self, designs, *, confirm=True):
        self.solved += designs.tolist()
        return self.table(designs)

    def solve(self, design, *, confirm=True):
        return Solved(self, design, self.scores(design[None])[:, 0])

    strict_scores = scores

    def binding_model(self, solved, earlier):
        return self

    @cached_property
    def feasible(self):
        """The scores of every feasible design, by enumeration."""
        designs = np.indices([self.options] * self.points).reshape(self.points, -1).T
        return Scores.from_table((table := self.table(designs))[:, table[1] == 0])

    @property
    def optimum(self):
        return self.feasible.cost.min()

    @property
    def front(self):
        points = np.array([self.feasible.cost, self.feasible.other_objectives[0]])
        return points[:, non_dominated(points)]

    def apply(self, *operators, design=None, seed=0, evaluations=10_000, **fields):
        """The result of these operators alone, by default from the strongest design."""
        design = self.space.strongest if design is None else np.array(design, np.int16)
        task = LocalSearchTask(design, seed, evaluations, operators=operators, **fields)
        return LocalSearch(self.space, self).improve(task)

    def search(self, evaluations, algorithm="guided", seed=1, **keys):
        search = Search(create_algorithm(algorithm, self.space, keys, seed), self.space, self, Budget(evaluations))
        search.run()
        return search

    def preload(self, operators):
        self.preloaded = [type(operator).__name__ for operator in operators]

    evaluate = scores

    def improve(self, tasks, seconds):
        return list(map(LocalSearch(self.space, self).improve, tasks))


class Solved:
    """It is its own surrogate."""

    is_steady = True

    def __init__(self, main, design, scores):
        self.main, self.design, self.scores, self.capacities = main, design, scores, main.capacities
        self.rows = np.arange(main.points)

    def relief(self, points, options):
        losses = self.main.losses
        return (losses[points, self.design[points]] - losses[points, options]) * self.main.space.is_predicted[points]

    def predict(self, points, options):
        margins = self.main.margins(self.main.losses[self.rows, self.design])
        effects = (self.main.upstream[:, None, points] * self.relief(points, options)).reshape(len(margins), -1)
        return margins.astype("f4"), effects.astype("f4"), np.tile(self.main.space.is_predicted[points], len(options))

    def predict_by_limit(self, points, options):
        return self.rows, *self.predict(points, options)

    def hidden_costs(self, *arguments):
        points, options, weight = (self.rows, *arguments)[-3:]
        per_metre = weight / self.main.head * (self.main.hidden_objective is None)
        return -per_metre * self.relief(points, options)

    def losses(self):
        return self.main.losses * self.main.space.is_predicted[:, None]

    def resize(self, free, damping, weight=0.0):
        """One step towards the weakest design for each free pipe, while the main has the head for it."""
        design = self.design.copy()
        for point in np.flatnonzero(free & self.main.space.is_predicted & (design > 0)):
            design[point] -= 1
            design[point] += self.main.margins(self.main.losses[self.rows, design]).min() < 0
        return design

    def surrogate(self):
        return Solved(self.main, self.design, self.scores) if self.main.has_surrogate else None

    def solve(self, design):
        self.design = design
        return self.main.margins(self.main.losses[self.rows, design]).astype("f4"), True

    def values(self, multipliers, options):
        self.reliefs = self.relief(self.rows, options)
        return self.reliefs * (multipliers @ self.main.upstream)

    def effects(self, slots, points, spare):
        return self.rows, np.ascontiguousarray(self.main.upstream[:, points] * self.reliefs[slots, points], "f4")

    def solve_between(self, weaker, stronger, shares):
        self.spans = self.capacities[self.rows, stronger] - self.capacities[self.rows, weaker]
        self.between = self.main.losses[self.rows, weaker] * np.exp(-shares * self.spans)
        return self.main.margins(self.between).astype("f4"), True

    def slopes(self, multipliers):
        return self.between * self.spans * (multipliers @ self.main.upstream)
