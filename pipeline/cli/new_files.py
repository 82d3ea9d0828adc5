"""The folder that a command's -o names."""

from collections.abc import Iterable
from pathlib import Path

from hydraulics.errors import InputError


def claim_folder(folder: Path, names: Iterable[str]) -> None:
    """Make it, unless it has one of these files."""
    if taken := next((folder / name for name in names if (folder / name).exists()), None):
        raise InputError(f"{taken}: exists already, and antpipe overwrites nothing. Choose another folder with -o.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}. Choose another place with -o.") from None
