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
            places = np.unique(np.geomspace(1, len(search.curve), _MOST_POINTS).round()) if search.curve else ()
            points = [search.curve[int(place) - 1] for place in places]
            listener(
                News(row, began, {name: [float(getattr(each, name)) for each in points] for name in CurvePoint._fields})
            )

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
