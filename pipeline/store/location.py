"""Where results go, and how such places are shown."""

from pathlib import Path


def results_base() -> Path:
    """The working folder, unless that is the copy which Ray makes for a job and deletes afterwards."""
    here = Path.cwd()
    return Path.home() / "antpipe" if {"runtime_resources", "working_dir_files"} <= set(here.parts) else here


def runs_folder() -> Path:
    return results_base() / "runs"


def shown(path: Path) -> str:
    """A path as a user would type it here."""
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else str(path)
