"""All that is shown of a front, as plain values. The map's nodes and routes are in the design sheet."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.audit.baseline import left_out_notes, without_failing_junctions
from hydraulics.audit.cases import audit_cases
from hydraulics.audit.sampling import sampled_outcomes, trial_words
from hydraulics.audit.subject import Subject
from hydraulics.evaluation.certificate import certify
from hydraulics.problem.model import Problem
from pipeline.drawing.sheet import Sheet, link_states
from pipeline.store.fronts import stored_measures
from pipeline.store.parquet import FORMAT_VERSION, Row
from pipeline.wording import energy_is_unknown, lacks_water

# A design is one character per link, from this code up, for its place among the kinds of link.
FIRST_CODE = 0x41
_TRIAL_SECONDS = 8.0  # For the fires, and again for the outages.


def front_sheet(problem: Problem, points: Sequence[Row], designs: Designs, named: Mapping[int, str]) -> Sheet:
    """`points` are rows of front.parquet, and `named` holds the places of those to try fires and outages on."""
    index, kinds, codes = problem.objectives[1], dict[tuple[str, float], int](), []
    for design in designs:
        states = zip(*link_states(problem, design), strict=True)
        keys = ((action, 0 if action in ("keep", "pump", "valve") else size) for action, size in states)
        codes.append("".join(chr(FIRST_CODE + kinds.setdefault(key, len(kinds))) for key in keys))
    along = [
        {"name": name, "point": points[at]["point"], "cost": points[at]["cost"], "index": points[at][index]}
        for at, name in named.items()
    ]
    subjects = [Subject.designed(problem, designs[at]) for at in named]
    if as_built := _as_built(problem):
        along, subjects = [*along, as_built], [*subjects, Subject.as_built(problem.network)]
    trials = _add_survival(problem, subjects, along)
    bills = (problem.bill(designs[at], point["cost"], stored_measures(point, index)) for at, point in enumerate(points))
    return {
        "format_version": FORMAT_VERSION, "problem": problem.name, "units": problem.unit_names, "index": index,
        "index_words": problem.measure(index).meaning(problem),
        **({} if index == problem.index else {"index_heading": index}),
        "size": points[-1]["point"], "along": along, "as_built": as_built, "trials": trials, "kinds": list(kinds),
        "points": {
            **{key: [point[key] for point in points] for key in ("point", "cost")},
            "index": [point[index] for point in points], "links": codes,
            "bill": [list(map(asdict, bill)) for bill in bills],
        },
    }  # fmt: skip


def _as_built(problem: Problem) -> dict[str, Any] | None:
    """A pipe that is to be sized counts at the price of its nearest size."""
    if not problem.is_built:
        return None
    certificate = certify(problem, None)
    name, cost = "As built" if certificate.feasible else "As built (infeasible)", problem.cost(problem.as_built())
    # A network with no solution, or with junctions that get no water, has no index to plot.
    shown, length_unit = certificate.to_json(0), problem.network.units.length_unit
    is_solved = any(case["resilience"] is not None for case in shown["cases"]) or problem.objectives[1] != problem.index
    has_index = is_solved and not any(lacks_water(case, length_unit) for case in shown["cases"])
    cost += (certificate.energy_cost or 0) + sum(
        term.price * (certificate.measures[term.measure.name] or 0) for term in problem.priced
    )
    return {
        "name": name, "point": None,
        "cost": None if energy_is_unknown(shown) else cost,
        "index": certificate.measures[problem.objectives[1]] if has_index else None,
    }  # fmt: skip


def _add_survival(problem: Problem, subjects: Sequence[Subject], along: Sequence[dict[str, Any]]) -> list[str]:
    """Give each row the shares of the fires and of the outages that it passes. Returns what was tried."""
    words, shares = [], np.full((2, len(subjects)), None)
    has_demand = problem.network.has_demand.any()
    cases = without_failing_junctions(subjects, audit_cases(problem.network, problem)) if has_demand else None
    for place, case in enumerate((cases.fires, cases.outages) if cases else ()):
        if (outcomes := sampled_outcomes(subjects, case, time.monotonic() + _TRIAL_SECONDS))[0]:
            shares[place] = [sum(outcome.passes for outcome in each) / len(each) for each in outcomes]
            events, limit, tried = trial_words(problem.network, case, len(outcomes[0]))
            words.append(f"{events} pass if they leave {limit}, and {tried} were tried.")
    for row, own in zip(along, shares.T.tolist(), strict=True):
        row["survived"] = own
    return words + (left_out_notes(cases) if cases else [])
