"""A YAML file as plain text values that remember their lines."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from hydraulics import ceilings
from hydraulics.errors import InputError
from hydraulics.inputs.text import LINE_END, decode, read_bytes

Key = tuple[str | int, ...]
_NULLS = ("", "~", "null", "Null", "NULL")
# Text copied from a web page has no-break spaces where YAML needs plain ones.
_PASTED_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \u00a0]+", re.MULTILINE)
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Document:
    """Every scalar stays text, so that the IDs 007, 1e3 and NO are kept as typed."""

    def __init__(self, path: Path, text: str | None = None, moved: Mapping[str, Path] | None = None) -> None:
        """Read the file at `path`, or take `text` as if it were saved there.

        `moved` says where the files that it names are, if they are not where it says.
        """
        self.path, self.moved = path, moved or {}
        self._lines: dict[str, int] = {}
        self._values_left = ceilings.PROBLEM_FILE_VALUES
        if text is None:
            text = LINE_END.sub("\n", decode(read_bytes(path, ceilings.PROBLEM_FILE_BYTES), str(path)).content)
        text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
        try:
            self._check_size(text)
            root = yaml.compose(text, _LOADER)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, text) from None
        except yaml.YAMLError as error:
            raise InputError(f"{path}: is not YAML: {error}") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path}: is not a problem file, which has keys such as `network:` and `cases:`.")
        self.content = self._mapping(root, ())

    def error(self, key: Key, message: str) -> InputError:
        parents = (_spelled(key[:length]).lower() for length in range(len(key), 0, -1))
        line = next((self._lines[parent] for parent in parents if parent in self._lines), None)
        place = f"{self.path}, line {line}" if line else str(self.path)
        return InputError(f"{place}: {_spelled(key)}: {message}" if key else f"{place}: {message}")

    @contextlib.contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Blame this key for an input error."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(str(self.path)):
                raise
            raise self.error(key, str(error)) from None

    def _check_size(self, text: str) -> None:
        """Count the values that aliases would expand to, and the nesting, without expanding anything."""
        total, anchored = 0, dict[str, int]()
        open_collections: list[tuple[str | None, int]] = []
        for event in yaml.parse(text, _LOADER):
            if isinstance(event, yaml.AliasEvent):
                total += anchored.get(str(event.anchor), 1)
            elif isinstance(event, yaml.CollectionStartEvent):
                open_collections.append((event.anchor, total))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = open_collections.pop()
                anchored[str(anchor)] = total - before
            total += 1
            if total > ceilings.PROBLEM_FILE_VALUES:
                raise self.error((), f"expands to more than the limit of {ceilings.PROBLEM_FILE_VALUES:,} values.")
            self._check_depth(len(open_collections))

    def _check_depth(self, depth: int) -> None:
        if depth > ceilings.PROBLEM_FILE_DEPTH:
            raise self.error((), f"is nested deeper than the limit of {ceilings.PROBLEM_FILE_DEPTH} levels.")

    def _plain(self, node: yaml.Node, key: Key) -> object:
        self._check_depth(len(key))  # An alias inside its own anchor nests without end.
        self._values_left -= 1
        if self._values_left < 0:
            raise self.error((), f"expands to more than the limit of {ceilings.PROBLEM_FILE_VALUES:,} values.")
        self._lines.setdefault(_spelled(key).lower(), node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*key, place)) for place, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        return None if node.value in _NULLS and not getattr(node, "style", None) else node.value

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, object]:
        merged: dict[str, object] = {}
        own: dict[str, object] = {}
        for name, value in node.value:
            line = name.start_mark.line + 1
            if not isinstance(name, yaml.ScalarNode):
                raise InputError(f"{self.path}, line {line}: a key must be plain text.")
            if name.value in own:
                raise InputError(f"{self.path}, line {line}: the key '{name.value}' is given twice. Keep one.")
            self._lines.setdefault(_spelled((*key, name.value)).lower(), line)
            content = self._plain(value, (*key, name.value))
            if name.value == "<<" and isinstance(content, dict):
                merged |= content
            else:
                own[name.value] = content
        return merged | own

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> InputError:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        content = "".join(text.split("\n")[line : line + 1])
        hints = {
            "\t": " Indent with spaces, not tabs.",
            "*": ' Put a pattern that starts with * in quotes, as in "*a".',
            "\\": " Write paths with /, or in single quotes.",
        }
        hint = next((advice for sign, advice in hints.items() if sign in content), "")
        return InputError(f"{self.path}, line {line + 1}: is not valid YAML: {error.problem}.{hint}")


def _spelled(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
