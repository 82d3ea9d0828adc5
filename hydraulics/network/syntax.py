"""Finding the lines that EPANET would refuse, misread or crash on, before it sees them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from hydraulics.epanet.codes import LONGEST_ID_BYTES
from hydraulics.errors import suggestion
from hydraulics.inputs.characters import UNSEEN, as_seen, described
from hydraulics.network import values
from hydraulics.network.faults import Fault
from hydraulics.network.fields import NUMERIC, TIME, Field, Kind, Layout, is_keyword, word_at
from hydraulics.network.layouts import LAYOUTS, SECTIONS
from hydraulics.network.lines import guarded, has_stray_quote, squeezed
from hydraulics.network.rules import clauses, takes_more_words
from hydraulics.network.source import LINK_SECTIONS, NODE_SECTIONS, Source
from hydraulics.network.values import Objection

# EPANET copies a word that it objects to into a message of 255 bytes, unchecked.
_LONGEST_WORD_BYTES = 150
MOST_WORDS = 40
# Less than EPANET's line, so that a design can still be written into it.
_LONGEST_DATA_BYTES = 950
_HEADER = re.compile(rf"\[({'|'.join(SECTIONS)})\]", re.IGNORECASE | re.ASCII)


def header_faults(source: Source) -> Iterator[Fault]:
    for position in source.sections["["]:
        header = source.words(position)[0]
        if not _HEADER.match(header):
            # EPANET 2.0 compares four letters.
            meant = next((f" Write [{name}]." for name in SECTIONS if name.startswith(header[1:5].upper())), "")
            advice = (meant if len(header) > 4 else "") or suggestion(header, (f"[{name}]" for name in SECTIONS))
            advice = advice or " Remove the section, or start each of its lines with a semicolon."
            yield Fault(position, f"invalid section keyword {header[:40]}.{advice}")
    for position, line in enumerate(source.lines[: source.end]):
        if "[" in line and not line.lstrip(" \t\r").startswith("[") and _HEADER.match(as_seen(line).lstrip(' \t"')):
            hiding = described(line.lstrip(" \t\r")[0])
            yield Fault(position, f"the character {hiding} hides this section's header from EPANET. Remove it.")


def laid_out(source: Source) -> Iterator[tuple[str, int, list[str], Layout]]:
    """The section, the position, the words and the layout of every line that has fields."""
    for section, layout_of in LAYOUTS.items():
        for position, words in source.entries(section):
            yield section, position, words, layout_of(words)
    for position, words, layout in clauses(source):
        yield "RULES", position, words, layout


class Syntax:
    """`faults` finds the faults. On its way it lists in `unread` the lines that end in a number too many."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.unread: list[int] = []
        # Most words repeat. One that has passed in a field passes on the later lines of that section too.
        self._passed: defaultdict[str, set[tuple[Field, str]]] = defaultdict(set)
        self._defined: dict[Kind, Mapping[str, int]] = {
            Kind.NODE: source.node_lines,
            Kind.LINK: source.link_lines,
            # EPANET gathers these before it reads the file, so they may stand anywhere.
            Kind.PATTERN: dict.fromkeys(("", *source.first_lines("PATTERNS")), -1),
            Kind.CURVE: dict.fromkeys(source.first_lines("CURVES"), -1),
        }

    def faults(self) -> Iterator[Fault]:
        for section, position, words, layout in laid_out(self._source):
            message = self._of_line(section, position, words) or self._of_fields(section, position, words, layout)
            if message:
                yield Fault(position, message)

    def _of_line(self, section: str, position: int, words: list[str]) -> str | None:
        line, encoding = self._source.lines[position], self._source.encoding
        if '"' in line:
            if has_stray_quote(line):
                return "a word starts with a quote, but does not end with one. Close the quote, or remove it."
            if section in ("PATTERNS", "CURVES", "RULES") and line.lstrip(" \t\r").startswith('"'):
                return f"EPANET reads no quotes around the first word in [{section}]. Remove them, and any space."
        if section == "PATTERNS" and len(words) > MOST_WORDS:
            return (
                f"has {len(words) - 1} factors, and EPANET drops all after the first {MOST_WORDS - 1}. "
                f"Split it into lines that each start with {words[0][:40]}."
            )
        if len(words) > MOST_WORDS and section != "REPORT":
            return f"has {len(words):,} words, and EPANET reads {MOST_WORDS}. Put a semicolon before a comment."
        if sum(map(len, words)) > _LONGEST_DATA_BYTES // 10 and max(map(len, words)) <= _LONGEST_WORD_BYTES * 2:
            size = len(guarded(squeezed(line), encoding).encode(encoding))
            if size > _LONGEST_DATA_BYTES:
                return f"has {size:,} bytes of data, and EPANET's line has room for {_LONGEST_DATA_BYTES}. Split it."
        return None

    def _of_fields(self, section: str, position: int, words: list[str], layout: Layout) -> str | None:
        fields, passed = layout.fields, self._passed[section]
        for place, pair in enumerate(zip(fields, words, strict=False)):
            if pair in passed:
                continue
            field, word = pair
            objection = self._to_word(word, field, section, position)
            if field is TIME:
                objection = objection or values.to_time(word, word_at(words, place + 1))
            elif place:  # The first may be an ID, which must not repeat.
                passed.add(pair)
            if objection:
                passed.discard(pair)
                return f"{objection.cause}. {objection.advice} It is the {field.name} in [{section}]."
        if len(words) < layout.required:
            advice = _unseen_advice(" ".join(words)) or "Add it, after a space."
            return f"the {fields[len(words)].name} in [{section}] is missing. {advice}"
        for word in words[len(fields) :]:
            if len(word.encode(self._source.encoding)) > _LONGEST_WORD_BYTES or (
                section == "RULES" and not takes_more_words(words)
            ):
                return f"'{word[:40]}' follows the {fields[-1].name} in [{section}]. Put a semicolon before it."
        if len(words) > len(fields) and fields[-1].kind in NUMERIC and words[len(fields)][:1].isdigit():
            self.unread.append(position)
        return None

    def _to_word(self, word: str, field: Field, section: str, position: int) -> Objection | None:
        kind = field.kind
        size = len(word) if word.isascii() else len(word.encode(self._source.encoding))
        if size > LONGEST_ID_BYTES:
            if kind is Kind.ID or (kind in self._defined and not is_keyword(word, field.keywords)):
                cause = f"invalid ID {word[:60]}, of {size:,} bytes: an ID holds at most {LONGEST_ID_BYTES} bytes"
                return Objection(cause, "Shorten it wherever it stands.")
            if size > (most := _LONGEST_WORD_BYTES * (2 if kind is Kind.TEXT else 1)):
                return Objection(f"'{word[:40]}...' has {size:,} bytes", f"Shorten it to {most}.")
        if field.keywords and is_keyword(word, field.keywords):
            return None
        if kind in NUMERIC:
            return values.to_number(word, field)
        if kind is Kind.ID:
            return self._to_id(word, section, position)
        if kind is Kind.KEYWORD:
            choices = field.keywords.upper().replace(" ", ", ")
            return Objection(f"'{word}' does not belong here", _unseen_advice(word) or f"Write one of {choices}.")
        defined = self._defined.get(kind)
        if defined is None or defined.get(word, position) < position:
            return None
        return Objection(f"undefined {kind.name.lower()} {word}", self._reference_advice(word, defined))

    def _to_id(self, word: str, section: str, position: int) -> Objection | None:
        if not word or word.startswith("["):
            return Objection(f"invalid ID '{word}'", "Rename it.")
        if section in NODE_SECTIONS or section in LINK_SECTIONS:
            first = (self._source.node_lines if section in NODE_SECTIONS else self._source.link_lines)[word]
            if first != position:
                return Objection(f"duplicate ID {word}", f"Line {self._source.line_number(first)} has it: rename one.")
        return None

    def _reference_advice(self, word: str, defined: Mapping[str, int]) -> str:
        if word in defined:
            line = self._source.line_number(defined[word])
            return f"Change the order of the sections: EPANET must read line {line}, which defines it, first."
        for name, position in defined.items():
            if position >= 0 and (unseen := UNSEEN.search(name)) and word in as_seen(name).split(" "):
                character = described(unseen[0]).partition(" (")[0]
                return f"The likely cause is the {character} in line {self._source.line_number(position)}."
        return _unseen_advice(word) or suggestion(word, defined).strip() or "Define it, or correct the ID."


def _unseen_advice(text: str) -> str:
    unseen = UNSEEN.search(text)
    return f"The character {described(unseen[0])} separates no words: type a plain space." if unseen else ""
