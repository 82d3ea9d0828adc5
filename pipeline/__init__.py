"""The experiment: the command line, Hydra, Ray, MLflow, Parquet and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.api.results import Results, load
    from pipeline.api.search import optimise
    from pipeline.api.sweeps import sweep
    from pipeline.running.result import Result

__all__ = ["Result", "Results", "load", "optimise", "sweep"]
_MODULES = {
    "optimise": "api.search", "sweep": "api.sweeps", "load": "api.results", "Results": "api.results",
    "Result": "running.result",
}  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that a quick command never loads the compiler."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
