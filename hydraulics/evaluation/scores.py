"""The scores of designs: their objectives and their violations. Each objective is one function here.

Scores travel as one table, with a column per design. Its rows are the first objective, the worst violation, the
total violation, and then any other objectives. The search, its cache and the actors pass on all rows.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.problem.model import Problem
from hydraulics.solvers.epanet.solver import EpanetSolver

Solvers = Sequence[EpanetSolver]  # One per scenario, for an objective that needs heads or flows.


class Evaluation(NamedTuple):
    """What `Evaluator.evaluate` returns: one value per design. Violations are in metres of head.

    Attributes:
        cost: In the problem's currency.
        violation: The worst of any limit in any scenario, which is the paper's ΔHmax. 0 for a feasible design.
        total_violation: The sum over all limits and scenarios.
    """

    cost: Floats
    violation: Floats
    total_violation: Floats


def cost(problem: Problem, designs: Designs, solvers: Solvers) -> Floats:
    """Eq. 6. It also guards the compiled solvers, which trust their indices."""
    return _costs(problem.costs, problem.option_counts, designs)


# Each gives a value per design, and lower is better.
OBJECTIVES: dict[str, Callable[[Problem, Designs, Solvers], Floats]] = {"cost": cost}


def score_table(problem: Problem, designs: Designs, solvers: Solvers, margins: Iterable[tuple[Any, Any]]) -> Floats:
    """`margins` holds each scenario's least margins and shortfalls."""
    table = np.zeros((len(problem.objectives) + 2, len(designs)))
    for place, name in enumerate(problem.objectives):
        table[place + 2 if place else 0] = OBJECTIVES[name](problem, designs, solvers)
    violation, total = table[1], table[2]
    for least, shortfall in margins:
        np.maximum(violation, -least, out=violation)
        total += shortfall
    return table


@compiled
def _costs(costs: Floats, option_counts: Indices, designs: Designs) -> Floats:
    totals, last = np.empty(len(designs)), len(designs) - 1
    # Four sums at a time, since each addition has to wait for the one before it.
    for first in range(0, len(designs), 4):
        places = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a = b = c = d = 0.0
        for point in range(len(costs)):
            i, j = np.uint16(designs[places[0], point]), np.uint16(designs[places[1], point])
            k, m = np.uint16(designs[places[2], point]), np.uint16(designs[places[3], point])
            if max(max(i, j), max(k, m)) >= option_counts[point]:
                raise ValueError("A design picks an option that its decision point does not have.")
            a, b, c, d = a + costs[point, i], b + costs[point, j], c + costs[point, k], d + costs[point, m]
        for place, total in zip(places, (a, b, c, d)):  # noqa: B905  Numba has no `strict`.
            # Designs that cost the same must compare equal, whatever the order of their sums.
            totals[place] = np.rint(total * 1e6) / 1e6
    return totals
