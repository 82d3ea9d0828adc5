"""How this package's hot loops are compiled."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

from hydraulics.compiled.cache import Cache

P = ParamSpec("P")
R = TypeVar("R")
_INNER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    """Compile on first use. Numba caches the code beside the source, else in the user's cache folder."""
    dispatcher = numba.njit(function, error_model="numpy", nogil=True, **options)
    dispatcher._cache = Cache(dispatcher)
    return cast(Callable[P, R], dispatcher)


def allocation_free(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that makes no arrays. It then counts no references, which would cost more than its sums."""
    return compiled(function, _nrt=False)


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Like `allocation_free`, for a function that only compiled code calls, and whose callers hold its cached code."""
    return cast(Callable[P, R], numba.njit(function, **_INNER))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    return cast(Callable[P, R], numba.njit(function, forceinline=True, **_INNER))


def specialised(function: Callable[P, R], *examples: object) -> Callable[P, R]:
    """A compiled function for arguments of just these types. It skips Numba's check, which is slow on large tuples."""
    return cast(Callable[P, R], cast(Any, function).compile(tuple(map(numba.typeof, examples))))
