"""Which parameters matter: Morris or Sobol indices from a study's runs."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.analysis.sampling import MORRIS_LEVELS, unit_cube
from pipeline.analysis.summary import by_configuration, reference_losses
from pipeline.criterion import COST, Criterion, found_feasible, found_violation, gap
from pipeline.store.parquet import Row
from pipeline.store.plan import Plan
from pipeline.store.settings import SensitivityConfig

_RESAMPLES = 1000


def responses(rows: Sequence[Row], reference: float | None, criterion: Criterion = COST) -> list[float]:
    """How much worse each run is than the reference, in percent. It stays finite for a run that found nothing.

    Such a run scores a point more than the worst feasible one, plus the logarithm of its violation.
    """
    gaps = [gap(criterion.loss(row), reference) if found_feasible(row) and reference else 0.0 for row in rows]
    worst = max(gaps)
    known = [found_violation(row) for row in rows]
    largest_violation = max(violation or 0.0 for violation in known)
    violations = (largest_violation if violation is None else violation for violation in known)
    scored = zip(gaps, violations, rows, strict=True)
    return [own if found_feasible(row) else worst + 1 + math.log1p(violation) for own, violation, row in scored]


def indices(config: SensitivityConfig, points: Sequence[Sequence[float]], values: Sequence[float]) -> list[Row]:
    """A row per parameter and index, with its 95% bootstrap interval."""
    from SALib.analyze import morris, sobol

    names, outputs = list(config.varied), np.array(values, float)
    # SALib takes a seed of 0 for none.
    options: dict[str, Any] = {"num_resamples": _RESAMPLES, "seed": config.seed + 1}
    kinds = ("mu_star",) if config.method == "morris" else ("S1", "ST")
    if np.ptp(outputs) == 0:  # Nothing varied, so nothing mattered. Sobol's ratios would be 0 / 0.
        found = {key: np.zeros(len(names)) for kind in kinds for key in (kind, f"{kind}_conf")}
    elif config.method == "morris":
        found = morris.analyze(unit_cube(names), np.array(points), outputs, num_levels=MORRIS_LEVELS, **options)
    else:
        with warnings.catch_warnings(action="ignore"):
            found = sobol.analyze(unit_cube(names), outputs, calc_second_order=False, **options)
    return [
        {
            "parameter": name,
            "index": kind,
            "value": float(value),
            "low": float(max(value - spread, 0) if kind == "mu_star" else value - spread),
            "high": float(value + spread),
        }
        for kind in kinds
        for name, value, spread in zip(names, found[kind], found[f"{kind}_conf"], strict=True)
    ]


def analyse(plan: Plan, rows: Sequence[Row]) -> list[Row]:
    """The indices of each study of a finished plan. A sample's response is the mean over its seeds."""
    config = plan.sensitivity
    assert config is not None
    references, runs = reference_losses(plan, rows), by_configuration(rows)
    studies: dict[str | None, list[int]] = {}
    for place, configuration in enumerate(plan.configurations):
        studies.setdefault(configuration.study, []).append(place)
    table = []
    for study, places in studies.items():
        first = plan.configurations[places[0]]
        own = [row for place in places for row in runs[place]]
        scores = iter(responses(own, references.get(first.problem), plan.criterion))
        means = [float(np.mean([next(scores) for _ in runs[place]])) for place in places]
        heading = {"study": study, "problem": first.problem, "algorithm": first.algorithm, "method": config.method}
        heading |= {"response": plan.criterion.name} if plan.front else {}
        points = [plan.configurations[place].sample for place in places]
        table += [heading | row for row in indices(config, points, means)]
    return table
