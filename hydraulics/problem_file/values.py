"""The grammar that a problem file's keys share: times, selections of links, and a value for each element."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from hydraulics.arrays import Flags
from hydraulics.errors import InputError, suggestion
from hydraulics.inputs.names import Names
from hydraulics.inputs.numbers import is_number, parse_typed
from hydraulics.network.model import Network
from hydraulics.problem_file.context import Context

_TABLE_FILE = re.compile(r"\.(csv|tsv|txt|xlsx|xlsm|xls)$", re.IGNORECASE)
Value = TypeVar("Value")
Convert = Callable[[float, str], Value]


def names_a_file(limit: str) -> bool:
    return bool(_TABLE_FILE.search(limit)) or (not is_number(limit) and "/" in limit)


def converted(text: str, convert: Convert[Value]) -> Value:
    quantity = parse_typed(text)
    return convert(quantity.value, quantity.unit)


def percentage(text: str) -> float:
    """As a share from 0 to 1."""
    typed = parse_typed(text)
    if not 0 <= typed.value <= 100 or (typed.unit != "%" and (typed.unit or typed.value)):
        raise InputError(f"'{text}' must be a percentage from 0% to 100%, with its sign.")
    return typed.value / 100


def by_element(values: dict[str, str], names: Names, convert: Convert[Value]) -> dict[int, Value]:
    """A value for each element named. An ID wins over a pattern, and a later pattern over an earlier."""
    ordered = sorted(values, key=lambda pattern: not names.is_pattern(pattern))
    return {index: converted(values[pattern], convert) for pattern in ordered for index in names.select([pattern])}


def with_default(given: dict[str, str], covered: Flags, names: Names, convert: Convert[Value]) -> dict[int, Value]:
    """As `by_element`, but the other elements in `covered` take the key `default`."""
    values = dict(given)
    default = _taken(values, "default", names)
    defaults = {} if default is None else dict.fromkeys(np.flatnonzero(covered).tolist(), converted(default, convert))
    return defaults | by_element(values, names, convert)


def by_junction(
    given: dict[str, str], covered: Flags, context: Context, convert: Convert[Value],
    read: Callable[[Path], dict[int, Value]],
) -> dict[int, Value]:  # fmt: skip
    """As `with_default`, but a file may list values too. They win over the default, and lose to IDs and patterns."""
    values, names = dict(given), context.network.junction_names
    default, file = _taken(values, "default", names), _taken(values, "file", names)
    if default is not None and file is None and names_a_file(default):
        default, file = None, default
    found = with_default({} if default is None else {"default": default}, covered, names, convert)
    return found | ({} if file is None else read(context.file(file))) | by_element(values, names, convert)


def _taken(values: dict[str, str], key: str, names: Names) -> str | None:
    """Remove a key that is not an ID from the values, and return its value."""
    typed = next((name for name in values if name == key or (name.lower() == key and name not in names)), None)
    return None if typed is None else values.pop(typed)


def selected_links(network: Network, names: Names, ids: list[str], tags: list[str], exclude: list[str]) -> list[int]:
    """Those of `names` that have one of these IDs or tags, in the order given."""
    links = names.select(ids)
    for tag in tags:
        tagged = [link for link in names.indices if network.links.tags[link].casefold() == tag.casefold()]
        if not tagged:
            raise InputError(f"no {names.kind} has the tag '{tag}'.{suggestion(tag, set(network.links.tags))}")
        links += tagged
    excluded = set(names.select(exclude))
    if selected := [link for link in dict.fromkeys(links) if link not in excluded]:
        return selected
    raise InputError(f"selects no {names.kind}.")
