"""The water: problems, EPANET, the solvers, the certificate and the export. Nothing here knows of ants."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydraulics.api import check, export_design, simulate
    from hydraulics.errors import InputError
    from hydraulics.evaluation.certificate import Certificate
    from hydraulics.evaluation.evaluator import Evaluator
    from hydraulics.measures.simulation import Simulation
    from hydraulics.problem.model import Problem
    from hydraulics.problem_file.loading import load_problem

__all__ = [
    "Certificate",
    "Evaluator",
    "InputError",
    "Problem",
    "Simulation",
    "check",
    "export_design",
    "load_problem",
    "simulate",
]
_MODULES = {
    "InputError": "errors", "load_problem": "problem_file.loading", "Problem": "problem.model", "check": "api",
    "export_design": "api", "Certificate": "evaluation.certificate", "Evaluator": "evaluation.evaluator",
    "simulate": "api", "Simulation": "measures.simulation",
}  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that a quick command never loads the compiler."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
