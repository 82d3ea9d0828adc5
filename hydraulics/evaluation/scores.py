"""The scores of designs: their objectives and their violations. Each objective is one function here.

Scores travel as one table, with a column per design. Its rows are the first objective, the worst violation, the
total violation, and then any other objectives. The search, its cache and the actors pass on all rows.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.problem.decisions.schedules import START_WEIGHT
from hydraulics.problem.model import Problem
from hydraulics.problem.resilience import INDEX_NAMES
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import ENERGY, LEAST, RESILIENCE, SHORTFALL

Solvers = Sequence[EpanetSolver]  # One per scenario, for an objective that needs more than the outcomes hold.
Outcomes = Sequence[Floats]  # A table per scenario, and then one per load case with fires or outages.
Objective = Callable[[Problem, Designs, Solvers, Outcomes], Floats]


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


def cost(problem: Problem, designs: Designs, solvers: Solvers, outcomes: Outcomes) -> Floats:
    """Eq. 6, and the worth of any energy."""
    costs = capital_cost(problem, designs)
    for scenario, own in zip(problem.scenarios, outcomes, strict=False):
        if scenario.energy:
            costs += np.nan_to_num(own[ENERGY]) * scenario.energy.worth
    return costs


def capital_cost(problem: Problem, designs: Designs) -> Floats:
    return _costs(problem.costs, designs)


def resilience(problem: Problem, designs: Designs, solvers: Solvers, outcomes: Outcomes) -> Floats:
    """Minus the least index of any scenario, and 0 for a design that has none."""
    least = np.min([each[RESILIENCE] for each in outcomes[: len(problem.scenarios)]], axis=0)
    return np.where(np.isfinite(least), -least, 0)


# Each gives a value per design, and lower is better.
OBJECTIVES: dict[str, Objective] = {"cost": cost} | dict.fromkeys(INDEX_NAMES, resilience)


def score_table(problem: Problem, designs: Designs, solvers: Solvers, outcomes: Outcomes) -> Floats:
    table = np.zeros((len(problem.objectives) + 2, len(designs)))
    for place, name in enumerate(problem.objectives):
        table[place + 2 if place else 0] = OBJECTIVES[name](problem, designs, solvers, outcomes)
    for each in outcomes:
        _add_violations(each, table)
    for _, excess in problem.equipment.excess_starts(problem.equipment_options(designs)) if problem.equipment else ():
        table[1], table[2] = np.maximum(table[1], excess * START_WEIGHT), table[2] + excess * START_WEIGHT
    return table


@compiled
def _add_violations(outcomes: Floats, table: Floats) -> None:
    for place in range(table.shape[1]):
        table[1, place] = max(table[1, place], -outcomes[LEAST, place])
        table[2, place] += outcomes[SHORTFALL, place]


@compiled
def all_offered(option_counts: Indices, designs: Designs) -> bool:
    """Whether each point has the option that each design picks. Compiled code trusts its indices."""
    counts, beyond = option_counts.astype(np.uint16), np.uint16(0)
    for row in range(len(designs)):
        for point in range(len(counts)):
            beyond |= np.uint16(np.uint16(designs[row, point]) >= counts[point])
    return not beyond


@compiled
def _costs(costs: Floats, designs: Designs) -> Floats:
    totals, last = np.empty(len(designs)), len(designs) - 1
    # Four sums at a time, since each addition has to wait for the one before it.
    for first in range(0, len(designs), 4):
        places = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a = b = c = d = 0.0
        for point in range(len(costs)):
            i, j = np.uint16(designs[places[0], point]), np.uint16(designs[places[1], point])
            k, m = np.uint16(designs[places[2], point]), np.uint16(designs[places[3], point])
            a, b, c, d = a + costs[point, i], b + costs[point, j], c + costs[point, k], d + costs[point, m]
        for place, total in zip(places, (a, b, c, d)):  # noqa: B905  Numba has no `strict`.
            # Designs that cost the same must compare equal, whatever the order of their sums.
            totals[place] = np.rint(total * 1e6) / 1e6
    return totals
