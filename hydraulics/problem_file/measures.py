"""The keys that name measures: `at_most`, `at_least` and `priced`."""

from dataclasses import replace

from hydraulics.errors import InputError
from hydraulics.inputs.numbers import parse_typed
from hydraulics.measures.measure import CostTerm, Measure, MeasureLimit
from hydraulics.problem.limits.limit import LOWER, UPPER
from hydraulics.problem.model import Problem
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import ProblemFile


def with_measures(file: ProblemFile, problem: Problem, context: Context) -> Problem:
    """The problem with its limits on measures, and with its cost terms: any energy, and then what is `priced`."""
    limits: list[MeasureLimit] = []
    terms = [CostTerm(problem.measures["energy_cost"])] if problem.energy_case else []
    for key, side in (("at_most", UPPER), ("at_least", LOWER)):
        for name, text in getattr(file, key).items():
            with context.document.at(key, name):
                measure = problem.measure(name)
                limit, problem = MeasureLimit(measure, side, _amount(text, measure, context)), measure.prepare(problem)
                if any(each.measure is measure and each.bound < limit.bound for each in limits):
                    raise InputError(f"is {text}, which is above its `at_most`. No design can meet both.")
                limits.append(limit)
    for name, text in file.priced.items():
        with context.document.at("priced", name):
            terms.append(CostTerm(problem.measure(name), context.money(text)))
            problem = terms[-1].measure.prepare(problem)
    return replace(problem, limits=tuple(limits), cost_terms=tuple(terms))


def _amount(text: str, measure: Measure, context: Context) -> float:
    if measure.is_money:
        return context.money(text)
    typed = parse_typed(text)
    if typed.unit:
        raise InputError(f"'{text}' must be a plain number, in the units that `{measure.name}` has.")
    return typed.value
