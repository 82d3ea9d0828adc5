"""The process that copies an output folder to MLflow. Its input is the settings, news, run IDs and a last word."""

import contextlib
import gc
import json
import os
import queue
import sys
import threading
import time
from collections import deque
from pathlib import Path

from filelock import FileLock

from hydraulics.errors import InputError
from pipeline.store.output import WORK_FOLDER, Output
from pipeline.store.runs import News
from pipeline.store.settings import TrackingConfig
from pipeline.tracking.backoff import ServerBusy, wait_when_asked
from pipeline.tracking.causes import NO_ANSWER, cause_of
from pipeline.tracking.database import require_driver
from pipeline.tracking.location import artifact_root, is_database
from pipeline.tracking.tracker import COMPLETE, STOPPED

# While a server answers with errors, the wait between tries doubles from the first of these to the second.
_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2.0, 60.0
# Tries in a row after the last run, before the rest is left to `antpipe resume`.
_LAST_TRIES = 2


def _listen(lines: "queue.SimpleQueue[str]", runs_are_over: threading.Event) -> None:
    while line := sys.stdin.buffer.readline().decode("ascii").strip():
        lines.put(line)
        if line in (COMPLETE, STOPPED):
            runs_are_over.set()
    os._exit(1)  # The driver is gone, and nothing may outlive it.


def copy_to_mlflow(
    output: Output, lines: "queue.SimpleQueue[str]", runs_are_over: threading.Event
) -> tuple[str | None, str | None]:
    """Returns the experiment's ID, and the error that kept the copy from being whole."""
    tracking = TrackingConfig.model_validate(json.loads(lines.get()))
    if is_database(uri := str(tracking.uri)):
        try:
            require_driver(uri)
        except InputError as error:  # No retry would mend this.
            return None, str(error)
    root = artifact_root(uri)  # It may be relative to the driver's working folder.
    os.chdir(output.path / WORK_FOLDER)  # MLflow may leave an mlruns folder where it runs.
    from pipeline.tracking.mirror import Mirror

    wait_when_asked(runs_are_over)
    gc.freeze()  # Or the collector would walk all of MLflow's modules again every few runs.
    mirror: Mirror | None = None
    waiting: deque[str] = deque()
    running: dict[str, News] = {}  # The latest news of each run.
    last_word, failures, pause = None, 0, _RETRY_SECONDS
    while True:
        try:
            # A new mirror asks the store what it has, so a call that failed halfway is not repeated.
            mirror = mirror or Mirror(output, tracking, root)
            while running:
                mirror.log_news(running.popitem()[1])
            while waiting and not running:
                mirror.log_run(waiting[0])
                waiting.popleft()
                failures, pause = 0, _RETRY_SECONDS
                mirror.log_progress()
                last_word = _read(lines, waiting, running, 0) or last_word
            mirror.log_progress()
            if last_word is not None and not waiting:
                mirror.close(complete=last_word == COMPLETE)
                return mirror.experiment_id, None
        except ServerBusy as error:
            return None, str(error)
        except Exception as error:  # MLflow passes on the errors of whichever database or server it uses.
            mirror, failures = None, failures + (last_word is not None)
            cause = cause_of(error, uri)
            if failures >= _LAST_TRIES:
                return None, cause
            time.sleep(_RETRY_SECONDS)
            runs_are_over.wait(pause - _RETRY_SECONDS)
            pause = _RETRY_SECONDS if cause == NO_ANSWER else min(2 * pause, _LONGEST_RETRY_SECONDS)
        is_idle = mirror is not None and not (waiting or running) and last_word is None
        last_word = _read(lines, waiting, running, _RETRY_SECONDS if is_idle else 0) or last_word


def _read(
    lines: "queue.SimpleQueue[str]", waiting: deque[str], running: dict[str, News], patience: float
) -> str | None:
    """Take in all that has come. Returns the last word, if that has."""
    with contextlib.suppress(queue.Empty):
        while True:
            line, patience = lines.get(patience > 0, patience), 0
            if line in (COMPLETE, STOPPED):
                return line
            if line.startswith("["):
                news = News(*json.loads(line))
                running[news.row["run_id"]] = news
            else:
                running.pop(line, None)
                waiting.append(line)
    return None


def main() -> None:
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    runs_are_over = threading.Event()
    threading.Thread(target=_listen, args=(lines, runs_are_over), daemon=True).start()
    output = Output.open(Path(sys.argv[1]))
    with FileLock(output.path / WORK_FOLDER / "tracking.lock"):
        experiment_id, error = copy_to_mlflow(output, lines, runs_are_over)
    sys.stdout.flush()
    sys.stdout.buffer.write(b"\n" + json.dumps({"experiment_id": experiment_id, "error": error}).encode("ascii"))
    sys.stdout.buffer.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
