"""The operators. Each module here has one, which is found without being registered."""

import importlib
import inspect
import pkgutil
from functools import cache

from aco.local_search.operator import Operator


@cache
def built_in_operators() -> tuple[type[Operator], ...]:
    """In the order in which an ant applies them."""
    modules = [importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
    classes = ((module, kind) for module in modules for _, kind in inspect.getmembers(module, inspect.isclass))
    own = (kind for module, kind in classes if issubclass(kind, Operator) and kind.__module__ == module.__name__)
    return tuple(sorted(own, key=lambda kind: kind.stage))
