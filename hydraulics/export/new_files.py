"""Writing a set of new files: all of them, or none."""

import contextlib
import errno
import os
from collections.abc import Mapping
from pathlib import Path

FULL_DISK = (errno.ENOSPC, errno.EDQUOT)


def write_new_files(files: Mapping[Path, bytes]) -> None:
    """Overwrites nothing. After an error or Ctrl-C, what was made is removed, since it would block a second try."""
    with contextlib.ExitStack() as undo:
        for path, content in files.items():
            try:
                make_folder(path.parent, undo)
                with path.open("xb") as file:
                    undo.callback(_remove_file, path)
                    file.write(content)
            except OSError as error:
                advice = "No file was kept. Put that right and try again, or choose another place."
                raise OSError(error.errno, f"{path}: cannot be written: {cause_of(error)}. {advice}") from None
        undo.pop_all()


def make_folder(folder: Path, undo: contextlib.ExitStack) -> None:
    """Make it and any missing parents. Closing `undo` removes those that were made, if they are empty."""
    for place in (*reversed(folder.parents), folder):
        if not place.is_dir():
            place.mkdir(exist_ok=True)
            undo.callback(_remove_folder, place)


def is_taken(path: Path) -> bool:
    """A link that leads nowhere takes its name too."""
    return os.path.lexists(path)


def cause_of(error: OSError) -> str:
    return "the disk is full" if error.errno in FULL_DISK else str(error.strerror or error)


def _remove_file(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _remove_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
