"""Ctrl-C as a request to stop at the next safe moment."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A wrapper such as `timeout` passes on a signal that its whole process group also gets.
_ECHO_SECONDS = 0.5


class _Abandoned(KeyboardInterrupt):
    """The first request, where there is no work to lose."""


class Interrupts:
    """The first Ctrl-C, or a scheduler's SIGTERM, sets `requested`. The second stops at once."""

    def __init__(self, acknowledge: Callable[[], None] = lambda: None) -> None:
        self.requested = False
        self._acknowledge = acknowledge
        self._abandoning = self._shielded = False
        self._requested_at = 0.0
        self._previous = {number: signal.getsignal(number) for number in _SIGNALS}
        self._allowed = threading.current_thread() is threading.main_thread()

    def __enter__(self) -> Self:
        self._listen()
        return self

    @contextlib.contextmanager
    def abandoning(self) -> Iterator[None]:
        """A request leaves this block at once. For a library's slow start, which may take the signals."""
        self._abandoning = True
        try:
            yield
        except _Abandoned:
            pass
        finally:
            self._abandoning = False
            self._listen()

    @contextlib.contextmanager
    def shielded(self) -> Iterator[None]:
        """Not even a second Ctrl-C leaves this block. For a short clean-up."""
        self._shielded = True
        try:
            yield
        finally:
            self._shielded = False

    def _listen(self) -> None:
        for number in _SIGNALS if self._allowed else ():
            signal.signal(number, self._handle)

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items() if self._allowed else ():
            signal.signal(number, handler or signal.SIG_DFL)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if not self.requested:
            self.requested, self._requested_at = True, time.monotonic()
            self._acknowledge()
            if self._abandoning:
                raise _Abandoned
        elif not self._shielded and time.monotonic() - self._requested_at > _ECHO_SECONDS:
            raise KeyboardInterrupt
