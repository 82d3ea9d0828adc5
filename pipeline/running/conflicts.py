"""After a search that found nothing: which limits conflict, and designs that pass once one of those is eased."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from aco.algorithms import built_in
from aco.archive import Found
from aco.arrays import Designs
from aco.search import Budget, Search
from aco.space import Start
from hydraulics.audit.easing import Remedy, remedy_for
from hydraulics.errors import listing
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.evaluation.findings import Violation
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.service import MinPressure
from hydraulics.problem.model import Problem
from pipeline.running.evaluator import LocalEvaluator, solver_for
from pipeline.wording import diagnosis_lines

# The searches of a diagnosis get this share of the run's budget, within these bounds.
_SHARE, _SECONDS, _LEAST_EVALUATIONS = 0.1, (3.0, 60.0), 500
_MOST_SHARES = 4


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
    enquiry = _Enquiry(problem, attempt)
    if attempt.stopped != "interrupted":
        enquiry.look_for_alternatives()
    remedies = sorted(enquiry.remedies, key=lambda each: len(each.keys))
    is_proven = attempt.stopped == "exhausted" and not enquiry.is_over
    return Diagnosis(tuple(_misses(attempt.certificate)), tuple(remedies), is_proven)


class _Enquiry:
    """Gathers remedies, by searching with some kinds of limit lifted."""

    def __init__(self, problem: Problem, attempt: Attempt) -> None:
        self._problem, self._attempt, self._began = problem, attempt, time.monotonic()
        self._share = float(np.clip(_SHARE * attempt.seconds, *_SECONDS))
        self._of_largest = cache(partial(certify, problem, problem.largest_design, tries_finer_step=False))
        self.remedies = list(filter(None, [remedy_for(problem, attempt.design, attempt.certificate, self._of_largest)]))

    @property
    def is_over(self) -> bool:
        """Whether a design has turned up that needs no easing at all."""
        return any(not each.keys for each in self.remedies)

    @property
    def _enough_alone(self) -> set[str]:
        return {key for each in self.remedies if len(each.keys) == 1 for key in each.keys}

    @property
    def _seconds_left(self) -> float:
        """More is given while every remedy eases several kinds of limit."""
        shares = 0 if self.is_over else 1 if self._enough_alone else _MOST_SHARES
        return shares * self._share - (time.monotonic() - self._began)

    def look_for_alternatives(self) -> None:
        keys, start = _keys(self._problem, self._attempt.certificate), self._attempt.design
        # A design that keeps the pressures is soon found, and is a better start than one that breaks everything.
        others = [key for key in keys if key != MinPressure.key]
        if others[1:] and not self._enough_alone and not (found := self._search(others, start, self._share)).violation:
            start = found.design
        nearest = {
            key: self._search([key], start, self._share / 2)
            for key in keys
            if key not in self._enough_alone and self._seconds_left > 0
        }
        if nearest and not self._enough_alone and self._seconds_left > 0:
            key = min(nearest, key=lambda key: nearest[key].violation or np.inf)
            self._search([key], nearest[key].design, self._seconds_left, _MOST_SHARES)
        if keys[1:] and not self.remedies:
            self._search(keys, start, self._share)

    def _search(self, keys: Sequence[str], start: Designs, seconds: float, shares: int = 1) -> Found:
        """For a design that breaks only these kinds of limit: the nearest such of the run's, or a repair of `start`."""
        problem, guided, attempt = _without(self._problem, keys), built_in("guided"), self._attempt
        evaluations = shares * max(_LEAST_EVALUATIONS, int(_SHARE * attempt.evaluations))
        budget = Budget(None if attempt.stopped == "seconds" else evaluations, seconds, target=np.finfo(float).max)
        local = LocalEvaluator(problem, solver_for(problem, guided, "auto"))
        with local.hydraulics:
            search = Search(guided.create(local.space, {}, 0, Start(start)), local.space, local, budget)
            search.run(np.array([start, *attempt.misses], np.int16))
        found = min(search.archive.candidates(), key=lambda each: each.evaluations)
        if not found.violation and found.evaluations != search.fallback_at:
            self._offer(found.design.copy())
        return found

    def _offer(self, design: Designs) -> None:
        """A remedy is kept unless another needs only some of its kinds of easing, or the same."""
        certificate = certify(self._problem, design, tries_finer_step=False)
        new = remedy_for(self._problem, design, certificate, self._of_largest)
        if new and not any(each.keys <= new.keys for each in self.remedies):
            self.remedies = [*(each for each in self.remedies if not new.keys < each.keys), new]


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
    """The keys that can ease the problem's limits. Those that are broken come first, and of each the pressures last."""
    limits = (limit for case in problem.cases for limit in case.limits.binding if not limit.waiver)
    broken = {each.limit.key for each in certificate.shortfalls} | {each.kind for each in certificate.violations}
    keys = dict.fromkeys([*(limit.key for limit in limits), *(limit.key for limit in problem.limits)])
    return sorted(filter(None, keys), key=lambda key: (key not in broken, key == MinPressure.key))


def _without(problem: Problem, keys: Sequence[str]) -> Problem:
    def lifted(limits: Limits) -> Limits:
        return replace(limits, each=tuple(limit.lifted() if limit.key in keys else limit for limit in limits.each))

    cases = tuple(
        replace(case, limits=lifted(case.limits), fire_limits=case.fire_limits and lifted(case.fire_limits))
        for case in problem.cases
    )
    limits = tuple(limit for limit in problem.limits if limit.key not in keys)
    return replace(problem, cases=cases, limits=limits, objectives=("cost",))
