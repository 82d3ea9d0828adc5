"""Which design a run hands over."""

from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from aco.archive import Found, nearest
from aco.arrays import Designs
from aco.search import Search, Stop
from hydraulics.evaluation.certificate import Certificate, Progress, RejectedError, certify
from hydraulics.problem.model import Problem
from pipeline.running.evaluator import LocalEvaluator


class Selection(NamedTuple):
    """The last three fields are those of `Result`."""

    found: Found
    certificate: Certificate
    rejected: int
    found_feasible: bool
    found_violation: float


def select(local: LocalEvaluator, search: Search, stopped: Stop, progress: Progress | None) -> Selection:
    """The algorithm's cheapest design that passes, or else a fallback that passes, or else the nearest miss."""
    problem, archive, rejected = local.problem, search.archive, list[Found]()
    for found in archive.candidates():
        if found.violation or found.evaluations == search.fallback_at:
            break
        try:
            return Selection(found, _passing(problem, found, progress), len(rejected), True, 0.0)
        except RejectedError as error:
            rejected.append(found._replace(violation=error.violation, total_violation=error.violation))

    def is_worth_showing(found: Found) -> bool:
        """To rebuild a whole town and still fail is not, unless every design has been seen."""
        return local.space.as_built is None or stopped == "exhausted" or (found.design != problem.largest_design).any()

    misses = archive.misses()
    own = nearest(rejected or list(filter(is_worth_showing, misses)) or misses)
    own_certificate = cache(partial(certify, problem, own.design, progress))
    # The fallback is the last point of the curve.
    least = search.curve[-1 if search.fallback_at is None else -2].least_violation or own_certificate().worst_violation
    as_built = [] if local.space.as_built is None else [_scored(local, local.space.as_built, search.evaluations)]
    fallbacks = [each for each in as_built if not each.violation]
    # The largest sizes have passed in the search, or it saw no need or had no time to try them.
    if archive.least_violation == 0 or stopped == "seconds":
        fallbacks.append(Found(problem.largest_design, 0.0, 0.0, search.evaluations))
    for found in fallbacks:
        with suppress(RejectedError):
            return Selection(found, _passing(problem, found, progress), len(rejected), False, least)

    if rejected:
        found = own._replace(violation=own_certificate().worst_violation)
    elif (found := nearest([*filter(is_worth_showing, [own]), *as_built])) is not own:
        return Selection(found, certify(problem, found.design, progress), 0, False, least)
    is_find = own_certificate().feasible  # The search's scores may have been estimates.
    return Selection(found, own_certificate(), len(rejected), is_find, 0.0 if is_find else least)


def _passing(problem: Problem, found: Found, progress: Progress | None) -> Certificate:
    """Raises `RejectedError` as soon as the design fails."""
    certificate = certify(problem, found.design, progress, gives_up=True)
    if not certificate.feasible:
        raise RejectedError(certificate.worst_violation)
    return certificate


def _scored(local: LocalEvaluator, design: Designs, evaluations: int) -> Found:
    cost, violation, total = local.evaluate(design[None])[:3, 0].tolist()
    return Found(design, cost, violation, evaluations, total)
