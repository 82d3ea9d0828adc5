"""A problem's files in one folder, from which it loads the same wherever that is moved."""

import json
from collections.abc import Mapping
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.problem.model import Problem
from hydraulics.problem_file.document import Document
from hydraulics.problem_file.loading import load_without_code

LIST = "files.json"


def copied_files(problem: Problem) -> dict[str, bytes]:
    """By relative path. The list comes last, so that a folder that has it is whole."""
    places = {name: f"{number}/{path.name}" for number, (name, path) in enumerate(problem.files.items())}
    contents = {places[name]: path.read_bytes() for name, path in problem.files.items()}
    return contents | {LIST: json.dumps(places, indent=1).encode()}


def load_copy(folder: Path, values: Mapping[str, float]) -> Problem:
    """It runs no code, so the user's own measures have these stored `values`."""
    try:
        moved = {name: folder / place for name, place in json.loads((folder / LIST).read_bytes()).items()}
        own = moved[""]
    except (OSError, ValueError, KeyError, AttributeError, TypeError):
        raise InputError(f"{folder}: the copy of the problem's files is missing or damaged.") from None
    return load_without_code(Document(own, moved=moved), values)
