"""What runs in a Ray actor: EPANET stays open in it, for shares of ants or for whole runs."""

import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import ray

from aco.arrays import Designs, Floats
from aco.local_search.task import LocalSearchResult, LocalSearchTask
from hydraulics.solvers.choice import SolverName
from pipeline.executors.local import record_of
from pipeline.running.evaluator import LocalEvaluator, OpenProblems
from pipeline.running.run import RunSpec
from pipeline.store.runs import RunRecord


class ProblemReference(NamedTuple):
    """Names a problem. An actor that does not have it open fetches its bytes, and needs no shared disk."""

    name: str
    solver: SolverName
    content: Any  # A reference into Ray's object store.


class Worker:
    def __init__(self) -> None:
        self._open = OpenProblems()

    def _local(self, reference: ProblemReference) -> LocalEvaluator:
        return self._open.get(reference.name, reference.solver, lambda: pickle.loads(ray.get(reference.content)))

    def preload(self, reference: ProblemReference, local_search: bool) -> None:
        self._local(reference).preload(local_search)

    def evaluate(self, reference: ProblemReference, designs: Designs) -> Floats:
        return self._local(reference).evaluate(designs)

    def improve(
        self, reference: ProblemReference, tasks: Sequence[LocalSearchTask], seconds: float
    ) -> list[LocalSearchResult]:
        return self._local(reference).improve(tasks, seconds)

    def run(self, reference: ProblemReference, spec: RunSpec) -> RunRecord:
        return record_of(spec, lambda: self._local(reference))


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
            return pickle.dumps(getattr(self.worker, method)(reference, *arguments))

    # The pool replaces a dead actor itself, since it must know which run to blame.
    options: dict[str, Any] = {"max_restarts": 0, "max_task_retries": 0, "enable_task_events": False}
    return ray.remote(num_cpus=1, **options)(AntpipeActor)
