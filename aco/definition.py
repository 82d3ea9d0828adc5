"""An algorithm's two classes, wherever they were written."""

import contextlib
import inspect
import typing
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from aco.algorithm import Algorithm, WithLocalSearch
from aco.colony import Colony
from aco.parameters import ColonyParameters, Parameters
from aco.space import SearchSpace, Start


class Definition(NamedTuple):
    name: str
    algorithm: type[Any]
    parameters: type[Parameters]

    @staticmethod
    def of(name: str, algorithm: object, parameters: object = None) -> "Definition":
        """Without `parameters`, they are those that the class names. Raises TypeError if either is unfit."""
        if not inspect.isclass(algorithm):
            raise TypeError("needs a class `Algorithm`")
        missing = [*getattr(algorithm, "__abstractmethods__", ()), *({"ask", "tell"} - set(dir(algorithm)))]
        if missing:
            raise TypeError(f"{algorithm.__name__} lacks the method {' and '.join(sorted(missing))}")
        parameters = parameters or next(filter(_is_parameters, _named_parameters(algorithm)))
        if not _is_parameters(parameters):
            raise TypeError("`Parameters` must be a subclass of aco.parameters.Parameters")
        return Definition(name, algorithm, parameters)

    @property
    def has_local_search(self) -> bool:
        return issubclass(self.algorithm, WithLocalSearch)

    @property
    def searches_fronts(self) -> bool:
        return bool(getattr(self.algorithm, "searches_fronts", False))

    def create(self, space: SearchSpace, values: Mapping[str, Any], seed: int, start: Start | None) -> Algorithm:
        parameters = self.parameters(**values).scaled(space)
        algorithm: Algorithm = self.algorithm(space, parameters, np.random.default_rng(seed), start)
        return algorithm


def _is_parameters(candidate: object) -> typing.TypeGuard[type[Parameters]]:
    return inspect.isclass(candidate) and issubclass(candidate, Parameters)


def _named_parameters(algorithm: type) -> Iterator[object]:
    """As an attribute, as in `Colony[Mine]`, or as the type of an argument. A subclass's come first."""
    for owner in algorithm.__mro__:
        yield vars(owner).get("Parameters")
        for base in vars(owner).get("__orig_bases__", ()):
            yield from typing.get_args(base)
        with contextlib.suppress(NameError, KeyError):
            yield from typing.get_type_hints(vars(owner)["__init__"]).values()
    yield ColonyParameters if issubclass(algorithm, Colony) else Parameters
