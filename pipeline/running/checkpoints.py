"""Saving a run's state now and then, and taking it up again."""

import contextlib
import hashlib
import io
import pickle
import time
from collections.abc import Callable

from aco.search import Search, SearchState
from aco.space import SearchSpace
from hydraulics.problem.model import Problem
from pipeline.store.checkpoints import Checkpoint
from pipeline.version import fingerprint

Keeper = Callable[[Checkpoint], None]
# Checkpoints come after this share of the run so far, within these bounds, and take at most this share of its time.
_INTERVAL_SHARE, _INTERVAL_SECONDS, _TIME_SHARE = 0.05, (3.0, 60.0), 0.01


class Saver:
    def __init__(self, run_id: str, problem: Problem, search: Search, keeper: Keeper) -> None:
        self._run_id, self._problem, self._search, self._keeper = run_id, problem, search, keeper
        self._due = search.seconds + _INTERVAL_SECONDS[0]

    def after_iteration(self, interrupted: bool) -> None:
        search, began = self._search, time.perf_counter()
        if search.seconds < self._due and not interrupted:
            return
        # An interrupt cuts local searches short, so what follows from their iteration is not the seed's result.
        state = None if interrupted and search.has_local_search else _packed(search)
        best = next(search.archive.candidates())
        progress = {"cost": best.cost, "violation": best.violation, "evaluations": search.evaluations}
        files = self._problem.design_files(best.design)
        self._keeper(Checkpoint(self._run_id, progress | {"seconds": search.seconds}, files, state))
        interval = min(max(_INTERVAL_SHARE * search.seconds, _INTERVAL_SECONDS[0]), _INTERVAL_SECONDS[1])
        self._due = search.seconds + max(interval, (time.perf_counter() - began) / _TIME_SHARE)


def restore(search: Search, saved: bytes) -> None:
    """A state that is damaged, or from other code, is left aside. The run then starts afresh, to the same result."""
    seal, _, content = saved.partition(b"\n")

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: object) -> SearchSpace:
            return search.space

    if seal == _seal(content):
        with contextlib.suppress(Exception):  # Whatever an object of a user's algorithm raises.
            state: SearchState = Unpickler(io.BytesIO(content)).load()
            search.restore(state)


def _packed(search: Search) -> bytes | None:
    """None for a user's algorithm that holds something that cannot be saved."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> str | None:
            return "space" if value is search.space else None

    try:
        Pickler(packed := io.BytesIO()).dump(search.state())
    except Exception:
        return None
    return _seal(packed.getvalue()) + b"\n" + packed.getvalue()


def _seal(content: bytes) -> bytes:
    return f"{fingerprint()} {hashlib.sha256(content).hexdigest()}".encode()
