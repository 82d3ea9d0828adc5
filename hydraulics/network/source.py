"""A network file as lines that can be patched. EPANET parses it; this only finds a line and its words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hydraulics.inputs.text import Text
from hydraulics.network.lines import extended, fitted, word_matches, words_of

NODE_SECTIONS, LINK_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def quoted(name: str) -> str:
    return f'"{name}"' if " " in name or "\t" in name or not name else name


def number(value: float) -> str:
    return f"{value:.12g}"


@dataclass(frozen=True)
class Source:
    lines: tuple[str, ...]  # Each with its own line ending.
    encoding: str
    origins: tuple[int, ...] = ()  # The number of each line in the user's file, once repairs have moved any.

    @staticmethod
    def from_text(text: Text) -> "Source":
        """Keep the text as it is, except for what EPANET cannot read: wide encodings and bare returns."""
        content = re.sub(r"\r(?!\r*\n)", "\n", text.content)
        wide = text.encoding.startswith(("utf-16", "utf-32", "utf-8-sig"))
        return Source(tuple(_LINE.findall(content)), "utf-8" if wide else text.encoding)

    def to_bytes(self) -> bytes:
        return "".join(self.lines).encode(self.encoding)

    @property
    def newline(self) -> str:
        return "\r\n" if self.lines[0].endswith("\r\n") else "\n"

    def line_number(self, position: int) -> int:
        """Where the user finds this line."""
        return self.origins[position] if self.origins else position + 1

    def text(self, position: int) -> str:
        return self.lines[position].rstrip("\r\n")

    @cached_property
    def sections(self) -> dict[str, list[int]]:
        """The positions of the lines that hold data, by section.

        END has the line that ends the file, [ has the headers, and "" has what stands before the first of them.
        """
        sections: dict[str, list[int]] = {"END": [len(self.lines)], "[": [], "": []}
        current = sections[""]
        for position, line in enumerate(self.lines):
            start = line.lstrip(" \t\r\n")
            if start.startswith("["):
                sections["["].append(position)
                name = start[1:].partition("]")[0].upper()
                if name == "END":
                    sections["END"] = [position]
                    break
                current = sections.setdefault(name, []) if name.isalpha() else []
            elif start and not start.startswith(";"):
                current.append(position)
        return sections

    @property
    def end(self) -> int:
        return self.sections["END"][0]

    def count(self, section: str) -> int:
        return len(self.sections.get(section, ()))

    def words(self, position: int) -> list[str]:
        return words_of(self.lines[position])

    def entries(self, section: str) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line of data in a section."""
        for position in self.sections.get(section, ()):
            yield position, words_of(self.lines[position])

    @cached_property
    def pipe_lines(self) -> dict[str, int]:
        return {words[0]: position for position, words in self.entries("PIPES")}

    def first_lines(self, *sections: str) -> dict[str, int]:
        """The position at which each ID of these sections first stands."""
        positions = sorted((at for section in sections for at in self.sections.get(section, ())), reverse=True)
        return {words_of(self.lines[position])[0]: position for position in positions}

    @cached_property
    def node_lines(self) -> dict[str, int]:
        return self.first_lines(*NODE_SECTIONS)

    @cached_property
    def link_lines(self) -> dict[str, int]:
        return self.first_lines(*LINK_SECTIONS)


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
            words = word_matches(line)
            if place < len(words):
                start, end = words[place].span()
                line = line[:start] + value + line[end:]
            else:
                line = extended(line, [value])
        self._changed[position] = line

    def rewrite(self, position: int, words: Sequence[str]) -> None:
        line = self.line(position)
        old = word_matches(line)
        self._changed[position] = line[: old[0].start()] + " ".join(map(quoted, words)) + line[old[-1].end() :]

    def comment_out(self, position: int) -> None:
        self._changed[position] = ";" + self.line(position)

    def add_after(self, position: int, line: str) -> None:
        self._added_after.setdefault(position, []).append(line)

    def replace_added(self, position: int, old: str, new: str) -> None:
        """Change the lines that were added after a position."""
        self._added_after[position] = [line.replace(old, new, 1) for line in self._added_after[position]]

    def add_section(self, name: str, lines: Sequence[str]) -> None:
        """Add a section at the end. EPANET allows a section twice, and the later setting wins."""
        if lines:
            self._added_sections += [f"[{name}]", *(f" {line}" for line in lines), ""]

    def to_bytes(self) -> bytes:
        newline, lines = self.source.newline, list(self.source.lines)

        def written(text: str) -> str:
            return newline.join(fitted(text, self.source.encoding))

        for position, line in self._changed.items():
            text = line.rstrip("\r\n")
            lines[position] = written(text) + line[len(text) :]
        # New sections come after any line that is added to the file's last section.
        for position, added in (*self._added_after.items(), (self.source.end - 1, self._added_sections)):
            if not added:
                continue
            ending = "" if lines[position].endswith("\n") else newline
            lines[position] += ending + "".join(written(line) + newline for line in added)
        return "".join(lines).encode(self.source.encoding)
