"""The junctions that fail with no fire and no outage. Left in, one of them would make every fire and outage fail."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from hydraulics.audit.cases import AuditCases
from hydraulics.audit.contingencies import Trials
from hydraulics.audit.subject import Subject
from hydraulics.errors import listing
from hydraulics.problem.scenarios import Case


def without_failing_junctions(subjects: Sequence[Subject], cases: AuditCases) -> AuditCases:
    """The cases with no limit at those junctions, alike for all subjects. A fire at one of them still fails."""
    (fires, of_fires), (outages, of_outages) = (_without(subjects, case) for case in (cases.fires, cases.outages))
    return cases._replace(fires=fires, outages=outages, left_out=(of_fires, of_outages))


def _without(subjects: Sequence[Subject], case: Case) -> tuple[Case, tuple[str, ...]]:
    found = []
    for subject in subjects:
        with closing(Trials(subject, case)) as trials:
            found.append(trials.failing_undisturbed())
    failing = np.array(found)
    # A junction that only some subjects fail is a true difference between them, so it stays in,
    # unless each subject has such a junction and they would again all fail everything.
    left_out = np.logical_and.reduce(failing)
    if (failing & ~left_out).any(axis=1).all():
        left_out = np.logical_or.reduce(failing)
    if left_out[np.isfinite(case.min_pressure)].all():  # With no junction left, everything would seem to pass.
        return case, ()
    junctions, ids = np.flatnonzero(left_out), subjects[0].network.nodes.ids
    return replace(case, limits=case.limits.changed_at(junctions)), tuple(ids[junction] for junction in junctions)


def left_out_notes(cases: AuditCases) -> list[str]:
    events: dict[tuple[str, ...], list[str]] = {}
    for names, noun in zip(cases.left_out, ("fires", "outages"), strict=True):
        if names:
            events.setdefault(names, []).append(noun)
    return [
        f"The {' and '.join(nouns)} leave out {listing(names)}, which "
        f"{'are' if names[1:] else 'is'} under the minimum pressure anyway, with no fire and no outage."
        + " A fire there counts as failing."
        * ("fires" in nouns)
        for names, nouns in events.items()
    ]
