"""The same sample of fires or outages, tried on several designs."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing

import numpy as np

from hydraulics.audit.contingencies import Outcome, Trials
from hydraulics.audit.subject import Subject
from hydraulics.network.model import Network
from hydraulics.problem.scenarios import Case

# Each subject solves about this many links in all. The clock only guards that.
_LINKS_PER_SAMPLE, _LEAST_SAMPLE = 160_000, 8


def sampled_outcomes(subjects: Sequence[Subject], case: Case, deadline: float) -> list[list[Outcome]]:
    """A list for each subject. It leaves off at `deadline`, on the monotonic clock."""
    assert case.contingencies is not None
    size = max(_LEAST_SAMPLE, _LINKS_PER_SAMPLE // len(subjects[0].diameters))
    outcomes: list[list[Outcome]] = [[] for _ in subjects]
    with ExitStack() as stack:
        trials = [stack.enter_context(closing(Trials(subject, case))) for subject in subjects]
        for number in np.random.default_rng(0).permutation(case.contingencies.numbers(()))[:size].tolist():
            if time.monotonic() > deadline:
                break
            for own, each in zip(outcomes, trials, strict=True):
                own.append(each.outcome(number))
    return outcomes


def trial_words(network: Network, case: Case, tried: int) -> tuple[str, str, str]:
    """What the events are, the pressure that they must leave, and how many were tried."""
    assert case.contingencies is not None
    fires, unit, total = case.contingencies.fires, case.limits.usual_unit, len(case.contingencies.numbers(()))
    flows, stated = {fire.flow for fire in fires}, np.isfinite(case.min_pressure)
    pressures = set(case.limits.service_pressure[stated].tolist())
    events = "Fires" if fires else "Outages"
    events += f" of {flows.pop():g} {network.units.flow_unit}" if len(flows) == 1 else ""
    limit = f"{pressures.pop() * unit.per_head:.4g} {unit.name}" if len(pressures) == 1 else "the minimum pressure"
    if case.is_pressure_driven(network) and (case.limits.service_pressure > case.min_pressure)[stated].any():
        limit += " (by the file's Required Pressure)"
    return events, limit, f"{'a sample of ' * (tried < total)}{tried:,}"
