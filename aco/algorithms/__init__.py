"""The algorithms. Each module here is one, and offers `Parameters` and `Algorithm` under those names."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from aco.arrays import Designs, Floats
from aco.parameters import Parameters
from aco.space import Scores, SearchSpace, Start


class Algorithm(Protocol):
    @property
    def chances(self) -> Floats:
        """The chance of each option of each point being chosen next."""

    def ask(self) -> Designs:
        """The next designs to evaluate, one per row."""

    def tell(self, designs: Designs, scores: Scores) -> None:
        """Learn from evaluated designs. There may be fewer than were asked for."""


def algorithm_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def parameters_of(name: str) -> type[Parameters]:
    parameters: type[Parameters] = importlib.import_module(f"{__name__}.{name}").Parameters
    return parameters


def create_algorithm(
    name: str,
    space: SearchSpace,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 1,
    start: Start | None = None,
) -> Algorithm:
    """An algorithm by its name. A parameter that is not given takes its default, scaled to the space."""
    module = importlib.import_module(f"{__name__}.{name}")
    algorithm: Algorithm = module.Algorithm(
        space, module.Parameters(**parameters or {}).scaled(space), np.random.default_rng(seed), start
    )
    return algorithm
