"""All that is shown of one design, as plain values. A report needs no input file once this is saved."""

from dataclasses import asdict
from typing import Any

from hydraulics.arrays import Designs
from hydraulics.evaluation.certificate import Certificate
from hydraulics.problem.design import bill_of_quantities, pipe_choices
from hydraulics.problem.model import Problem
from pipeline.store.parquet import FORMAT_VERSION

_MOST_VIOLATIONS = 100


def design_sheet(problem: Problem, design: Designs, certificate: Certificate) -> dict[str, Any]:
    units = problem.network.units
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem.name,
        "units": {"length": units.length_unit, "diameter": units.diameter_unit, "currency": problem.currency},
        "certificate": certificate.to_json(_MOST_VIOLATIONS),
        "bill": [asdict(item) for item in bill_of_quantities(pipe_choices(problem, design))],
    }
