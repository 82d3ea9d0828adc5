"""Finding an algorithm: a built-in one by its name, or a user's own in a file or a class."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from aco.algorithms import algorithm_names, built_in
from aco.definition import Definition
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.code import Code, pickled_code, read_code

AlgorithmLike = str | os.PathLike[str] | type[Any]


def names_a_file(algorithm: object) -> bool:
    return isinstance(algorithm, os.PathLike) or (isinstance(algorithm, str) and algorithm.lower().endswith(".py"))


def find_algorithm(algorithm: AlgorithmLike) -> Definition:
    if isinstance(algorithm, type):
        return _defined(algorithm.__name__, algorithm.__name__, algorithm)
    return (
        definition_of(Path(algorithm).stem, read_code(algorithm, "algorithm"))
        if names_a_file(algorithm)
        else definition_of(algorithm)
    )


def definition_of(name: object, code: Code | None = None) -> Definition:
    if code is not None:
        return _loaded(code)
    if not isinstance(name, str) or name not in algorithm_names():
        hint = suggestion(str(name), algorithm_names()) or f" The algorithms are {listing(algorithm_names(), 20)}."
        raise InputError(f"There is no algorithm '{name}'.{hint}")
    return built_in(name)


def code_of_class(algorithm: type[Any]) -> Code:
    definition = find_algorithm(algorithm)
    definition.parameters.model_rebuild()  # A model that is still to be built cannot be pickled.
    return pickled_code(
        definition.name, tuple(definition), (owner for each in definition[1:] for owner in each.__mro__)
    )


@lru_cache(maxsize=32)
def _loaded(code: Code) -> Definition:
    content = code.run("algorithm")
    if code.pickled is not None:
        return Definition(*content)
    return _defined(
        code.name, content.__file__, getattr(content, "Algorithm", None), getattr(content, "Parameters", None)
    )


def _defined(name: str, source: str, algorithm: object, parameters: object = None) -> Definition:
    try:
        return Definition.of(name, algorithm, parameters)
    except TypeError as error:
        raise InputError(f"{source}: {error}.") from None


def default_values(definition: Definition) -> dict[str, Any]:
    """An algorithm's section of the config. A key with no default is None."""
    if "name" in (fields := definition.parameters.model_fields):
        raise InputError(f"{definition.name}: `name` is the algorithm's own, and cannot be a parameter. Rename it.")
    defaults = {
        key: None if field.is_required() else field.get_default(call_default_factory=True)
        for key, field in fields.items()
    }
    return {"name": definition.name} | defaults


def whole_number_keys(definition: Definition) -> set[str]:
    fields = definition.parameters.model_json_schema()["properties"]
    return {name for name, field in fields.items() if "integer" in str(field.get("anyOf", field.get("type")))}
