"""Running the command line while watching its time and memory from outside."""

import contextlib
import subprocess
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from benchmarks.setting import ANTPIPE


@dataclass
class Watched:
    """The driver is the command's own process and its MLflow logger. Times are from the epoch."""

    began: float = field(default_factory=time.time)
    ended: float = 0.0
    ray_up: float = 0.0
    megabytes: float = 0.0
    processor_seconds: dict[str, float] = field(default_factory=dict)
    output: str = ""


def watch(folder: Path, *words: str) -> Watched:
    seen = Watched()
    command = psutil.Popen(
        [ANTPIPE[0], "-u", *ANTPIPE[1:], *words],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )

    def read() -> None:
        for line in command.stdout:
            seen.output += line
            if "Ray actor" in line:  # It is printed as soon as the cluster answers.
                seen.ray_up = time.time()
        seen.ended = time.time()

    reader = threading.Thread(target=read)
    reader.start()
    driver = {"main": command}
    while reader.is_alive():
        with contextlib.suppress(psutil.Error):
            if len(driver) == 1:
                for child in command.children():
                    if "pipeline.tracking.process" in child.cmdline():
                        driver["logger"] = child
            seen.megabytes = max(seen.megabytes, sum(process.memory_info().rss for process in driver.values()) / 1e6)
            seen.processor_seconds = {name: sum(process.cpu_times()[:2]) for name, process in driver.items()}
        reader.join(0.1)
    if command.wait() not in (0, 1):
        raise RuntimeError(seen.output)
    return seen
