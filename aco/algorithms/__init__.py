"""The algorithms. Each module here is one, and offers `Parameters` and `Algorithm` under those names."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

from aco.algorithm import Algorithm
from aco.definition import Definition
from aco.space import SearchSpace, Start


def algorithm_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def built_in(name: str) -> Definition:
    module = importlib.import_module(f"{__name__}.{name}")
    return Definition(name, module.Algorithm, module.Parameters)


def create_algorithm(
    name: str, space: SearchSpace, parameters: Mapping[str, Any] | None = None, seed: int = 1,
    start: Start | None = None,
) -> Algorithm:  # fmt: skip
    """Make a built-in algorithm, to drive by `ask` and `tell`.

    Args:
        name: Such as "mmas". `antpipe list algorithms` shows them all.
        space: The decision points and their options.
        parameters: Its keys. One that is not given takes its default, scaled to the space.
        seed: Fixes all its random numbers.
        start: A design, and perhaps trails, to begin from.

    Returns:
        The algorithm, ready for its first `ask`.

    Raises:
        ModuleNotFoundError: There is no algorithm of that name.
        ValueError: A parameter is unknown, or out of its range.
    """
    return built_in(name).create(space, parameters or {}, seed, start)
