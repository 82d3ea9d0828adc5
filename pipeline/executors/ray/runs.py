"""The two levels of parallel work: whole runs on actors, or each iteration's ants across them."""

import pickle
from collections.abc import Callable, Iterator, Sequence, Sized
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import ray

from aco.arrays import Designs, Floats
from aco.local_search.operator import Operator
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from pipeline.executors.job import Job, StoppedError
from pipeline.executors.local import run_in_turn
from pipeline.executors.ray.actor import ProblemReference
from pipeline.executors.ray.news import relaying
from pipeline.executors.ray.pool import LostWorkError, Pool, Task
from pipeline.executors.sizing import gives_whole_runs, most_actors_per_run
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.run import RunSpec
from pipeline.running.run_files import failed_record
from pipeline.store.runs import RunRecord
from pipeline.wording import counted

# How long a run waits for the rest of its actors once it has one. On a shared cluster they may never come.
_PATIENCE_SECONDS = {True: 5.0, False: 60.0}


def run_on_actors(job: Job, actors: int | None, *, shared: bool, isolated: bool) -> Iterator[RunRecord]:
    """Without a number of `actors`, the pool follows the cluster's cores as they come and go.

    An `isolated` job gives whole runs to actors however few they are, so that none can crash the driver.
    """

    def available() -> int:
        return actors or max(1, int(ray.cluster_resources().get("CPU", 0)))

    runs, first_count = len(job.pending), available()
    contents = {name: ray.put(pickle.dumps(problem)) for name, problem in job.inputs.problems.items()}

    def reference(spec: RunSpec) -> ProblemReference:
        name = spec.configuration.problem
        return ProblemReference(name, spec.solver, contents[name])

    if isolated or gives_whole_runs(runs, first_count):
        job.announce(f"Running whole runs on {counted(min(first_count, runs), 'Ray actor')}.")
        listener = job.watchers.listener
        with Pool(lambda: min(available(), runs), lambda: job.interrupts.requested) as pool, relaying(job.watchers):
            job.stage("Waiting for the first run")
            for plan, of_round in job.rounds:
                tasks = (Task("run", reference(spec), (spec, bool(listener))) for spec in job.specs(plan, of_round))
                for task, answer in pool.results(tasks, len(of_round)):
                    lost = isinstance(answer, LostWorkError)
                    yield failed_record(task.arguments[0], answer, str(answer)) if lost else answer
        return

    most = most_actors_per_run(job)

    def size() -> int:
        return actors or min(available(), most)

    job.announce(f"Sharing each iteration's ants among {counted(size(), 'Ray actor')}.")
    with Pool(size, lambda: job.interrupts.requested) as pool:
        job.stage("Starting the actors")
        pool.wait_for_actors(_PATIENCE_SECONDS[shared])
        yield from run_in_turn(job, lambda spec: ActorEvaluator(pool, reference(spec), partial(job.evaluator, spec)))


class ActorEvaluator:
    """Splits a batch evenly among the actors that are ready, and joins their answers in order.

    After Ctrl-C the driver's own evaluator ends the iteration, since the actors may be gone, or far from done.
    """

    def __init__(self, pool: Pool, reference: ProblemReference, local: Callable[[], LocalEvaluator]) -> None:
        self._pool, self._reference, self._local = pool, reference, local

    def preload(self, operators: Sequence[Operator]) -> None:
        self._gather("preload", [(operators,)] * max(1, self._pool.ready))

    def evaluate(self, designs: Designs) -> Floats:
        ends = [len(designs) * share // self._sharers(designs) for share in range(self._sharers(designs) + 1)]
        return np.concatenate(self._shared("evaluate", [designs[first:end] for first, end in pairwise(ends)]), axis=1)

    def improve(self, tasks: Sequence[LocalSearchTask], seconds: float) -> list[LocalSearchResult]:
        """Ants are dealt out like cards, since those that take long come first."""
        count = self._sharers(tasks)
        answers = self._shared("improve", [tasks[first::count] for first in range(count)], seconds)
        return [answers[ant % count][ant // count] for ant in range(len(tasks)) if answers[ant % count][ant // count :]]

    def _sharers(self, ants: Sized) -> int:
        return max(1, min(self._pool.ready, len(ants)))

    def _shared(self, method: str, shares: list[Any], *more: float) -> list[Any]:
        try:
            return self._gather(method, [(share, *more) for share in shares])
        except StoppedError:
            return [getattr(self._local(), method)(share, *more) for share in shares]

    def _gather(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        tasks = [Task(method, self._reference, given) for given in arguments]
        answers = dict(self._pool.results(iter(tasks), len(tasks)))
        if lost := next((answer for answer in answers.values() if isinstance(answer, LostWorkError)), None):
            raise lost
        return [answers[task] for task in tasks]
