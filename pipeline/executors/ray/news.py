"""Passing the news of runs from their actors to the driver, through the cluster's key-value store.

An actor answers no call while it works, and an actor for the news alone would slow every start.
"""

import contextlib
import pickle
import threading
from collections.abc import Iterator

import ray
from ray.experimental import internal_kv

from pipeline.running.live import Listener
from pipeline.store.runs import News

_POLL_SECONDS = 1.0


def _namespace() -> bytes:
    return f"antpipe-{ray.get_runtime_context().get_job_id()}".encode()


def post(news: News) -> None:
    internal_kv._internal_kv_put(news.row["run_id"].encode(), pickle.dumps(news), namespace=_namespace())


@contextlib.contextmanager
def relaying(listener: Listener | None) -> Iterator[None]:
    ended, namespace = threading.Event(), _namespace()

    def relay(listener: Listener) -> None:
        while not ended.wait(_POLL_SECONDS):
            with contextlib.suppress(Exception):  # The news is no reason to stop, and the pool notices a lost cluster.
                for key in internal_kv._internal_kv_list(b"run-", namespace=namespace):
                    listener(pickle.loads(internal_kv._internal_kv_get(key, namespace=namespace)))
                    internal_kv._internal_kv_del(key, namespace=namespace)

    thread = threading.Thread(target=relay, args=(listener,), daemon=True)
    if listener is not None:
        thread.start()
    try:
        yield
    finally:
        ended.set()
        if listener is not None:
            thread.join(_POLL_SECONDS)  # Ray must not be shut down in the middle of a call.
