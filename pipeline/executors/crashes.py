"""Remembering that a run crashed the driver, so that `antpipe resume` does not crash in the same way."""

import contextlib
import faulthandler
import sys
from collections.abc import Iterator
from pathlib import Path


def crashed_before(log: Path) -> bool:
    return log.is_file() and log.stat().st_size > 0


@contextlib.contextmanager
def noting_crashes(log: Path) -> Iterator[None]:
    """A crash in compiled code leaves its traceback in `log`. Being killed leaves nothing."""
    enabled_before = faulthandler.is_enabled()
    with log.open("a") as file:
        faulthandler.enable(file, all_threads=False)
        try:
            yield
        finally:
            faulthandler.disable()
            if enabled_before and sys.__stderr__ is not None:
                faulthandler.enable(sys.__stderr__)
