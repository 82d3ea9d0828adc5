"""After a search that found nothing: which limits conflict, and designs that pass once one of those is eased."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from aco.algorithms import built_in
from aco.arrays import Designs
from aco.search import Budget, Search
from aco.space import Start
from hydraulics.audit.easing import Remedy, remedy_for
from hydraulics.errors import listing
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.evaluation.findings import Violation
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.model import Problem
from pipeline.running.evaluator import LocalEvaluator, solver_for
from pipeline.wording import diagnosis_lines

# A search that leaves out one kind of limit gets this share of the run's budget, within these bounds.
_SHARE, _SECONDS, _LEAST_EVALUATIONS = 0.1, (3.0, 60.0), 500
_MOST_SEARCHES = 3


class Attempt(NamedTuple):
    """What a diagnosis needs of a run that found nothing."""

    design: Designs
    certificate: Certificate
    misses: Sequence[Designs]  # Others that came near, the nearest first.
    evaluations: int
    seconds: float
    stopped: str


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Why a search found no feasible design. `str` gives it in words.

    Attributes:
        misses: A sentence for each limit that the nearest design breaks, with how far.
        remedies: Designs that pass once limits are eased. Each has its `design`, its `easings`, the eased `problem`
            and its `certificate` there. An easing has a `case`, `key`, `amount`, `unit`, `elements`, and a `line` to
            paste. Those that ease only one kind of limit come first.
        is_proven: Whether the search has seen every design, so that none can pass as the problem stands.
    """

    misses: tuple[str, ...]
    remedies: tuple[Remedy, ...]
    is_proven: bool

    def to_json(self) -> dict[str, Any]:
        """Returns what `best.json` holds of it."""
        remedies = [
            {
                "cost": each.certificate.cost, "currency": each.problem.currency,
                "easings": [asdict(easing) | {"words": str(easing)} for easing in each.easings],
            }
            for each in self.remedies
        ]  # fmt: skip
        return {"misses": list(self.misses), "remedies": remedies, "is_proven": self.is_proven}

    def __str__(self) -> str:
        return "\n".join(diagnosis_lines(self.to_json()))


def diagnose(problem: Problem, attempt: Attempt) -> Diagnosis:
    of_largest = cache(partial(certify, problem, problem.largest_design, tries_finer_step=False))
    remedies = list(filter(None, [remedy_for(problem, attempt.design, attempt.certificate, of_largest)]))
    seconds, began = float(np.clip(_SHARE * attempt.seconds, *_SECONDS)), time.monotonic()
    budget = Budget(max(_LEAST_EVALUATIONS, int(_SHARE * attempt.evaluations)), seconds, target=np.finfo(float).max)
    keys = _keys(problem, attempt.certificate) if attempt.stopped != "interrupted" else []

    def search_without(*lifted: str) -> list[Remedy]:
        if (design := _passing_without(problem, lifted, attempt, budget)) is None:
            return []
        remedy = remedy_for(problem, design, certify(problem, design, tries_finer_step=False), of_largest)
        return [remedy] if remedy and all(remedy.keys != each.keys for each in remedies) else []

    for key in keys:
        single = {key for each in remedies if len(each.keys) == 1 for key in each.keys}
        # Time is given beyond the first share only while there is no design that needs just one easing.
        if time.monotonic() - began > seconds * (1 if single else _MOST_SEARCHES):
            break
        remedies += [] if key in single else search_without(key)
        if remedies and not remedies[-1].easings:
            remedies = remedies[-1:]
            break
    if not remedies and len(keys) > 1:
        remedies = search_without(*keys)
    remedies.sort(key=lambda each: len(each.keys))
    is_proven = attempt.stopped == "exhausted" and all(each.easings for each in remedies)
    return Diagnosis(tuple(_misses(attempt.certificate)), tuple(remedies), is_proven)


def _misses(certificate: Certificate) -> Iterator[str]:
    by_limit: dict[tuple[str, str], list[Violation]] = {}
    for violation in certificate.violations:
        by_limit.setdefault((violation.case, violation.kind), []).append(violation)
    for worst, *others in by_limit.values():
        words = worst.message.removesuffix(f" {worst.advice}")
        if worst.scenario != worst.case and others:
            words += f" The like holds in {len(others):,} more of its scenarios."
        elif others:
            words += f" So too {listing([str(each.element) for each in others])}."
        yield words


def _keys(problem: Problem, certificate: Certificate) -> list[str]:
    """The keys that can ease the problem's limits. Those that the certificate finds broken come first."""
    limits = (limit for case in problem.cases for limit in case.limits.binding if not limit.waiver)
    broken = {each.limit.key for each in certificate.shortfalls} | {each.kind for each in certificate.violations}
    keys = dict.fromkeys([*(limit.key for limit in limits), *(limit.key for limit in problem.limits)])
    return sorted(filter(None, keys), key=lambda key: key not in broken)


def _without(problem: Problem, keys: Sequence[str]) -> Problem:
    def lifted(limits: Limits) -> Limits:
        return replace(limits, each=tuple(limit.lifted() if limit.key in keys else limit for limit in limits.each))

    cases = tuple(
        replace(case, limits=lifted(case.limits), fire_limits=case.fire_limits and lifted(case.fire_limits))
        for case in problem.cases
    )
    limits = tuple(limit for limit in problem.limits if limit.key not in keys)
    return replace(problem, cases=cases, limits=limits, objectives=("cost",))


def _passing_without(problem: Problem, keys: Sequence[str], attempt: Attempt, budget: Budget) -> Designs | None:
    """A design that breaks only such limits: the nearest such of the run's, or else a repair of its nearest."""
    problem, guided = _without(problem, keys), built_in("guided")
    local = LocalEvaluator(problem, solver_for(problem, guided, "auto"))
    with local.hydraulics:
        search = Search(guided.create(local.space, {}, 0, Start(attempt.design)), local.space, local, budget)
        search.run(np.array([attempt.design, *attempt.misses], np.int16))
    passing = [each for each in search.archive.candidates() if not each.violation]
    first = min(passing, key=lambda each: each.evaluations, default=None)
    return None if first is None or first.evaluations == search.fallback_at else first.design.copy()
