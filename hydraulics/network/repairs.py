"""Changes to the user's lines that let EPANET read them as they were meant, and the notes that tell of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from hydraulics.errors import listing
from hydraulics.network.source import Source


@dataclass(frozen=True)
class Repair:
    position: int
    lines: Sequence[str]  # In place of the line, without their endings.
    note: str = ""  # Lines with the same note are listed together.
    section: str = ""
    added: Sequence[str] = ()  # To that section, at the end of the file.


Finder = Callable[[Source], Iterable[Repair]]


def left_out(source: Source, position: int, reason: str) -> Repair:
    return Repair(position, [f";{source.text(position)}"], f"{reason} It is kept as a comment.")


def note_on(positions: Iterable[int], source: Source, name: str, text: str) -> str:
    numbers = [str(number) for number in sorted({source.line_number(position) for position in positions})]
    return f"{name}, line{'s' * (len(numbers) > 1)} {listing(numbers)}: {text}"


def repaired(source: Source, name: str, *finders: Finder) -> tuple[Source, list[str]]:
    """The source after each finder's repairs in turn, and their notes."""
    notes = []
    for finder in finders:
        repairs = {repair.position: repair for repair in finder(source)}
        by_note: dict[str, list[int]] = {}
        for position, repair in repairs.items():
            by_note.setdefault(repair.note, []).append(position)
        notes += [note_on(positions, source, name, note) for note, positions in by_note.items() if note]
        if repairs:
            source = _applied(source, repairs)
    return source, notes


def _applied(source: Source, repairs: dict[int, Repair]) -> Source:
    newline = source.newline

    def numbered(positions: range) -> Iterator[tuple[str, int]]:
        for position in positions:
            line, number = source.lines[position], source.line_number(position)
            if position in repairs:
                ending = line[len(source.text(position)) :] if line.endswith("\n") else newline
                yield from ((text + ending, number) for text in repairs[position].lines)
            else:
                yield line, number

    lines, section = list(numbered(range(source.end))), ""
    for repair in repairs.values():
        if repair.added:
            if not lines[-1][0].endswith("\n"):
                lines[-1] = (lines[-1][0] + newline, lines[-1][1])
            header = [f"[{repair.section}]"] * (repair.section != section)
            lines += [(text + newline, source.line_number(repair.position)) for text in (*header, *repair.added)]
            section = repair.section
    lines += numbered(range(source.end, len(source.lines)))
    return Source(tuple(line for line, _ in lines), source.encoding, tuple(number for _, number in lines))
