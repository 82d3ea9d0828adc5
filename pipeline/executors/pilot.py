"""`executor=auto`: a short pilot of the job's runs shows whether Ray would pay for its start-up."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sized
from functools import partial
from typing import Any

from aco.search import Budget, Search
from pipeline.config.schema import algorithm_parameters
from pipeline.executors.job import Job
from pipeline.executors.sizing import gives_whole_runs, most_actors_per_run
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.run import RunSpec

_START_UP_SECONDS = 8.0
_ROUND_TRIP_SECONDS = 0.003
# The certificate and the files of a run on a small network.
_CLOSING_SECONDS = 0.01
_PILOT_SECONDS = 0.3
_MOST_PILOTS = 6
# A run that ends on the clock ends no sooner on Ray, but searches further. That is worth a tenth of its time.
_WORTH_SHARING_SECONDS = 10 * _START_UP_SECONDS


class _TimedEvaluator:
    """Notes how much of a run could have been shared out."""

    def __init__(self, local: LocalEvaluator) -> None:
        self.preload, self.evaluate = local.preload, partial(self._timed, local.evaluate)
        self.improve = partial(self._timed, local.improve)
        self.seconds = 0.0

    def _timed(self, method: Callable[..., Any], ants: Sized, *more: float) -> Any:
        began, answer = time.perf_counter(), method(ants, *more)
        self.seconds += time.perf_counter() - began
        return answer


def ray_ends_sooner(job: Job, actors: int) -> bool:
    if actors < 2:
        return False
    kinds: Counter[tuple[object, ...]] = Counter()
    examples: dict[tuple[object, ...], int] = {}
    for run in job.pending:
        configuration = job.plan.configurations[job.plan.runs[run][0]]
        kind = (configuration.problem, configuration.algorithm, configuration.solver, configuration.budget)
        kinds[kind] += 1
        examples.setdefault(kind, run)
    whole_runs, saved, covered = gives_whole_runs(len(job.pending), actors), 0.0, 0
    for common, count in kinds.most_common(_MOST_PILOTS):
        if job.interrupts.requested:
            break
        try:
            saved += count * _seconds_saved(job, job.inputs.spec(job.plan, examples[common]), actors, whole_runs)
        except Exception:  # The run itself will fail in the same way, and be recorded with its cause.
            continue
        covered += count
        if saved > _START_UP_SECONDS:
            break
    return not job.interrupts.requested and saved * len(job.pending) / max(covered, 1) > _START_UP_SECONDS


def _seconds_saved(job: Job, spec: RunSpec, actors: int, whole_runs: bool) -> float:
    """How much sooner the job would end, for each run like this one."""
    configuration, local = spec.configuration, job.evaluator(spec)
    budget, timed = configuration.budget, _TimedEvaluator(local)
    parameters = algorithm_parameters(spec.definition, configuration.parameters)
    short = Budget(budget.evaluations, min(_PILOT_SECONDS, budget.seconds or _PILOT_SECONDS), budget.target)
    algorithm = spec.definition.create(local.space, dict(parameters), spec.seed, spec.start)
    search = Search(algorithm, local.space, timed, short)
    scale = 1.0
    if search.run() == "seconds":
        scale = budget.evaluations / search.evaluations if budget.evaluations else math.inf
    limit = budget.seconds or math.inf
    alone = min(search.seconds * scale, limit)
    if whole_runs:
        rounds = math.ceil(len(job.pending) / actors)
        return (alone + _CLOSING_SECONDS) * (1 - rounds / len(job.pending))
    sharers = min(actors, search.ants, most_actors_per_run(job))
    shared = search.seconds - timed.seconds * (1 - 1 / sharers) + len(search.curve) * _ROUND_TRIP_SECONDS
    if alone == limit and limit >= _WORTH_SHARING_SECONDS:
        return limit * (1 - shared / search.seconds)
    return alone - min(shared * scale, limit)
