"""What one guided run would gain from many actors, by its critical path. It is run on one core."""

import statistics
import time
from collections.abc import Sequence

import numpy as np

from aco.algorithms import built_in
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from aco.search import Budget, Search
from benchmarks.setting import FIRST_SEED, Setting, table
from pipeline.running.evaluator import LocalEvaluator

# To send one share of an iteration to an actor and to take its answer, which the driver does in turn.
_MESSAGE_SECONDS = 0.001
_SECONDS, _SEEDS = (1.0, 2.5), 3


class _Counting(LocalEvaluator):
    """Adds up how much sooner each iteration would end, with its ants dealt out to the actors."""

    actors, saved = 1, 0.0

    def improve(self, tasks: Sequence[LocalSearchTask], seconds: float) -> list[LocalSearchResult]:
        results, loads = [], np.zeros(min(self.actors, len(tasks)))
        for ant, task in enumerate(tasks):
            began = time.process_time()
            results += super().improve([task], seconds)
            loads[ant % len(loads)] += time.process_time() - began
        self.saved += loads.sum() - loads.max() - _MESSAGE_SECONDS * len(loads) * (self.actors > 1)
        return results


def _run(local: _Counting, ants: int, seed: int) -> tuple[list[float], float]:
    """The cost at each of some moments of the critical path, and the work that is done in each second of it."""
    algorithm = built_in("guided").create(local.space, {"ants": ants}, seed, None)
    search, path = Search(algorithm, local.space, local, Budget(None)), list[tuple[float, float]]()
    began, local.saved = time.process_time(), 0.0

    def proceed(search: Search) -> bool:
        path.append((time.process_time() - began - local.saved, search.archive.best_cost))
        return path[-1][0] < _SECONDS[-1]

    search.run(proceed=proceed)
    costs = [min((cost for at, cost in path if at <= moment), default=np.inf) for moment in _SECONDS]
    return costs, 1 + local.saved / path[-1][0]


def measure(setting: Setting) -> None:
    local, lines = _Counting(setting.problem("KL"), "epanet"), []
    for ants, local.actors in ((8, 1), (8, 8), (64, 64)):
        costs, gains = zip(*(_run(local, ants, FIRST_SEED + seed) for seed in range(_SEEDS)), strict=True)
        medians = (f"{statistics.median(each):,.0f}".replace("inf", "None yet") for each in zip(*costs, strict=True))
        lines.append([ants, local.actors, f"{statistics.median(gains):.1f}", *medians])
    headings = ["Ants", "Actors", "Work / critical path", *(f"Cost after {moment:g} s" for moment in _SECONDS)]
    table(f"KL, medians of {_SEEDS} seeds", headings, lines)
