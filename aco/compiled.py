"""How this package's hot loops are compiled."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, cached_property
from types import CodeType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, sigutils, types
from numba.core.dispatcher import Dispatcher

P = ParamSpec("P")
R = TypeVar("R")
# Ignoring NaN lets minima and maxima become vector instructions. No loop here meets one.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}
_PRELOADED: list[tuple[Any, str]] = []


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and cache the code wherever Numba finds a folder that it can write to."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    dispatcher._cache = _Cache(dispatcher)
    return cast(Callable[P, R], dispatcher)


def preloaded(signature: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Like `compiled`, with the types of the arguments, so that `preload` need not call the function."""

    def register(function: Callable[P, R]) -> Callable[P, R]:
        _PRELOADED.append((compiled(function), signature))
        return cast(Callable[P, R], _PRELOADED[-1][0])

    return register


@cache
def preload() -> None:
    """Load or compile the loops of the search, so that its clock does not count that."""
    for dispatcher, signature in _PRELOADED:
        dispatcher.compile(signature)


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper that makes no arrays. It counts no references, which would cost more than its sums."""
    return cast(Callable[P, R], numba.njit(function, _nrt=False, no_cpython_wrapper=True, **_OPTIONS))


def summing(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inner`, for a loop whose sum may be taken in any order, and so by vector instructions."""
    options = _OPTIONS | {"fastmath": {"nnan", "nsz", "reassoc"}}
    return cast(Callable[P, R], numba.njit(function, _nrt=False, no_cpython_wrapper=True, **options))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Names its files after all that the code is made from, where Numba would watch the function's own file.

    It is the short form of `hydraulics.compiled.cache`, which this package may not import. The loops here use only
    other compiled functions, named tuples and constants.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._cache_path = dispatcher, ""

    @cached_property
    def _enabled(self) -> bool:
        try:
            super().__init__(self._dispatcher.py_func)
        except RuntimeError:  # No folder can be written to. The code still runs, and is compiled in each process.
            return False
        return True

    def _index_key(self, signature: Any, codegen: Any) -> str:
        code = _described((self._dispatcher, sigutils.normalize_signature(signature)), (), [])
        inputs = code, codegen.magic_tuple(), sys.version, numba.__version__, np.__version__
        key = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
        name = f"{self._dispatcher.__name__}-{key}"
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, name, None)
        return key


def _described(value: Any, names: tuple[str, ...], callers: list[Any]) -> object:
    """Plain values that stand for an object. Of a module, only the attributes with these names count."""
    if isinstance(value, Dispatcher):
        function = value.py_func
        if value in callers:
            return function.__qualname__
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = [function.__module__, function.__qualname__, value.targetoptions, function.__defaults__, cells]
        return _described(
            [parts, _code_parts(function.__code__, function)], _names(function.__code__), [*callers, value]
        )
    if isinstance(value, ModuleType):
        is_ours = value.__name__.partition(".")[0] == "aco" and value not in callers
        read = {name: vars(value)[name] for name in names if is_ours and name in vars(value)}
        return value.__name__, _described(read, names, [*callers, value])
    if isinstance(value, types.Type):
        return type(value).__name__, _described(value.key, names, callers)
    if isinstance(value, tuple | list | dict):
        members = value.items() if isinstance(value, dict) else value
        return _described(type(value), names, callers), [_described(each, names, callers) for each in members]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, value.tobytes()
    if callable(value):  # A named tuple's class, or what Numba knows by its name alone.
        fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
        return getattr(value, "__module__", None), getattr(value, "__name__", None), fields
    return repr(value)


def _code_parts(code: CodeType, function: Any) -> list[object]:
    """All but its line numbers and its docstring, and the global values that it may read."""
    constants = [each for each in code.co_consts if each is None or each is not function.__doc__]
    read = {name: function.__globals__[name] for name in code.co_names if name in function.__globals__}
    nested = [_code_parts(each, function) if isinstance(each, CodeType) else each for each in constants]
    return [code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, nested, read]


def _names(code: CodeType) -> tuple[str, ...]:
    nested = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return (*code.co_names, *nested)
