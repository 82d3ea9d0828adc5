"""The checkpoints of an output folder's unfinished runs."""

import contextlib
import json
import shutil
import threading
from typing import NamedTuple

from pipeline.store.output import CHECKPOINTS, Output, StorageError
from pipeline.store.parquet import FORMAT_VERSION

_STATE = "state.pickle"


class Checkpoint(NamedTuple):
    run_id: str
    progress: dict[str, float]
    design_files: dict[str, bytes]  # Of the best design so far.
    state: bytes | None  # None leaves the last one in place.


class Checkpoints:
    """Any thread may call these."""

    def __init__(self, output: Output) -> None:
        self._output, self._folder = output, output.path / CHECKPOINTS
        self._lock, self._ended = threading.Lock(), set[str]()

    def keep(self, checkpoint: Checkpoint) -> None:
        progress = json.dumps({"format_version": FORMAT_VERSION} | checkpoint.progress, indent=1).encode()
        files = {**checkpoint.design_files, "progress.json": progress, _STATE: checkpoint.state}
        # A full disk is no reason to stop a search. It is reported when the results are written.
        with self._lock, contextlib.suppress(StorageError):
            for name, content in files.items():
                if content is not None and checkpoint.run_id not in self._ended:
                    self._output.write(f"{CHECKPOINTS}/{checkpoint.run_id}/{name}", content)

    def state(self, run_id: str) -> bytes | None:
        try:
            return (self._folder / run_id / _STATE).read_bytes()
        except OSError:
            return None

    def discard(self, run_id: str) -> None:
        """The run has ended. A checkpoint of it may still be on its way from an actor."""
        with self._lock:
            self._ended.add(run_id)
            shutil.rmtree(self._folder / run_id, ignore_errors=True)
            with contextlib.suppress(OSError):
                self._folder.rmdir()
