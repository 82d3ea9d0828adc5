"""Finding an algorithm: a built-in one by its name, or a user's own in a file or a class."""

import importlib.util
import inspect
import io
import linecache
import marshal
import os
import pickle
import sys
import sysconfig
import traceback
import types
from functools import lru_cache
from pathlib import Path
from typing import Any

from aco.algorithms import algorithm_names, built_in
from aco.definition import Definition
from hydraulics.errors import InputError, listing, suggestion
from pipeline.store.code import AlgorithmCode

AlgorithmLike = str | os.PathLike[str] | type[Any]
_OUR_PACKAGES = ("aco", "hydraulics", "pipeline")


def names_a_file(algorithm: object) -> bool:
    return isinstance(algorithm, os.PathLike) or (isinstance(algorithm, str) and algorithm.lower().endswith(".py"))


def find_algorithm(algorithm: AlgorithmLike) -> Definition:
    if isinstance(algorithm, type):
        return _defined(algorithm.__name__, algorithm.__name__, algorithm)
    return (
        definition_of(Path(algorithm).stem, read_code(algorithm))
        if names_a_file(algorithm)
        else definition_of(algorithm)
    )


def definition_of(name: object, code: AlgorithmCode | None = None) -> Definition:
    if code is not None:
        return _loaded(code)
    if not isinstance(name, str) or name not in algorithm_names():
        hint = suggestion(str(name), algorithm_names()) or f" The algorithms are {listing(algorithm_names(), 20)}."
        raise InputError(f"There is no algorithm '{name}'.{hint}")
    return built_in(name)


def read_code(file: str | os.PathLike[str]) -> AlgorithmCode:
    path = Path(os.path.normpath(Path(file).expanduser().absolute()))
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: the algorithm cannot be read: {error.strerror}.") from None
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{file}: is not text that Python can read. Save it as UTF-8.") from None
    return AlgorithmCode(path.stem, ((str(path), text),))


def code_of_class(algorithm: type[Any]) -> AlgorithmCode:
    """It holds the classes themselves, and what they use of their own modules, since no actor can import those."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, types.CodeType):  # cloudpickle's own way drops the file's name from tracebacks.
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    definition = find_algorithm(algorithm)
    definition.parameters.model_rebuild()  # A model that is still to be built cannot be pickled.
    owners = [owner for each in definition[1:] for owner in each.__mro__ if _is_users(owner.__module__)]
    modules = {sys.modules[owner.__module__] for owner in owners if owner.__module__ in sys.modules}
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Pickler(pickled := io.BytesIO()).dump(tuple(definition))
    except Exception as error:  # Whatever an object that it refers to raises.
        raise InputError(f"{definition.name} refers to something that cannot be saved or sent: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    # A notebook's cells have no files, but each of their functions names one that Python holds in memory.
    methods = (
        inspect.unwrap(member) for owner in owners for member in vars(owner).values() if inspect.isfunction(member)
    )
    files = dict.fromkeys(method.__code__.co_filename for method in methods if _is_users(method.__module__))
    sources = tuple((file, "".join(linecache.getlines(file))) for file in files)
    return AlgorithmCode(definition.name, sources, pickled.getvalue())


def _is_users(module: str | None) -> bool:
    if module is None or module.partition(".")[0] in (*_OUR_PACKAGES, *sys.stdlib_module_names):
        return module == "__main__"
    file = getattr(sys.modules.get(module), "__file__", None)
    return not (file and Path(file).is_relative_to(sysconfig.get_path("purelib")))


@lru_cache(maxsize=32)
def _loaded(code: AlgorithmCode) -> Definition:
    for file, text in code.sources:
        # With no time of change, Python takes these lines for a traceback, whatever is or is not on this disk.
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    if code.pickled is not None:
        return Definition(*pickle.loads(code.pickled))
    ((file, text),) = code.sources
    module = types.ModuleType(f"antpipe_algorithm_{code.sha256[:12]}")
    module.__file__, sys.modules[module.__name__] = file, module
    try:
        exec(compile(text, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        trace = traceback.format_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
        raise InputError(f"{file}: cannot be loaded.\n{''.join(trace).rstrip()}") from None
    return _defined(code.name, file, getattr(module, "Algorithm", None), getattr(module, "Parameters", None))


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
