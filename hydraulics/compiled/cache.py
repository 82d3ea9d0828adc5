"""The cache of compiled code, which is tied to just what that code is made from.

Numba's own cache watches the function's file. That is too much, since a comment changes it, and too little, since the
code also holds helpers and constants from other files. Here a file is named after a hash of all that Numba reads when
it compiles. That is taken from the objects in memory, so it is right even if the source is edited while a run is on.
"""

import dis
import hashlib
import inspect
import sys
import weakref
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, datamodel, sigutils, types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

# What comes from these is known by its name, since their versions are part of every hash.
_LIBRARIES = {*sys.stdlib_module_names, "llvmlite", "numba", "numpy"}
_VERSIONS = sys.version, llvmlite.__version__, numba.__version__, np.__version__
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


class Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._cache_path = dispatcher, ""

    @cached_property
    def _enabled(self) -> bool:
        """The folder is found only on first use, since a run needs few of the functions that it imports."""
        try:
            super().__init__(self._dispatcher.py_func)
        except RuntimeError:  # No folder can be written to. The code still runs, and is compiled in each process.
            return False
        return True

    def _index_key(self, signature: Any, codegen: Any) -> str:
        """Numba calls this before it loads or saves, by when the helpers further down the file are defined too."""
        inputs = self._dispatcher, sigutils.normalize_signature(signature), codegen.magic_tuple(), _VERSIONS
        key = hashlib.sha256(repr(_Describer().describe(inputs)).encode()).hexdigest()[:24]
        # With files of its own for each key, neither an edit nor another process can put other code in their place.
        name = f"{self._dispatcher.__name__}-{key}"
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, name, None)
        return key


class _Describer:
    """Turns objects into nested lists of plain values, which are equal wherever they compile to the same code."""

    def __init__(self) -> None:
        self._seen: dict[object, int] = {}
        # Code uses an operator without naming its overload. So a module's overloads count with any of its functions.
        self._overloads: dict[str, list[object]] = {}
        for each in filter(_is_our_overload, builtin_registry.functions):
            overload = each.key, each._overload_func, each._jit_options, vars(each._inline)
            self._overloads.setdefault(each._overload_func.__module__, []).append(overload)

    def describe(self, value: Any, attributes: tuple[str, ...] = ()) -> object:
        """Of one of our modules, only these `attributes` count."""
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return value
        if type(value) in (tuple, list):
            return type(value).__name__, [self.describe(each, attributes) for each in value]
        if type(value) is dict:
            return "dict", self.describe(list(value.items()), attributes)
        if type(value) in (set, frozenset):
            return "set", sorted(repr(self.describe(each)) for each in value)
        if isinstance(value, ModuleType):
            names = () if _is_library(value.__name__) else [name for name in attributes if name in vars(value)]
            return value.__name__, self.describe({name: vars(value)[name] for name in names}, attributes)
        if isinstance(value, FunctionType | type):
            name = value.__module__, value.__qualname__
            if _is_library(value.__module__) and not getattr(value, "__closure__", None):
                return name
            # Each is described once, and after that by its number. So recursion ends.
            if value in self._seen:
                return "seen", self._seen[value]
            self._seen[value] = len(self._seen)
            return name, self._class(value) if isinstance(value, type) else self._function(value)
        return self.describe(self._parts(value), attributes)

    def _parts(self, value: Any) -> object:
        if isinstance(value, Dispatcher):
            return value.py_func, value.targetoptions, value.locals
        if isinstance(value, _Intrinsic):
            return value._defn
        if isinstance(value, types.Type):
            return type(value), value.key
        if isinstance(value, ir.Type):
            return str(value)
        if isinstance(value, np.ndarray):
            return repr(value.dtype), value.shape, value.strides, value.tobytes()
        if isinstance(value, np.ufunc):
            return value.__name__
        if isinstance(value, weakref.ref):
            return value()
        if hasattr(value, "__wrapped__"):
            return value.__wrapped__
        return value.__reduce_ex__(2)  # As it would be pickled: its class and its contents.

    def _class(self, kind: type) -> object:
        if issubclass(kind, tuple):  # Compiled code can use a named tuple's fields, but none of its methods.
            return self.describe((getattr(kind, "_fields", ()), getattr(kind, "_field_defaults", ())))
        methods = [each for each in vars(kind).values() if isinstance(each, FunctionType)]
        return self.describe((kind.__bases__, methods, datamodel.default_manager._handlers.get(kind)))

    def _function(self, function: FunctionType) -> object:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        bound = self.describe((function.__defaults__, function.__kwdefaults__, cells), function.__code__.co_names)
        overloads = self.describe(self._overloads.pop(function.__module__, None))
        return bound, overloads, self._code(function.__code__, function)

    def _code(self, code: CodeType, function: FunctionType) -> object:
        """All but its line numbers and its docstring."""
        constants = [
            self._code(each, function) if isinstance(each, CodeType) else self.describe(each)
            for each in code.co_consts
            if each is None or each is not function.__doc__
        ]
        read = {name: function.__globals__[name] for name in _global_names(code) if name in function.__globals__}
        flags = code.co_flags | inspect.CO_OPTIMIZED  # Under a profiler, Numba clears that one.
        arguments = code.co_argcount, code.co_kwonlyargcount, flags, code.co_varnames
        steps = code.co_code, code.co_exceptiontable, code.co_names, code.co_freevars, code.co_cellvars
        return arguments, steps, constants, self.describe(read, code.co_names)


@cache
def _is_our_overload(template: Any) -> bool:
    return hasattr(template, "_overload_func") and not _is_library(template._overload_func.__module__)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


@cache
def _global_names(code: CodeType) -> list[str]:
    """`co_names` also holds attributes, which may share a name with plain Python. `dis` is too slow for start-up."""
    if len(code.co_names) > 128:  # The place of a name then takes more than one byte.
        return list(code.co_names)
    steps = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return [code.co_names[argument >> 1] for operation, argument in steps if operation == _LOAD_GLOBAL]
