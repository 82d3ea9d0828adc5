"""What runs in a Ray actor: EPANET stays open in it, for shares of ants or for whole runs."""

import pickle
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import ray

from hydraulics.solvers.choice import SolverName
from pipeline.executors.local import record_of
from pipeline.executors.ray.news import post_checkpoint, post_news
from pipeline.running.evaluator import OpenProblems
from pipeline.running.run import Watchers


class ProblemReference(NamedTuple):
    """Names a problem. An actor that does not have it open fetches its bytes, and needs no shared disk."""

    name: str
    solver: SolverName
    content: Any  # A reference into Ray's object store.


class Worker:
    def __init__(self) -> None:
        self._open = OpenProblems()

    def call(self, method: str, problem: ProblemReference, arguments: tuple[Any, ...]) -> Any:
        """`method` is "run" for a whole run, or else one of the evaluator's."""
        local = partial(self._open.get, problem.name, problem.solver, lambda: pickle.loads(ray.get(problem.content)))
        if method != "run":
            return getattr(local(), method)(*arguments)
        spec, is_followed = arguments
        watchers = Watchers(listener=post_news if is_followed else None, keeper=post_checkpoint)
        return replace(record_of(spec, local, None, watchers), certified=None)


def actor_class() -> Any:
    """A class that Ray sends whole, so that it can report from a node with another antpipe, or with none.

    Calls and replies travel as pickled bytes. That is quicker than Ray's own format for small arrays,
    and leaves them writable, so that Numba compiles one version of each loop.
    """

    class AntpipeActor:
        def greet(self) -> tuple[str, str, str]:
            """The version of antpipe here, and the node's ID and address."""
            try:
                from pipeline.version import fingerprint

                version = f"antpipe {fingerprint()}"
            except ImportError as error:
                version = f"no antpipe ({error})"
            address = ray.util.get_node_ip_address()  # type: ignore[no-untyped-call]
            return version, ray.get_runtime_context().get_node_id(), address

        def work(self, message: bytes, references: list[Any]) -> bytes:
            if not hasattr(self, "worker"):
                from pipeline.executors.ray.actor import Worker

                self.worker = Worker()
            method, reference, arguments = pickle.loads(message)
            reference = reference._replace(content=references[0] if references else None)
            return pickle.dumps(self.worker.call(method, reference, arguments))

    # The pool replaces a dead actor itself, since it must know which run to blame.
    options: dict[str, Any] = {"max_restarts": 0, "max_task_retries": 0, "enable_task_events": False}
    return ray.remote(num_cpus=1, **options)(AntpipeActor)
