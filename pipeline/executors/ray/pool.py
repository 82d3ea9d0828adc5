"""A pool of actors that grows with the cluster, replaces those that die, and retries their work."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import ray
from ray.exceptions import RayError, RayTaskError

from pipeline.executors.job import ClusterError, StoppedError
from pipeline.executors.ray.actor import ProblemReference, actor_class
from pipeline.store.output import StorageError
from pipeline.version import fingerprint

_MOST_CRASHES = 3
_MOST_FAILED_STARTS = 5
_RESIZE_SECONDS = 2.0
_POLL_SECONDS = 0.2
# Holding one more task than it works on keeps an actor busy while the driver writes results.
_QUEUE_DEPTH = 2


class LostWorkError(RuntimeError):
    """A task raised an error, or killed every actor that tried it."""


@dataclass(eq=False)
class Task:
    method: str
    reference: ProblemReference
    arguments: tuple[Any, ...]
    crashes: int = 0


@dataclass(eq=False)
class _Member:
    handle: Any
    node: str | None = None  # Known once it has answered.
    queue: deque[tuple[Any, Task | None]] = field(default_factory=deque)  # None stands for the greeting.
    problems: set[tuple[str, str]] = field(default_factory=set)


class Pool:
    def __init__(self, size: Callable[[], int], stopped: Callable[[], bool]) -> None:
        """`size` gives the number of actors wanted now, and `stopped` whether to give up waiting."""
        self._size, self._stopped = size, stopped
        self._actor = actor_class()
        self._members: list[_Member] = []
        self._resize_due = 0.0
        self._failed_starts = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for member in self._members:
            ray.kill(member.handle)

    @property
    def ready(self) -> int:
        return sum(member.node is not None for member in self._members)

    def wait_for_actors(self, patience: float) -> None:
        """Wait for all actors, or for those that have come `patience` seconds after the first."""
        deadline = None
        while not self._members or self.ready < len(self._members):
            if self._stopped():
                raise StoppedError
            deadline = deadline or (time.monotonic() + patience if self.ready else None)
            if deadline and time.monotonic() > deadline:
                return
            self._collect(deque())

    def results(self, tasks: Iterator[Task], count: int) -> Iterator[tuple[Task, Any]]:
        """Each of `count` tasks with its result or a `LostWorkError`, in the order in which they end."""
        retries: deque[Task] = deque()
        unsent, finished = count, list[tuple[Task, Any]]()
        while count:
            if self._stopped():
                yield from finished
                raise StoppedError
            working = [member for member in self._members if member.node is not None]
            for depth in range(_QUEUE_DEPTH):
                for member in working:
                    # The last tasks wait for whichever actor is free first.
                    if len(member.queue) == depth and len(retries) + unsent > depth * len(working):
                        unsent -= not retries
                        task = retries.popleft() if retries else next(tasks, None)
                        if task is None:
                            unsent = 0
                        else:
                            self._send(member, task)
            yield from finished
            count -= len(finished)
            finished = self._collect(retries) if count else []

    def _send(self, member: _Member, task: Task) -> None:
        message = pickle.dumps((task.method, task.reference._replace(content=None), task.arguments))
        # Passing a reference costs Ray some bookkeeping, so an actor that has only this problem gets none.
        has_it_open = member.problems == {task.reference[:2]} and task.method != "run"
        member.problems.add(task.reference[:2])
        member.queue.append((member.handle.work.remote(message, [] if has_it_open else [task.reference.content]), task))

    def _collect(self, retries: deque[Task]) -> list[tuple[Task, Any]]:
        """Wait a moment for replies. Work that was lost with an actor goes to `retries`."""
        self._resize()
        waiting = {member.queue[0][0]: member for member in self._members if member.queue}
        if not waiting:
            time.sleep(_POLL_SECONDS)
        replies = ray.wait(list(waiting), timeout=_POLL_SECONDS)[0] if waiting else []
        if replies and len(waiting) > 8:
            replies = ray.wait(list(waiting), num_returns=len(waiting), timeout=0)[0]
        finished = []
        for reply in replies:
            member = waiting[reply]
            _, task = member.queue.popleft()
            try:
                answer = ray.get(reply)
            except RayError as error:
                if task is not None and isinstance(error, RayTaskError):
                    if isinstance(error.cause, StorageError):
                        raise error.cause from None
                    member.problems.clear()  # It may have failed to open the problem.
                    lost = LostWorkError(repr(error.cause))
                    lost.add_note(str(error))  # The traceback in the actor.
                    finished.append((task, lost))
                else:
                    finished += self._drop_dead(member, task, error, retries)
            else:
                if task is None:
                    self._admit(member, *answer)
                else:
                    finished.append((task, pickle.loads(answer)))
        return finished

    def _resize(self) -> None:
        if time.monotonic() < self._resize_due:
            return
        self._resize_due = time.monotonic() + _RESIZE_SECONDS
        for _ in range(self._size() - len(self._members)):
            member = _Member(self._actor.remote())
            member.queue.append((member.handle.greet.remote(), None))
            self._members.append(member)

    def _admit(self, member: _Member, version: str, node: str, address: str) -> None:
        if version != f"antpipe {fingerprint()}":
            raise ClusterError(
                f"The node {address} has {version}, but this machine has antpipe {fingerprint()}. "
                "Install the same version on every node, then finish with `antpipe resume`."
            )
        member.node, self._failed_starts = node, 0

    def _drop_dead(
        self, member: _Member, task: Task | None, error: RayError, retries: deque[Task]
    ) -> list[tuple[Task, Any]]:
        """Drop a dead actor. Only the task that it was working on is blamed, and only if its node lives."""
        if self._stopped():  # The signal that stops the driver may have ended Ray as well.
            raise StoppedError
        ray.kill(member.handle)
        self._members.remove(member)
        self._resize_due = 0.0
        retries.extend(queued for _, queued in member.queue if queued is not None)
        cause = " ".join(str(error).split())
        if task is None:
            self._failed_starts += 1
            if self._failed_starts > _MOST_FAILED_STARTS + len(self._members):
                raise ClusterError(f"Ray cannot start an actor: {cause}")
            return []
        nodes = ray.nodes()  # type: ignore[no-untyped-call]
        task.crashes += any(node["NodeID"] == member.node and node["Alive"] for node in nodes)
        if task.crashes < _MOST_CRASHES:
            retries.appendleft(task)
            return []
        detail = cause.rpartition("Worker exit detail: ")[2]
        message = f"Its actor died {task.crashes} times, as when EPANET crashes. Ray says: {detail}"
        return [(task, LostWorkError(message))]
