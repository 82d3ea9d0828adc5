"""A network file as lines that can be patched. EPANET parses it; this only finds a line and its words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hydraulics.inputs.text import Text

_WORD = re.compile(r'"[^"\r\n]*"|[^ \t\r\n]+')
# After an ID with a space, EPANET reads past the end of the data. A blank comment is safe to read.
_OVERRUN_GUARD = ";" + " " * 96
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def _words(line: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(line.partition(";")[0]))


def _unquoted(word: str) -> str:
    """Only a quote at the start makes a quoted word: 6" is an ID like any other."""
    return word[1:].removesuffix('"') if word.startswith('"') else word


def _guarded(line: str) -> str:
    if not any(" " in word[0] for word in _words(line)):
        return line
    text = line.rstrip("\r\n")
    data, _, comment = text.partition(";")
    return f"{data} {_OVERRUN_GUARD}{comment}{line[len(text) :]}"


def quoted(name: str) -> str:
    return f'"{name}"' if " " in name else name


def number(value: float) -> str:
    return f"{value:.12g}"


@dataclass(frozen=True)
class Source:
    lines: tuple[str, ...]  # Each with its own line ending.
    encoding: str

    @staticmethod
    def from_text(text: Text) -> "Source":
        """Keep the text as it is, except for what EPANET cannot read: wide encodings and bare returns."""
        content = re.sub(r"\r(?!\r*\n)", "\n", text.content)
        wide = text.encoding.startswith(("utf-16", "utf-32", "utf-8-sig"))
        return Source(tuple(_LINE.findall(content)), "utf-8" if wide else text.encoding)

    def to_bytes(self) -> bytes:
        return "".join(self.lines).encode(self.encoding)

    @cached_property
    def _sections(self) -> dict[str, list[int]]:
        """The numbers of the lines that hold data, by section. END has the line that ends the file."""
        sections: dict[str, list[int]] = {"END": [len(self.lines)]}
        current: list[int] = []
        for position, line in enumerate(self.lines):
            start = line.lstrip(" \t\r\n")
            if start.startswith("["):
                name = start[1:].partition("]")[0].upper()
                if name == "END":
                    sections["END"] = [position]
                    break
                current = sections.setdefault(name, [])
            elif start and not start.startswith(";"):
                current.append(position)
        return sections

    @property
    def end(self) -> int:
        return self._sections["END"][0]

    def count(self, section: str) -> int:
        return len(self._sections.get(section, ()))

    def words(self, position: int) -> list[str]:
        return [_unquoted(word[0]) for word in _words(self.lines[position])]

    def entries(self, section: str) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line of data in a section."""
        for position in self._sections.get(section, ()):
            yield position, self.words(position)

    @cached_property
    def pipe_lines(self) -> dict[str, int]:
        return {words[0]: position for position, words in self.entries("PIPES")}


@dataclass
class Patch:
    """Changes to a source. Every line that they do not touch stays as it is, byte for byte."""

    source: Source
    _changed: dict[int, str] = field(default_factory=dict)
    _added_after: dict[int, list[str]] = field(default_factory=dict)
    _added_sections: list[str] = field(default_factory=list)

    def line(self, position: int) -> str:
        return self._changed.get(position, self.source.lines[position])

    def set_words(self, position: int, values: Mapping[int, str]) -> None:
        """Replace words of a line by their place in it. A place just past the end adds a word."""
        line = self.line(position)
        for place, value in sorted(values.items()):
            words = _words(line)
            if place < len(words):
                start, end = words[place].span()
                line = line[:start] + value + line[end:]
            else:
                end = words[-1].end()
                line = f"{line[:end]} {value}{line[end:]}"
        self._changed[position] = line

    def rewrite(self, position: int, words: Sequence[str]) -> None:
        line = self.line(position)
        old = _words(line)
        self._changed[position] = line[: old[0].start()] + " ".join(map(quoted, words)) + line[old[-1].end() :]

    def comment_out(self, position: int) -> None:
        self._changed[position] = ";" + self.line(position)

    def add_after(self, position: int, line: str) -> None:
        self._added_after.setdefault(position, []).append(line)

    def add_section(self, name: str, lines: Sequence[str]) -> None:
        """Add a section at the end. EPANET allows a section twice, and the later setting wins."""
        if lines:
            self._added_sections += [f"[{name}]", *(f" {line}" for line in lines), ""]

    def to_bytes(self) -> bytes:
        newline = "\r\n" if self.source.lines[0].endswith("\r\n") else "\n"
        lines = list(self.source.lines)
        for position, line in self._changed.items():
            lines[position] = _guarded(line)
        # New sections come after any line that is added to the file's last section.
        for position, added in (*self._added_after.items(), (self.source.end - 1, self._added_sections)):
            if not added:
                continue
            ending = "" if lines[position].endswith("\n") else newline
            lines[position] += ending + "".join(_guarded(line) + newline for line in added)
        return "".join(lines).encode(self.source.encoding)
