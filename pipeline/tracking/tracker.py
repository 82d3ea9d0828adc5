"""The driver's handle on the process that copies its results to MLflow.

A process of its own keeps MLflow's slow import, its retries and its output away from the search. Both pipes carry
only ASCII, with other text escaped as JSON, so the system's code page does not matter.
"""

import contextlib
import json
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from pipeline.store.output import Output
from pipeline.store.passwords import with_escaped_password
from pipeline.store.runs import News
from pipeline.tracking.location import MLFLOW_ENVIRONMENT
from pipeline.tracking.paths import environment_with_absolute_paths

COMPLETE, STOPPED = "complete", "stopped"
# After Ctrl-C, what is not logged by then is left to `antpipe resume`.
_HURRIED_SECONDS = 12.0


@dataclass(frozen=True)
class TrackingOutcome:
    experiment_id: str | None
    error: str | None


class Tracker:
    """Nothing here waits for MLflow, until `finish`."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        tracking = self._output.plan.tracking
        if tracking.enabled:
            # The mirror checks what arrived before it retries. A blind retry could create a run twice.
            limits = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
            # MLflow stores paths as text. Where the code page is ASCII, their other bytes are most likely UTF-8.
            encoding = {"PYTHONUTF8": "1"} if sys.getfilesystemencoding() == "ascii" else {}
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pipeline.tracking.process", str(self._output.path)],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                env=limits | environment_with_absolute_paths() | MLFLOW_ENVIRONMENT | encoding,
                start_new_session=True,
            )  # fmt: skip
            self._lines.put(json.dumps(tracking.model_dump() | {"uri": with_escaped_password(str(tracking.uri))}))
            threading.Thread(target=self._feed, args=(self._process,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            assert self._process.stdout is not None
            self._process.stdout.close()

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        with contextlib.suppress(OSError), process.stdin:
            while (line := self._lines.get()) is not None:
                process.stdin.write(f"{line}\n".encode("ascii"))
                process.stdin.flush()

    def add(self, run_id: str) -> None:
        if self._process is not None:
            self._lines.put(run_id)

    def report(self, news: News) -> None:
        """Any thread may call this."""
        self._lines.put(json.dumps(news))

    def finish(self, *, complete: bool, hurried: Callable[[], bool]) -> TrackingOutcome | None:
        if self._process is None:
            return None
        self._lines.put(COMPLETE if complete else STOPPED)
        deadline = None
        while self._process.poll() is None:
            deadline = deadline or (time.monotonic() + _HURRIED_SECONDS if hurried() else None)
            if deadline and time.monotonic() > deadline:
                return TrackingOutcome(None, "logging was interrupted")
            time.sleep(0.02)
        assert self._process.stdout is not None
        try:
            answer = json.loads(self._process.stdout.read().splitlines()[-1])
        except (IndexError, ValueError):
            return TrackingOutcome(None, f"the logging process ended with code {self._process.returncode}")
        return TrackingOutcome(answer["experiment_id"], answer["error"])
