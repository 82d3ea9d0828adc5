"""A design beside the network as built, in the things that a problem may not have asked for."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.audit.cases import AuditCases, audit_cases
from hydraulics.audit.contingencies import Outcome
from hydraulics.audit.operation import Operation, operate
from hydraulics.audit.sampling import sampled_outcomes, trial_words
from hydraulics.audit.subject import Subject
from hydraulics.audit.survey import Audit
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.values import converted

_DEADLINES = (0.8, 1.6, 2.6)  # In seconds, for fires, outages and the extended period.
# A design is clearly worse by this share: of the scenarios or pipes, of a tank's range, or of the value as built.
_MORE_FAILING, _MORE_SMALL_PIPES, _LOWER_TANK, _MORE_ENERGY, _HIGHER = 0.05, 0.1, 0.1, 0.1, 0.25


class Measure(NamedTuple):
    label: str
    values: tuple[float, ...]  # As built, and then of the design.
    decimals: int = 0
    remedy: str | None = None  # The flag of `init` and the key that ask for better, if the design is clearly worse.


def measures(audits: Sequence[Audit]) -> list[Measure]:
    """Of one audit, or of the network as built and a design."""
    subjects, (fires, outages, _) = [audit.subject for audit in audits], audits[0].cases
    return [
        _failing(subjects[0], fires, [audit.fires for audit in audits]),
        _failing(subjects[0], outages, [audit.outages for audit in audits]),
        *_of_operation(subjects, [audit.operation for audit in audits], audits[0].cases),
    ]


def beside_as_built(problem: Problem, design: Designs) -> list[Measure]:
    """Empty where the network as built means nothing. It takes at most three seconds."""
    network, began = problem.network, time.monotonic()
    if network.links.is_placeholder[network.links.is_pipe].any() or not network.has_demand.any():
        return []
    subjects, cases = (Subject.as_built(network), Subject.designed(problem, design)), audit_cases(network, problem)
    found = []
    for case, seconds in zip((cases.fires, cases.outages), _DEADLINES, strict=False):
        if (outcomes := sampled_outcomes(subjects, case, began + seconds))[0]:
            found.append(_failing(subjects[0], case, outcomes))
    deadline = began + _DEADLINES[-1]
    operations = [operate(subjects[0], cases.operation, (time.monotonic() + deadline) / 2)]
    operations.append(operate(subjects[1], cases.operation[: 1 + bool(operations[0].duration)], deadline))
    return [*found, *_of_operation(subjects, operations, cases)]


def _failing(subject: Subject, case: Case, outcomes: list[list[Outcome]]) -> Measure:
    """`outcomes` has a list for each subject."""
    assert case.contingencies is not None
    units, fires, tried = subject.network.units, case.contingencies.fires, len(outcomes[-1])
    label = "{} that leave under {}, of {}".format(*trial_words(subject.network, case, tried))
    counts = tuple(sum(not outcome.passes for outcome in each) for each in outcomes)
    remedy = _remedy("fire_flow", usual_standard(units).fire_flow) if fires else "--outages, or `outage: all`"
    return Measure(label, counts, remedy=remedy if counts[-1] - counts[0] > _MORE_FAILING * tried else None)


def _of_operation(subjects: Sequence[Subject], operations: list[Operation], cases: AuditCases) -> Iterator[Measure]:
    counts_energy = any(case.energy for case in cases.operation)
    network = subjects[0].network
    units, nodes, usual, is_pipe = network.units, network.nodes, usual_standard(network.units), network.links.is_pipe

    least = converted(usual.min_diameter, units.diameter) * 0.98
    small = tuple(int(((subject.diameters < least) & is_pipe).sum()) for subject in subjects)
    is_worse = small[-1] - small[0] > _MORE_SMALL_PIPES * is_pipe.sum()
    yield Measure(f"Pipes under {usual.min_diameter}", small, 0, _remedy("min_diameter", usual.min_diameter, is_worse))

    if all(fastest := tuple(float(each.velocities.max()) for each in operations)):
        is_worse = fastest[-1] > max((1 + _HIGHER) * fastest[0], converted(usual.max_velocity, units.velocity))
        remedy = _remedy("max_velocity", usual.max_velocity, is_worse)
        yield Measure(f"Fastest flow ({units.length_unit}/s)", fastest, 1, remedy)
        most, unit = converted(usual.max_pressure, units.pressure)
        highest = tuple(each.highest_pressure * unit.per_head for each in operations)
        is_worse = highest[-1] > max((1 + _HIGHER) * highest[0], most * unit.per_head)
        # The network as built may need more than is usual, as at the foot of a hill.
        enough = f"{math.ceil(max(most * unit.per_head, highest[0]) / 10 - 1e-9) * 10} {unit.name}"
        yield Measure(f"Highest pressure ({unit.name})", highest, 0, _remedy("max_pressure", enough, is_worse))
    if not all(each.duration for each in operations):
        return
    if nodes.is_tank.any():
        falls = [np.maximum(each.levels[0] - each.levels[-1], 0) for each in operations]
        is_worse = (falls[-1] - falls[0] > _LOWER_TANK * (nodes.highest_head - nodes.lowest_head)[nodes.is_tank]).any()
        remedy = "--tanks-recover, or `tanks_recover: true`" if is_worse else None
        label = f"Most that a tank ends below its start ({units.length_unit})"
        yield Measure(label, tuple(float(fall.max()) for fall in falls), 1, remedy)
    if network.pumps:
        energy = tuple(each.daily_energy for each in operations)
        is_worse = energy[-1] > (1 + _MORE_ENERGY) * energy[0] and not counts_energy
        remedy = "--energy-price and --years, or `energy:`" if is_worse else None
        yield Measure("Pumping energy (kWh a day)", energy, 0, remedy)


def _remedy(key: str, value: str, is_needed: bool = True) -> str | None:
    return f'--{key.replace("_", "-")} "{value}", or `{key}: {value}`' if is_needed else None
