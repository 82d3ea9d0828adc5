"""The measures of one design in a fresh EPANET, and the limits on them that it breaks."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from hydraulics.evaluation.findings import Violation, Weighed
from hydraulics.measures.measure import Measure
from hydraulics.measures.simulation import UnsolvedError
from hydraulics.problem.limits.limit import UNSOLVED
from hydraulics.problem.model import Problem


def values_of(measures: Iterable[Measure], value: Callable[[Measure], float]) -> dict[str, float | None]:
    """By name. A measure has None where a load case that it reads has no solution."""
    values: dict[str, float | None] = {}
    for measure in measures:
        try:
            values[measure.name] = value(measure)
        except UnsolvedError:
            values[measure.name] = None
    return values


def beyond_limits(problem: Problem, values: Mapping[str, float | None]) -> Iterator[Weighed]:
    """A measure belongs to no one load case, so its violation names the key of its limit in place of one."""
    for limit in problem.limits:
        key, name, advice = limit.key, limit.measure.name, "Ease that limit, or offer more options."
        if (value := values[name]) is None:
            message = f"{key}: {name} has no value, since EPANET finds no solution."
            yield Violation(key, key, name, None, None, message, "", key), UNSOLVED
        elif excess := float(limit.excess(value)):
            message = (
                f"{key}: {name} is {value:,.8g}, and must be {key.replace('_', ' ')} {limit.bound:,.12g}. {advice}"
            )
            yield Violation(key, key, name, excess, None, message, advice, key), float(limit.violation(value))
