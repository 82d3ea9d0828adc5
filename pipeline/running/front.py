"""A search's front, thinned and certified."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from aco.arrays import Designs, Floats
from aco.front import Front, non_dominated, well_spread
from hydraulics.errors import InputError
from hydraulics.evaluation.certificate import Certificate, Progress, certify
from hydraulics.problem.model import Problem

# By default a front keeps as many points as take this many solves of a link to certify, within these bounds.
_LINK_SOLVES, _LINKS_PER_OPENING, _POINTS = 300_000, 100, (30, 1000)
_HOUR = 3600


@dataclass(frozen=True, eq=False)
class FrontPoint:
    """A certified design that no other of its front beats on both cost and the front's measure.

    Attributes:
        cost: In the problem's currency.
        index: The value of that measure, such as an index of resilience, as the certificate finds it.
        design: An option per decision point.
        measures: Those of its certificate.
    """

    cost: float
    index: float
    design: Designs = field(repr=False)
    measures: dict[str, float | None] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(problem: Problem, design: Designs, certificate: Certificate) -> "FrontPoint":
        """Returns the point of `design` in `problem`, as its `certificate` has it."""
        value = certificate.measures[problem.objectives[1]]
        return FrontPoint(certificate.cost or 0.0, value or 0.0, design, certificate.measures)


def with_front(problem: Problem, name: str) -> Problem:
    try:
        return problem.with_front(name)
    except InputError as error:
        raise InputError(f"front={name}: {error}") from None


def usual_points(problem: Problem) -> int:
    steps = sum(scenario.duration // min(scenario.step or _HOUR, _HOUR) for scenario in problem.scenarios)
    solves = problem.scenario_count(None) + steps
    return int(np.clip(_LINK_SOLVES // (solves * (len(problem.network.links.ids) + _LINKS_PER_OPENING)), *_POINTS))


def certified_front(
    problem: Problem, front: Front, most: int, known: FrontPoint | None, progress: Progress | None
) -> list[FrontPoint]:
    """By rising cost. A point that fails gives its place to a neighbour. `known` has passed already."""
    alive, passed, scenarios = np.arange(len(front)), dict[int, FrontPoint](), problem.scenario_count(None)
    while due := [at for at in alive[well_spread(front.points[:, alive], most)].tolist() if at not in passed]:
        for done, place in enumerate(due, 1):
            certificate = certify(problem, design := front.designs[place])
            if certificate.feasible:
                passed[place] = FrontPoint.of(problem, design, certificate)
            else:
                alive = alive[alive != place]
            if progress is not None:
                progress(done * scenarios, len(due) * scenarios)
    points = [*filter(None, [known]), *passed.values()]
    points = [points[place] for place in non_dominated(objectives(problem, points))]
    return [points[place] for place in well_spread(objectives(problem, points), most)]


def objectives(problem: Problem, points: Iterable[FrontPoint]) -> Floats:
    """As the search has them, so that less is better."""
    sign = -1 if problem.front and problem.front.more_is_better else 1
    return np.array([(point.cost, sign * point.index) for point in points]).reshape(-1, 2).T
