"""The `antpipe` command. Each subcommand is a module with a `main`, imported only when it is called."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from pipeline.cli.parser import parse

DONE, NOT_MET, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
# Python's last collection of Numba's and MLflow's objects takes half a second, and frees nothing that matters.
atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    # Work is split between processes, so a BLAS thread pool would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # An ID must not crash a terminal that lacks its letters.
    arguments = parse(list(sys.argv[1:] if argv is None else argv))

    from hydraulics.errors import InputError

    try:
        code: int = importlib.import_module(f"pipeline.cli.{arguments.command}_command").main(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"antpipe: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("antpipe: stopped.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_MET
    except OSError as error:
        print(f"antpipe: {error if error.filename else error.strerror or error}", file=sys.stderr)
        return NOT_MET
    return code
