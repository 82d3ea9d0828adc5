"""The algorithms. Each module here is one, and offers `Parameters` and `Algorithm` under those names."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from aco.algorithm import Algorithm, WithLocalSearch
from aco.parameters import Parameters
from aco.space import SearchSpace, Start


def algorithm_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def parameters_of(name: str) -> type[Parameters]:
    parameters: type[Parameters] = importlib.import_module(f"{__name__}.{name}").Parameters
    return parameters


def has_local_search(name: str) -> bool:
    return issubclass(importlib.import_module(f"{__name__}.{name}").Algorithm, WithLocalSearch)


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
    module = importlib.import_module(f"{__name__}.{name}")
    algorithm: Algorithm = module.Algorithm(
        space, module.Parameters(**parameters or {}).scaled(space), np.random.default_rng(seed), start
    )
    return algorithm
