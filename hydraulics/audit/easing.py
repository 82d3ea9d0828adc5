"""How far a problem's limits must be eased for a design to pass. A certificate under the eased problem confirms it."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hydraulics.arrays import Designs
from hydraulics.audit.contingencies import Trials
from hydraulics.audit.subject import Subject
from hydraulics.errors import InputError, listing
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.evaluation.findings import Violation
from hydraulics.problem.limits.limit import PressureLimit
from hydraulics.problem.limits.physical import CutOff, Vacuum
from hydraulics.problem.limits.service import MinPressure, UnservedDemand
from hydraulics.problem.model import Problem
from hydraulics.problem_file.restating import line, restated, with_entries, without_outages

# To ease one limit can lay another bare, such as the pressure that is left under a lesser fire.
_ROUNDS = 3
_SHORT_OF_PRESSURE = {each.kind for each in (MinPressure, UnservedDemand, Vacuum, CutOff)}
# An available flow is only estimated, to within less than this share.
_FLOW_SPARED = 0.01


@dataclass(frozen=True)
class Easing:
    """One key of a problem file that asks for less.

    Attributes:
        case: The name of its load case, or None for a limit on a measure.
        key: Such as "min_pressure".
        elements: The IDs, or the names of the measures, at which it is eased. The most eased comes first.
        amount: By how much it is eased there. None for an outage that is excluded.
        unit: That of the amount.
        line: The key with its whole new value, to paste in place of the old.
    """

    case: str | None
    key: str
    elements: tuple[str, ...]
    amount: float | None
    unit: str
    line: str

    def __str__(self) -> str:
        where = "" if self.case is None else f" in '{self.case}'"
        if self.amount is None:
            return f"exclude the outage of {listing(self.elements)}{where}"
        amount = f"{'up to ' * (len(self.elements) > 1)}{self.amount:,.10g} {self.unit}".strip().replace(" %", "%")
        return f"ease `{self.key}`{where} by {amount} for {listing(self.elements, 4)}"


@dataclass(frozen=True, eq=False)
class Remedy:
    """A design that passes once some limits are eased.

    Attributes:
        design: An option per decision point.
        easings: What to change in the problem file. With none, the design passes as the problem stands.
        problem: The problem with those changes.
        certificate: That of the design in that problem. It is feasible.
    """

    design: Designs = field(repr=False)
    easings: tuple[Easing, ...]
    problem: Problem = field(repr=False)
    certificate: Certificate = field(repr=False)

    @property
    def keys(self) -> frozenset[str]:
        """The kinds of limit that it eases."""
        return frozenset(each.key for each in self.easings)


class _Change(NamedTuple):
    case: int | None
    key: str
    element: str
    old: float
    new: float
    unit: str


def remedy_for(
    problem: Problem, design: Designs, certificate: Certificate, of_largest: Callable[[], Certificate]
) -> Remedy | None:
    """None if no key can ease all that the design breaks. `of_largest` certifies the largest sizes, if need be."""
    eased, changes = problem, dict[tuple[int | None, str, str], _Change]()
    for _ in range(_ROUNDS):
        if certificate.feasible or not problem.stated:
            break
        # The pressures under a fire or an outage that gives way no longer count, so those come first.
        found = list(_lesser_events(eased, design, certificate, of_largest)) or _lesser_limits(eased, certificate)
        if not found:
            return None
        for each in found:
            changes[each[:3]] = changes.get(each[:3], each)._replace(new=each.new)
        try:
            eased = restated(problem, {place: value for place, value, _ in _by_key(problem, list(changes.values()))})
        except InputError:  # As when the last outage of a case is excluded.
            return None
        certificate = certify(eased, design, tries_finer_step=False)
    easings = tuple(easing for _, _, easing in _by_key(problem, list(changes.values())))
    return Remedy(design, easings, eased, certificate) if certificate.feasible else None


def _by_key(
    problem: Problem, changes: list[_Change]
) -> Iterator[tuple[tuple[int | None, str], dict[str, Any], Easing]]:
    for case, key in dict.fromkeys(each[:2] for each in changes):
        own = sorted((each for each in changes if each[:2] == (case, key)), key=lambda each: -abs(each.new - each.old))
        amount: float | None = round(abs(own[0].new - own[0].old), 9)
        if key == "outage" and case is not None:
            value, amount = without_outages(problem, case, [each.element for each in own]), None
        else:
            typed = {each.element: f"{each.new:.12g} {each.unit}".strip().replace(" %", "%") for each in own}
            value = with_entries(problem, case, key, typed)
        name, elements = None if case is None else problem.cases[case].name, tuple(each.element for each in own)
        yield (case, key), value, Easing(name, key, elements, amount, own[0].unit, line(key, value))


def _rounded_beyond(value: float, bound: float, decimals: int) -> float:
    """The nearest round number that lies further from the bound than the value does."""
    side, scale = math.copysign(1, value - bound), 10.0**decimals
    return round(side * (math.floor(side * value * scale + 1e-6) + 1) / scale, decimals) + 0.0


def _decimals(value: float) -> int:
    """For about three digits. Never three decimals, which read as a thousands mark."""
    decimals = max(0, 2 - math.floor(math.log10(abs(value) or 1)))
    return decimals + (decimals == 3)


def _lesser_limits(problem: Problem, certificate: Certificate) -> list[_Change]:
    """Empty unless a key can ease each of the violations."""
    names, changes = [case.name for case in problem.cases], []
    for each in certificate.shortfalls:
        limit, network = each.limit, each.network
        if limit.key is None or (isinstance(limit, PressureLimit) and limit.is_unreal(network, each.amount)):
            return []
        bound = float(limit.bound[each.element])
        (old, unit), (value, _) = (limit.stated(network, each.element, at) for at in (bound, each.value))
        new = _rounded_beyond(value, old, 4 if unit in ("bar", "MPa") else 2)
        name = limit.elements(network)[each.element]
        changes.append(_Change(names.index(each.case), limit.key, name, round(old, 6), new, unit))
    for bounded in problem.limits:
        measured = certificate.measures[name := bounded.measure.name]
        if measured is not None and bounded.excess(measured):
            new = _rounded_beyond(measured, bounded.bound, _decimals(measured))
            changes.append(_Change(None, bounded.key, name, bounded.bound, new, ""))
    return changes if all(each.amount is not None for each in certificate.violations) else []


def _lesser_events(
    problem: Problem, design: Designs, certificate: Certificate, of_largest: Callable[[], Certificate]
) -> Iterator[_Change]:
    """A lesser fire, or an outage less, where no lower minimum pressure would do.

    That asks much of the user, so it is offered only where the largest sizes too are short of pressure.
    """
    emptied = {each.scenario for each in certificate.violations if _leaves_no_pressure(problem, each)}
    for place, case in enumerate(problem.cases):
        events = case.contingencies
        if events is None or (events.fires and (events.outages or case.duration)):
            continue
        numbers = [number for number in range(len(events)) if case.scenario_name(number) in emptied] if emptied else []
        also = {each.scenario for each in of_largest().violations if each.kind in _SHORT_OF_PRESSURE} if numbers else ()
        if not numbers or any(case.scenario_name(number) not in also for number in numbers):
            continue
        if events.outages:
            links = (problem.network.links.ids[events.outages[number].link] for number in numbers)
            yield from (_Change(place, "outage", link, 0, 0, "") for link in links)
            continue
        with closing(Trials(Subject.designed(problem, design), case)) as trials:
            flows = [trials.outcome(number, with_available_flow=True).available_flow for number in numbers]
        for number, flow in zip(numbers, flows, strict=True) if all(flows) else ():
            fire, less = events.fires[number], (1 - _FLOW_SPARED) * flow
            name, unit = problem.network.nodes.ids[fire.junction], problem.network.units.flow_unit
            yield _Change(place, "fire_flow", name, fire.flow, _rounded_beyond(less, fire.flow, _decimals(less)), unit)


def _leaves_no_pressure(problem: Problem, violation: Violation) -> bool:
    if violation.kind != MinPressure.kind or violation.amount is None or violation.element is None:
        return violation.kind in _SHORT_OF_PRESSURE
    case = next(case for case in problem.cases if case.name == violation.case)
    junction = problem.network.junction_names.index(violation.element)
    return bool(violation.amount > (case.fire_limits or case.limits).service_pressure[junction])
