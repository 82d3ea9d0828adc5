"""How this package's hot loops are compiled."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")
# Ignoring NaN lets minima and maxima become vector instructions. No loop here meets one.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}
_PRELOADED: list[tuple[Any, str]] = []


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and cache the code wherever Numba finds a folder that it can write to."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
        dispatcher._cache._cache_file._version += _stamp()
    return cast(Callable[P, R], dispatcher)


@cache
def _stamp() -> str:
    """Numba watches only a function's own file. This covers all the files that compiled code can draw on."""
    files = sorted(path for path in Path(__file__).parent.rglob("*.py") if path.parent.name != "algorithms")
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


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
