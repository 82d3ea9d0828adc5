"""A design beside the network as built, in the things that a problem may not have asked for."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.audit.baseline import left_out_notes, without_failing_junctions
from hydraulics.audit.cases import AuditCases, audit_cases
from hydraulics.audit.contingencies import Outcome
from hydraulics.audit.operation import Operation, operate
from hydraulics.audit.sampling import sampled_outcomes, trial_words
from hydraulics.audit.subject import Subject
from hydraulics.audit.survey import Audit
from hydraulics.audit.today import changes_the_file
from hydraulics.network.model import Network
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.restating import quoted
from hydraulics.problem_file.values import converted
from hydraulics.units import PressureUnit

_DEADLINES = (0.8, 1.6, 2.6)  # In seconds, for fires, outages and the extended period.
# A design is clearly worse by this share: of the scenarios or pipes, of a tank's range, or of the value as built.
_MORE_FAILING, _MORE_SMALL_PIPES, _LOWER_TANK, _MORE_ENERGY, _HIGHER = 0.05, 0.1, 0.1, 0.1, 0.25
# A junction's pressure is clearly higher only if it also rises by this many metres. A rise under one is not shown.
_MUCH_MORE_PRESSURE, _ANY_MORE_PRESSURE = 15.0, 1.0


class Indicator(NamedTuple):
    label: str
    values: tuple[float, ...]  # As built, and then of the design.
    decimals: int = 0
    remedy: str | None = None  # The flag of `init` and the key that ask for better, if the design is clearly worse.
    note: str | None = None  # What the figures leave out.


def indicators(audits: Sequence[Audit]) -> list[Indicator]:
    """Of one audit, or of the network as built and a design."""
    subjects, cases = [audit.subject for audit in audits], audits[0].cases
    return [
        _failing(subjects[0], cases.fires, [audit.fires for audit in audits]),
        _failing(subjects[0], cases.outages, [audit.outages for audit in audits]),
        *_of_operation(subjects, [audit.operation for audit in audits], cases),
    ]


def beside_as_built(problem: Problem, design: Designs) -> list[Indicator]:
    """Empty where the network as built means nothing. It takes at most three seconds."""
    network, began = problem.network, time.monotonic()
    if network.links.is_placeholder[network.links.is_pipe].any() or not network.has_demand.any():
        return []
    subjects = Subject.as_built(network), Subject.designed(problem, design)
    cases, found = without_failing_junctions(subjects, audit_cases(network, problem)), []
    for case, seconds in zip((cases.fires, cases.outages), _DEADLINES, strict=False):
        if (outcomes := sampled_outcomes(subjects, case, began + seconds))[0]:
            found.append(_failing(subjects[0], case, outcomes))
    if found and (notes := left_out_notes(cases)):
        found[0] = found[0]._replace(note=" ".join(filter(None, [*notes, found[0].note])))
    deadline = began + _DEADLINES[-1]
    operations = [operate(subjects[0], cases.operation, (time.monotonic() + deadline) / 2)]
    operations.append(operate(subjects[1], cases.operation[: 1 + bool(operations[0].duration)], deadline))
    return [*found, *_of_operation(subjects, operations, cases)]


def _failing(subject: Subject, case: Case, outcomes: list[list[Outcome]]) -> Indicator:
    """`outcomes` has a list for each subject."""
    assert case.contingencies is not None
    units, fires, tried = subject.network.units, case.contingencies.fires, len(outcomes[-1])
    label = "{} that leave under {}, of {}".format(*trial_words(subject.network, case, tried))
    counts = tuple(sum(not outcome.passes for outcome in each) for each in outcomes)
    remedy = _remedy("fire_flow", usual_standard(units).fire_flow) if fires else "--outages, or `outage: all`"
    is_worse = counts[-1] - counts[0] > _MORE_FAILING * tried
    unsolved = " and ".join(f"{sum(outcome.is_unsolved for outcome in each):,}" for each in outcomes)
    note = f"Of the {'fires' if fires else 'outages'} that fail, {unsolved} have no solution in EPANET."
    has_unsolved = any(outcome.is_unsolved for each in outcomes for outcome in each)
    return Indicator(label, counts, remedy=remedy if is_worse else None, note=note if has_unsolved else None)


def _of_operation(subjects: Sequence[Subject], operations: list[Operation], cases: AuditCases) -> Iterator[Indicator]:
    counts_energy = any(case.energy for case in cases.operation)
    network = subjects[0].network
    units, nodes, usual, is_pipe = network.units, network.nodes, usual_standard(network.units), network.links.is_pipe

    least = converted(usual.min_diameter, units.diameter) * 0.98
    small = tuple(int(((subject.diameters < least) & is_pipe).sum()) for subject in subjects)
    is_worse = small[-1] - small[0] > _MORE_SMALL_PIPES * is_pipe.sum()
    if subjects[-1].decides_pipes or not subjects[-1].is_design:
        remedy = _remedy("min_diameter", usual.min_diameter, is_worse)
        yield Indicator(f"Pipes under {usual.min_diameter}", small, 0, remedy)

    if all(fastest := tuple(float(each.velocities.max()) for each in operations)):
        is_worse = fastest[-1] > max((1 + _HIGHER) * fastest[0], converted(usual.max_velocity, units.velocity))
        remedy = _remedy("max_velocity", usual.max_velocity, is_worse)
        yield Indicator(f"Fastest flow ({units.length_unit}/s)", fastest, 1, remedy)
        most, unit = converted(usual.max_pressure, units.pressure)
        highest = tuple(each.highest_pressure * unit.per_head for each in operations)
        is_worse = highest[-1] > max((1 + _HIGHER) * highest[0], most * unit.per_head)
        # The network as built may need more than is usual, as at the foot of a hill.
        enough = f"{math.ceil(max(most * unit.per_head, highest[0]) / 10 - 1e-9) * 10} {unit.name}"
        yield Indicator(f"Highest pressure ({unit.name})", highest, 0, _remedy("max_pressure", enough, is_worse))
        yield from _greatest_rise(network, operations, cases, unit)
    if not all(each.duration for each in operations):
        return
    period = cases.operation[-1]
    where = f", in '{period.name}'" * changes_the_file(period)  # Else it would be taken for today's figure.
    if nodes.is_tank.any():
        falls = [np.maximum(each.levels[0] - each.levels[-1], 0) for each in operations]
        is_worse = (falls[-1] - falls[0] > _LOWER_TANK * (nodes.highest_head - nodes.lowest_head)[nodes.is_tank]).any()
        remedy = "--tanks-recover, or `tanks_recover: true`" if is_worse else None
        label = f"Most that a tank ends below its start ({units.length_unit}){where}"
        yield Indicator(label, tuple(float(fall.max()) for fall in falls), 1, remedy)
    if network.pumps:
        energy = tuple(each.daily_energy for each in operations)
        is_worse = energy[-1] > (1 + _MORE_ENERGY) * energy[0] and not counts_energy
        remedy = "--energy-price and --years, or `energy:`" if is_worse else None
        yield Indicator(f"Pumping energy (kWh a day){where}", energy, 0, remedy)


def _greatest_rise(
    network: Network, operations: list[Operation], cases: AuditCases, unit: PressureUnit
) -> Iterator[Indicator]:
    """A low zone can be opened to a high one, and the network's highest pressure stay as it was."""
    before, after = operations[0].highest_pressures, operations[-1].highest_pressures
    # Bringing a junction up to its minimum is what the design is for, so only the rise beyond that counts.
    usual, metres = np.maximum(before, cases.needed), network.units.metres
    rises = np.where(np.isfinite(before), after - usual, -np.inf)
    allowed = np.maximum(_MUCH_MORE_PRESSURE / metres, _HIGHER * usual)
    too_high = rises > allowed
    junction = int(np.where(too_high | ~too_high.any(), rises, -np.inf).argmax())
    if rises[junction] * metres < _ANY_MORE_PRESSURE:
        return
    name, remedy = network.nodes.ids[junction], None
    if too_high.any():
        most = f"{math.floor((usual + allowed)[junction] * unit.per_head)} {unit.name}"
        others = f", and likewise at {too_high.sum() - 1:,} more" * bool(too_high.sum() > 1)
        remedy = f"`max_pressure: {{{quoted(name)}: {most}}}`{others}"
    values = float(before[junction] * unit.per_head), float(after[junction] * unit.per_head)
    yield Indicator(f"Pressure at {name}, where it rises most ({unit.name})", values, 0, remedy)


def _remedy(key: str, value: str, is_needed: bool = True) -> str | None:
    return f'--{key.replace("_", "-")} "{value}", or `{key}: {value}`' if is_needed else None
