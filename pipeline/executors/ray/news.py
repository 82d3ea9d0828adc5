"""Passing the news and the checkpoints of runs from their actors to the driver, through the cluster's key-value store.

An actor answers no call while it works, and an actor for these alone would slow every start.
"""

import contextlib
import pickle
import threading
from collections.abc import Iterator

import ray
from ray.experimental import internal_kv

from pipeline.running.run import Watchers
from pipeline.store.checkpoints import Checkpoint
from pipeline.store.runs import News

_POLL_SECONDS = 1.0


def _namespace() -> bytes:
    return f"antpipe-{ray.get_runtime_context().get_job_id()}".encode()


def post_news(news: News) -> None:
    _post(f"{news.row['run_id']}-news", news)


def post_checkpoint(checkpoint: Checkpoint) -> None:
    _post(f"{checkpoint.run_id}-checkpoint", checkpoint)


def _post(key: str, message: News | Checkpoint) -> None:
    with contextlib.suppress(Exception):  # Neither is a reason to stop, and the pool notices a lost cluster.
        internal_kv._internal_kv_put(key.encode(), pickle.dumps(message), namespace=_namespace())


@contextlib.contextmanager
def relaying(watchers: Watchers) -> Iterator[None]:
    ended, namespace = threading.Event(), _namespace()

    def relay() -> None:
        while not ended.wait(_POLL_SECONDS):
            with contextlib.suppress(Exception):
                for key in internal_kv._internal_kv_list(b"run-", namespace=namespace):
                    message = pickle.loads(internal_kv._internal_kv_get(key, namespace=namespace))
                    internal_kv._internal_kv_del(key, namespace=namespace)
                    if receiver := watchers.keeper if isinstance(message, Checkpoint) else watchers.listener:
                        receiver(message)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(_POLL_SECONDS)  # Ray must not be shut down in the middle of a call.
