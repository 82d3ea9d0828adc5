"""The experiment: the command line, Hydra, Ray, MLflow, Parquet and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.api.results import Results, load
    from pipeline.api.search import optimise
    from pipeline.api.sweeps import sweep
    from pipeline.experiments.fronts import Picked, pick
    from pipeline.running.conflicts import Diagnosis
    from pipeline.running.front import FrontPoint
    from pipeline.running.result import Result

__all__ = ["Diagnosis", "FrontPoint", "Picked", "Result", "Results", "load", "optimise", "pick", "sweep"]
_MODULES = {
    "optimise": "api.search", "sweep": "api.sweeps", "load": "api.results", "Results": "api.results",
    "Result": "running.result", "FrontPoint": "running.front", "pick": "experiments.fronts",
    "Picked": "experiments.fronts", "Diagnosis": "running.conflicts",
}  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that a quick command never loads the compiler."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
