"""The measures that every problem knows. Each module here lists its own in `MEASURES`, and needs no other mention."""

import importlib
import pkgutil

from hydraulics.measures.measure import Measure


def built_in_measures() -> dict[str, Measure]:
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {measure.name: measure for module in modules for measure in module.MEASURES}
