"""The rough size of a problem's measures, from a few fixed designs. It sets the scale of a search."""

import contextlib
from collections.abc import Iterable

import numpy as np

from hydraulics.evaluation.recording import Simulator
from hydraulics.measures.measure import Measure
from hydraulics.measures.simulation import UnsolvedError
from hydraulics.problem.model import Problem

# How far up its options each point of a sample is. The weakest design of all is seldom anywhere near a real one.
_SAMPLES = (0.25, 0.5, 0.75, 1.0)


def sampled_values(problem: Problem, measures: Iterable[Measure]) -> list[list[float]]:
    """For each measure, its values in the samples that have a solution. Raises InputError if a user's own fails."""
    simulator, found = Simulator(problem, solvers={}), list[list[float]]()
    designs = (np.ceil(share * problem.largest_design).astype(np.int16) for share in _SAMPLES)
    simulations = list(map(simulator.simulate, designs))
    for measure in measures:
        found.append([])
        for simulation in simulations:
            with contextlib.suppress(UnsolvedError):
                found[-1].append(measure.value(simulation))
    return found


def require_working_measures(problem: Problem) -> None:
    """Try the user's own now. One that is only reported would otherwise first fail after the search."""
    sampled_values(problem, (problem.measures[name] for name in problem.own_measures))


def most_priced_cost(problem: Problem) -> float:
    """About the most that `priced` adds to a design's cost."""
    values = sampled_values(problem, (term.measure for term in problem.priced))
    return sum(term.price * max(map(abs, own), default=0) for term, own in zip(problem.priced, values, strict=True))


def front_range(problem: Problem, measure: Measure) -> tuple[float, float]:
    """Where the second objective is likely to lie, as the search has it: negated where more is better."""
    if measure.usual_range:
        low, high = measure.usual_range
    else:
        values = sampled_values(problem, [measure])[0] or [0.0]
        spread = np.ptp(values) or abs(values[0]) or 1.0
        low, high = float(min(values) - spread / 2), float(max(values) + spread / 2)
    return (-high, 0.0 - low) if measure.more_is_better else (low, high)
