"""The folder that a command's -o names."""

import contextlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.export.new_files import cause_of, is_taken, make_folder, write_new_files


def claim_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that has one of these files, or that cannot be made. This leaves nothing on the disk."""
    if taken := next((folder / name for name in names if is_taken(folder / name)), None):
        raise InputError(f"{taken}: exists already, and antpipe overwrites nothing. Choose another folder with -o.")
    try:
        with contextlib.ExitStack() as undo:
            make_folder(folder, undo)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {cause_of(error)}. Choose another place with -o.") from None


def fill_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all the files, or none."""
    write_new_files({folder / name: content for name, content in files.items()})
