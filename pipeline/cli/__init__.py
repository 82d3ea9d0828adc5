"""The `antpipe` command. Each subcommand is a module with a `main`, imported only when it is called."""

import argparse
import atexit
import codecs
import contextlib
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from pipeline.cli.parser import parse
from pipeline.store.passwords import message_without_passwords

DONE, NOT_MET, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
# Python's last collection of Numba's and MLflow's objects takes half a second, and frees nothing that matters.
atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    # Work is split between processes, so a BLAS thread pool would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    codecs.register_error("antpipe", _for_any_terminal)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="antpipe")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parsed(words)

    from hydraulics.errors import InputError

    try:
        code = _carry_out(arguments, words)
        sys.stdout.flush()
    except InputError as error:
        _complain(f"antpipe: {error}\n", words)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("antpipe: stopped.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_MET
    except OSError as error:
        _complain(f"antpipe: {error if error.filename else error.strerror or error}\n", words)
        return NOT_MET
    return code


def _for_any_terminal(error: UnicodeError) -> tuple[str | bytes, int]:
    """A path gets back the bytes that it was typed with. An ID whose letters the terminal lacks is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)


def _parsed(words: list[str]) -> argparse.Namespace:
    complaints = io.StringIO()  # argparse quotes the words that it does not know, with any password in them.
    try:
        with contextlib.redirect_stderr(complaints):
            return parse(words)
    finally:
        _complain(complaints.getvalue(), words)


def _carry_out(arguments: argparse.Namespace, words: list[str]) -> int:
    command = importlib.import_module(f"pipeline.cli.{arguments.command}_command")
    try:
        return int(command.main(arguments))
    except OSError:
        raise
    except Exception as error:
        from pipeline.experiments.diagnosis import raise_if_damaged

        raise_if_damaged(error, arguments.command, words)
        raise


def _complain(text: str, words: list[str]) -> None:
    if text:
        sys.stderr.write(message_without_passwords(text, [*words, os.environ.get("MLFLOW_TRACKING_URI", "")]))
