"""News of a run while it lasts. A thread sends it, since one iteration can take minutes."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from aco.search import CurvePoint, Search
from pipeline.store.runs import News

# A run that ends sooner than the first of these is heard of only when it has.
_LEAST_SECONDS, _MOST_SECONDS = 2.0, 10.0
_MOST_POINTS = 20


Listener = Callable[[News], None]


@contextlib.contextmanager
def reporting(search: Search, row: dict[str, Any], listener: Listener) -> Iterator[None]:
    ended, began = threading.Event(), time.time()

    def report() -> None:
        while not ended.wait(min(max((time.time() - began) / 30, _LEAST_SECONDS), _MOST_SECONDS)):
            count = len(search.times)  # That list is the last to grow.
            if count and search.curve[count - 1].evaluations == search.fallback_at:
                count -= 1  # The algorithm did not find the fallback, so its curves end before it.
            places = np.unique(np.geomspace(1, count, _MOST_POINTS).round()).astype(int) - 1 if count else ()
            curve = {name: [float(getattr(search.curve[at], name)) for at in places] for name in CurvePoint._fields}
            if search.space.has_front:
                curve["hypervolume"] = [search.hypervolumes[at] for at in places]
            listener(News(row, began, curve))

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
