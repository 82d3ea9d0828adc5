"""Repairs of text that overruns one of EPANET's fixed buffers, or that it does not see as blank."""

import re
from collections.abc import Iterator

from hydraulics.inputs.characters import UNSEEN
from hydraulics.network.fields import NUMERIC, Kind, is_keyword
from hydraulics.network.layouts import FREE_TEXT
from hydraulics.network.lines import LONGEST_LINE_BYTES, fitted, guarded, is_too_long, replaced, squeezed, word_matches
from hydraulics.network.repairs import Repair, left_out
from hydraulics.network.source import Source, quoted
from hydraulics.network.syntax import MOST_WORDS, laid_out

_LONGEST_CHEMICAL_UNIT_BYTES = 29
_WORDS_PER_LINE = 6
_LONGEST_LIST_BYTES = 900
_TOO_LONG = f"longer than the {LONGEST_LINE_BYTES:,} bytes that EPANET reads, so it continues on further lines."


def unseen_characters(source: Source) -> Iterator[Repair]:
    """Those that fill a line, or end a number. Within a number they are a fault."""
    marked = {at for at, line in enumerate(source.lines[: source.end]) if not line.isascii() or "\f" in line}
    marked = {at for at in marked if UNSEEN.search(source.lines[at].partition(";")[0])}
    if not marked:
        return
    for _, position, words, layout in laid_out(source):
        if position not in marked:
            continue
        line = source.text(position)
        if not UNSEEN.sub("", "".join(words)):
            yield left_out(source, position, "looks blank, but holds characters that EPANET takes for a word.")
            continue
        for word, field in reversed(list(zip(word_matches(line), layout.fields, strict=False))):
            number = re.fullmatch(f"([-+.:0-9eE]+){UNSEEN.pattern}+", word[0])
            if number and field.kind in (*NUMERIC, Kind.TIME):
                line = line[: word.start()] + number[1] + line[word.end() :]
        if line != source.text(position):
            yield Repair(position, [line], "a no-break space or an invisible character after a number is dropped.")


def long_values(source: Source) -> Iterator[Repair]:
    encoding = source.encoding
    for position, words in source.entries("OPTIONS"):
        names_chemical = len(words) > 2 and is_keyword(words[0], "QUALity") and not is_keyword(words[1], "TRACE")
        if names_chemical and len(words[2].encode(encoding)) > _LONGEST_CHEMICAL_UNIT_BYTES:
            note = "the chemical's unit is longer than EPANET can hold, so it is kept as a comment."
            yield Repair(position, [replaced(source.text(position), 2, len(words), [])], note)
    for section in ("PATTERNS", "REPORT"):
        for position, words in source.entries(section):
            # Of a pattern with more factors, EPANET has only ever run the first 39. That is a fault.
            is_list = len(words) <= MOST_WORDS if section == "PATTERNS" else is_keyword(words[0], "NODEs LINKs")
            line = source.text(position)
            if is_list and len(words) > 1 and len(squeezed(line).encode(encoding)) > _LONGEST_LIST_BYTES:
                starts = range(1, len(words), _WORDS_PER_LINE)
                lines = [" ".join(map(quoted, [words[0], *words[at : at + _WORDS_PER_LINE]])) for at in starts]
                lines[0] += "".join(line.partition(";")[1:])
                yield Repair(position, lines, "close to or beyond the length that EPANET reads, so it is split.")


def free_text(source: Source) -> Iterator[Repair]:
    """EPANET splits these lines into words too, and after a quoted one it may read on for as long again."""
    for section in FREE_TEXT:
        for position in source.sections.get(section, ()):
            line = source.text(position)
            data = line.partition(";")[0]
            if line.lstrip(" \t\r").startswith('"['):
                yield left_out(source, position, "EPANET would take this text for the header of a section.")
            elif is_too_long(data * (2 if '"' in data else 1) + ";", source.encoding):
                start = re.match(r'[^";]{0,200}', line) if section == "TITLE" else None
                kept = start[0] if start else ""
                note = "this text is too long for EPANET, so what does not fit is kept as a comment."
                yield Repair(position, [f"{kept};{line[len(kept) :]}"], note)


def header_text(source: Source) -> Iterator[Repair]:
    """EPANET takes nothing from what follows a header on its line, but splits it into words all the same."""
    for position in source.sections["["]:
        header, bracket, rest = source.text(position).partition("]")
        data = rest.partition(";")[0]
        if '"' in data or is_too_long(f"{header}]{data};", source.encoding):
            yield Repair(position, [f"{header.lstrip()}{bracket} ;{rest}"])


def long_and_quoted_lines(source: Source) -> Iterator[Repair]:
    free = {position for section in FREE_TEXT for position in source.sections.get(section, ())}
    for position, line in enumerate(source.lines[: source.end]):
        if '"' in line or len(line) > LONGEST_LINE_BYTES // 4:
            text = source.text(position)
            too_long = is_too_long(text if position in free else guarded(text, source.encoding), source.encoding)
            if too_long or (position not in free and guarded(text, source.encoding) != text):
                yield Repair(position, fitted(text, source.encoding), _TOO_LONG if too_long else "")
