"""A problem file with some of its limits changed: a line to paste, the whole file, and the problem that it gives."""

import copy
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import yaml

from hydraulics.errors import InputError
from hydraulics.network.reading import BUNDLED_PREFIX
from hydraulics.problem.model import Problem
from hydraulics.problem_file.document import Document
from hydraulics.problem_file.loading import load_document

# The new value of some keys, each by the place of its load case, or by None for a key of the whole problem.
Changes = Mapping[tuple[int | None, str], dict[str, Any]]
_NULL = "tag:yaml.org,2002:null"


class _Dumper(yaml.SafeDumper):
    """Every value of a problem file is read as text, so only one that could be taken for none needs quotes."""

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        first: [each for each in resolvers if each[0] == _NULL]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def _dumped(content: object, *, in_one_line: bool) -> str:
    flow = True if in_one_line else None
    return str(
        yaml.dump(content, None, _Dumper, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=math.inf)
    )


def quoted(name: str) -> str:
    """An ID as it is written in a problem file."""
    return _dumped([name], in_one_line=True).strip()[1:-1]


def line(key: str, value: dict[str, Any]) -> str:
    return f"{key}: {_dumped(value, in_one_line=True).strip()}"


def _as_typed(section: Mapping[str, Any], key: str) -> str:
    return next((typed for typed in section if typed.lower() == key), key)


def _section(content: dict[str, Any], case: int | None) -> dict[str, Any]:
    return content if case is None else content[_as_typed(content, "cases")][case]


def with_entries(problem: Problem, case: int | None, key: str, entries: Mapping[str, str]) -> dict[str, Any]:
    """What the problem file gives a key, with these entries added. They come last, so they win."""
    section = _section(problem.stated, case)
    stated = section.get(_as_typed(section, key), {})
    stated = stated if isinstance(stated, dict) else {"default": stated}
    return {name: value for name, value in stated.items() if name not in entries} | dict(entries)


def without_outages(problem: Problem, case: int, links: list[str]) -> dict[str, Any]:
    """What the problem file gives `outage`, with these links excluded too."""
    section = _section(problem.stated, case)
    stated = section[_as_typed(section, "outage")]
    if not isinstance(stated, dict):
        stated = {} if str(stated).lower() == "all" else {"ids": stated}
    excluded = stated.get(key := _as_typed(stated, "exclude"), [])
    return {**stated, key: [*([excluded] if isinstance(excluded, str) else excluded), *links]}


def _changed(problem: Problem, changes: Changes) -> dict[str, Any]:
    content = copy.deepcopy(problem.stated)
    for (case, key), value in changes.items():
        section = _section(content, case)
        section[_as_typed(section, key)] = value
    return content


def restated(problem: Problem, changes: Changes) -> Problem:
    """Raises InputError if a file that the problem names has changed since it was read."""
    own_file = problem.files.get("", problem.network.name)
    document = Document(Path(own_file), _dumped(_changed(problem, changes), in_one_line=False), problem.files)
    loaded = load_document(document, measures={name: problem.measures[name] for name in problem.own_measures})
    for path, sha256 in problem.input_hashes.items():
        if path != str(own_file) and loaded.input_hashes.get(path) != sha256:
            raise InputError(f"{path}: has changed since the search began.")
    return loaded


def file_text(problem: Problem) -> str:
    """A problem file that gives this problem wherever it is saved, since it names its files by their whole paths."""
    paths = {name: str(path) for name, path in problem.files.items() if name and not name.startswith(BUNDLED_PREFIX)}

    def located(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: each if key.lower() == "name" else located(each) for key, each in value.items()}
        return list(map(located, value)) if isinstance(value, list) else paths.get(value, value)

    return _dumped(located(problem.stated), in_one_line=False)
