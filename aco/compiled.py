"""How this package's hot loops are compiled."""

import contextlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")
# Ignoring NaN lets minima and maxima become vector instructions. No loop here meets one.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and cache the code wherever Numba finds a folder that it can write to."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Callable[P, R], dispatcher)


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper that makes no arrays. It counts no references, which would cost more than its sums."""
    return cast(Callable[P, R], numba.njit(function, _nrt=False, no_cpython_wrapper=True, **_OPTIONS))
