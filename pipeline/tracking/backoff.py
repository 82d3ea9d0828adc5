"""Waiting as long as a tracking server asks, when it limits the rate of requests."""

import contextlib
import math
import threading
import time
from typing import Any, Self

from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

_TOO_MANY_REQUESTS, _UNAVAILABLE = 429, 503
# Where the server asks for less, or names no time, the wait doubles from the first of these to the second.
_FIRST_SECONDS, _LONGEST_SECONDS = 0.5, 60.0
# Once the runs are over someone is waiting for the command, so one request may be put off for only this long.
_PATIENCE_SECONDS = 60.0


class ServerBusy(BaseException):
    """The server asks for a longer wait than is left. It is no Exception, since MLflow would catch that and go on."""


def wait_when_asked(runs_are_over: threading.Event) -> None:
    """Make MLflow repeat each request that is put off. The server has not acted on it, so no run is logged twice.

    MLflow's own setting for retries also covers requests that may have arrived, so it has to stay at 0.
    """
    from mlflow.utils import request_utils

    class PatientRetry(Retry):
        refusals, waited_at_the_end = 0, 0.0

        def increment(self, *arguments: Any, **named: Any) -> Self:
            if not _is_put_off(named.get("response")):
                return super().increment(*arguments, **named)
            again = self.new()
            again.refusals, again.waited_at_the_end = self.refusals + 1, self.waited_at_the_end
            return again

        def sleep(self, response: BaseHTTPResponse | None = None) -> None:
            if response is None or not _is_put_off(response):
                super().sleep(response)
                return
            asked = 0.0
            with contextlib.suppress(InvalidHeader):
                asked = self.get_retry_after(response) or 0.0
            seconds = max(asked, min(_FIRST_SECONDS * 2 ** min(self.refusals - 1, 20), _LONGEST_SECONDS))
            due = time.monotonic() + seconds
            runs_are_over.wait(min(seconds, threading.TIMEOUT_MAX))
            left = max(due - time.monotonic(), 0.0)
            self.waited_at_the_end += left
            if self.waited_at_the_end > _PATIENCE_SECONDS:
                raise ServerBusy(_complaint(response.status, asked))
            time.sleep(left)

    request_utils.Retry = PatientRetry  # type: ignore[attr-defined]


def _is_put_off(response: BaseHTTPResponse | None) -> bool:
    if response is None:
        return False
    return response.status == _TOO_MANY_REQUESTS or (
        response.status == _UNAVAILABLE and "Retry-After" in response.headers
    )


def _complaint(status: int, asked: float) -> str:
    state = "limits the rate of requests" if status == _TOO_MANY_REQUESTS else "is unavailable"
    return f"the server {state} (HTTP {status})" + (f", and asks for a wait of {math.ceil(asked):,} s" if asked else "")
