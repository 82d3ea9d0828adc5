"""The scores of designs: their cost, their violations, and on a front their second objective.

Scores travel as one table, with a column per design. The search, its cache and the actors pass on all its rows.
Less is better in each.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.evaluation.envelope import solve_envelope
from hydraulics.evaluation.recording import Simulator
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.measures.measure import Batch, Measure
from hydraulics.measures.simulation import UnsolvedError
from hydraulics.patching.files import network_file
from hydraulics.problem.decisions.schedules import START_WEIGHT
from hydraulics.problem.equipped import as_written
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.solver import LEAST, SHORTFALL

COST, WORST, TOTAL, SECOND_OBJECTIVE = range(4)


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


def capital_cost(problem: Problem, designs: Designs) -> Floats:
    """Eq. 6."""
    return _costs(problem.costs, designs)


def score_table(problem: Problem, designs: Designs, outcomes: Sequence[Floats], simulator: Simulator) -> Floats:
    """`outcomes` has a table for each scenario, and then one for each load case with fires or outages."""
    table = np.zeros((len(problem.objectives) + 2, len(designs)))
    table[COST] = capital_cost(problem, designs)
    for each in outcomes:
        _add_violations(each, table)
    for _, excess in problem.equipment.excess_starts(problem.equipment_options(designs)) if problem.equipment else ():
        _add_violation(table, np.asarray(excess * START_WEIGHT, np.float64))
    if problem.measures_in_use:
        batch = Batch(problem, table[COST].copy(), outcomes[: len(problem.scenarios)])
        values = _measured(batch, designs, table, simulator)
        for term in problem.cost_terms:
            table[COST] += term.price * np.nan_to_num(values[term.measure.name])
        for limit in problem.limits:
            _add_violation(table, np.nan_to_num(limit.violation(values[limit.measure.name])))
        if front := problem.front:
            table[SECOND_OBJECTIVE] = np.nan_to_num(values[front.name]) * (-1 if front.more_is_better else 1)
    for case in problem.cases:
        if case.limits.without_fast_path:
            for place in np.flatnonzero(table[WORST] < UNSOLVED):
                for violation in _slow_violations(problem, designs[place], case):
                    _add_violation(table[:, place], violation)
    return table


def _add_violation(table: Floats, violation: Floats | float) -> None:
    table[WORST], table[TOTAL] = np.maximum(table[WORST], violation), table[TOTAL] + violation


def _measured(batch: Batch, designs: Designs, table: Floats, simulator: Simulator) -> dict[str, Floats]:
    """The values of the measures in use. A design with no solution has NaN, and is infeasible in the table."""
    values, slow = dict[str, Floats](), list[Measure]()
    for name, measure in batch.problem.measures_in_use.items():
        if (found := measure.fast_values(batch)) is None:
            slow.append(measure)
        values[name] = np.full(len(designs), np.nan) if found is None else found
    for place in np.flatnonzero(table[WORST] < UNSOLVED) if slow else ():
        simulation = simulator.simulate(designs[place])
        try:
            for measure in slow:
                values[measure.name][place] = measure.value(simulation)
        except UnsolvedError:
            _add_violation(table[:, place], UNSOLVED)
    return values


def _slow_violations(problem: Problem, design: Designs, case: Case) -> Iterator[float]:
    """Of the limits of a load case that no solver knows. The certificate's own code finds them."""
    place, problem = problem.cases.index(case), as_written(problem, design)
    case = problem.cases[place]
    with closing(EpanetRuns(problem.network, case, partial(network_file, problem, design))) as runs:
        for scenario in case.scenarios(problem.duplicated(design)):
            limits, envelope = scenario.limits, solve_envelope(runs, scenario)
            for limit, least in zip(limits.binding, envelope.margins, strict=True):
                for element in np.flatnonzero(least.value < 0).tolist() if limit in limits.without_fast_path else ():
                    yield limit.weigh(problem.network, element, -least.value[element])


@compiled
def _add_violations(outcomes: Floats, table: Floats) -> None:
    for place in range(table.shape[1]):
        table[WORST, place] = max(table[WORST, place], -outcomes[LEAST, place])
        table[TOTAL, place] += outcomes[SHORTFALL, place]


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
