"""The load cases of an audit: a problem's own where it has them, and else those of a usual standard."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.errors import InputError
from hydraulics.inputs.thousands import READ_AS_DECIMAL, thousands_warning
from hydraulics.network.model import Network
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, periods
from hydraulics.problem.standards import usual_standard
from hydraulics.problem_file.cases import load_cases
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.document import Document
from hydraulics.problem_file.schema import CaseEntry

_FLAGS = {"fire_flow": "--fire-flow", "min_pressure": "--min-pressure"}


class AuditCases(NamedTuple):
    fires: Case
    outages: Case
    operation: tuple[Case, ...]  # The peak, and then an extended period if there is one.
    needed: Floats  # Per junction: the most pressure that the audit or the problem asks for.
    left_out: tuple[tuple[str, ...], ...] = ((), ())  # The junctions that fail anyway, of the fires and of the outages.
    notes: tuple[str, ...] = ()  # Warnings on the flows and pressures that were typed.


def audit_cases(
    network: Network, problem: Problem | None, fire_flow: str | None = None, min_pressure: str | None = None,
    *, every_junction: bool = False,
) -> AuditCases:  # fmt: skip
    """A fire flow or a pressure, as the user typed it, replaces that of the problem."""
    if not network.has_demand.any():
        raise InputError(f"{network.name}: no junction has a demand, so there is no service to audit.")
    usual, own = usual_standard(network.units), problem.cases if problem else ()
    flow = {"*" if every_junction else "default": fire_flow or usual.fire_flow}
    shared = {"nodes": "demand", "min_pressure": min_pressure or usual.pressure}
    entries: list[dict[str, Any]] = [
        {"name": "fires", "at": "peak", "fire_flow": flow},
        {"name": "outages", "at": "peak", "outage": "all"},
        {"name": "peak", "at": "peak"},
        {"name": "every junction", "at": "peak", "nodes": "all", "fire_flow": flow},
        {"name": "extended period", "duration": "file" if network.times.duration else "0 h"},
    ]
    context = Context(Document(Path("audit"), "cases: []"), network)
    fires, outages, peak, everywhere, period = _loaded([shared | entry for entry in entries], context, problem)
    for flag, typed in (("--fire-flow", fire_flow), ("--min-pressure", min_pressure)):
        if warning := typed and thousands_warning(typed):
            context.notes.append(f"Warning: {flag}: {warning}")
    # In a pressure-driven file too, the outages are held to the audit's pressure, with all demand drawn.
    outages = replace(outages, limits=fires.limits, draws_in_full=True)

    def of_problem(default: Case, *, has_fires: bool) -> Case:
        for case in own:
            if (
                (found := case.contingencies)
                and not case.duration
                and not (found.outages if has_fires else found.fires)
            ):
                if has_fires and (fire_flow or every_junction):
                    case = replace(case, contingencies=default.contingencies)
                if min_pressure:
                    case = replace(case, limits=default.limits, fire_limits=everywhere.limits, draws_in_full=True)
                return case
        return default

    period = (problem and problem.energy_case) or next(iter(periods(own)), period)
    operation = (peak, period) if period.duration else (peak,)
    needed = np.max([case.min_pressure for case in (peak, *own)], axis=0)
    # A junction with no limit of its own lies among those that have one, and its pressure rises with theirs.
    needed = np.where(np.isfinite(needed), needed, needed.max())
    fires, outages = of_problem(fires, has_fires=True), of_problem(outages, has_fires=False)
    warnings = (note for note in (*context.notes, *(problem.notes if problem else ())) if READ_AS_DECIMAL in note)
    return AuditCases(fires, outages, operation, needed, notes=tuple(dict.fromkeys(warnings)))


def _loaded(entries: Sequence[dict[str, Any]], context: Context, problem: Problem | None) -> tuple[Case, ...]:
    doubled = problem.choices.doubled if problem else np.empty(0, np.int64)
    try:
        return load_cases([CaseEntry.model_validate(entry) for entry in entries], doubled, context)
    except InputError as error:
        _, key, cause = str(error).split(": ", 2)
        raise InputError(f"{_FLAGS.get(key.rpartition('.')[2], context.network.name)}: {cause}") from None
