"""`antpipe ui`."""

import argparse
import signal
from contextlib import suppress
from pathlib import Path

from hydraulics.errors import InputError
from pipeline.cli import DONE, NOT_MET
from pipeline.store.output import Output
from pipeline.store.passwords import without_password
from pipeline.tracking.location import DEFAULT_EXPERIMENT, experiments_page, store_uri, with_password
from pipeline.tracking.ui import serving


def main(arguments: argparse.Namespace) -> int:
    settings: dict[str, str | None] = {"tracking.uri": None, "tracking.experiment": DEFAULT_EXPERIMENT}
    for word in arguments.words:
        key, _, value = word.partition("=")
        if key in settings:
            settings[key] = value
        elif "://" not in word and Path(word).is_dir():  # An output folder knows where it was logged.
            tracking = Output.open(Path(word)).plan.tracking
            settings = {"tracking.uri": tracking.uri, "tracking.experiment": tracking.experiment}
        else:
            raise InputError(f"'{word}': antpipe ui takes an output folder, tracking.uri= and tracking.experiment=.")
    uri = store_uri(settings["tracking.uri"])
    if uri.startswith(("http://", "https://")):
        print(f"That store has its own server: {experiments_page(without_password(uri))}")
        return DONE
    uri = with_password(uri)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    print("Starting the MLflow UI...", flush=True)
    with (
        suppress(KeyboardInterrupt),
        serving(uri, str(settings["tracking.experiment"]), arguments.port) as (link, server),
    ):
        print(f"Open {link}\nPress Ctrl-C to stop.", flush=True)
        return NOT_MET if server.wait() else DONE
    return DONE
