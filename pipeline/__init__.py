"""The experiment: the command line, Hydra, Ray, MLflow, Parquet and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.api import optimise
    from pipeline.running.result import Result

__all__ = ["Result", "optimise"]
_MODULES = {"optimise": "pipeline.api", "Result": "pipeline.running.result"}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that a quick command never loads the compiler."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)
