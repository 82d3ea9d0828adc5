"""How this package's hot loops are compiled."""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")
_INNER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    """Compile on first use. Numba caches the code beside the source, else in the user's cache folder."""
    dispatcher = numba.njit(function, error_model="numpy", nogil=True, **options)
    # With neither folder writable the code still runs, and is compiled in each process.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
        # Numba watches only the function's own file, though the code holds helpers and constants from others.
        # Its version is the one thing that it compares before it unpickles an index, which may name lost classes.
        dispatcher._cache._cache_file._version += _stamp(function.__module__)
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


@cache
def _stamp(module: str) -> str:
    """A hash of a module's source, and of all that it imports from this package, however indirectly."""
    modules, digest = [module], hashlib.sha256()
    for name in modules:
        source, imported = _read(name)
        digest.update(source)
        modules += [other for other in imported if other not in modules]
    return digest.hexdigest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's source, and the names that it may import. A name that is no module has neither."""
    path = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imports = re.findall(r"^from (hydraulics[\w.]*) import (\([^)]*|.*)", source.decode(), re.MULTILINE)
    members = (f"{parent}.{name}" for parent, names in imports for name in re.findall(r"\b[a-z]\w*", names))
    return source, [*dict.fromkeys([*(parent for parent, _ in imports), *members])]
