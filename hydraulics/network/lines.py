"""One line of a network file: its words as EPANET splits them, and a form of it that fits EPANET's buffer."""

import re
from collections.abc import Sequence

WORD = re.compile(r'"[^"\r\n]*"|[^ \t\r\n]+')
# EPANET reads whatever follows these bytes as a line of its own, even in the middle of a comment.
LONGEST_LINE_BYTES = 1023
# Four bytes a character still fit.
_COMMENT_PIECE = re.compile(r".{1,200}(?: |$)|.{200}", re.DOTALL)


def word_matches(line: str) -> list[re.Match[str]]:
    return list(WORD.finditer(line.partition(";")[0]))


def words_of(line: str) -> list[str]:
    """Only a quote at the start makes a quoted word: 6" is an ID like any other."""
    data = line.partition(";")[0].replace("\t", " ").rstrip("\r\n")
    # Python splits faster, and at the same places if there is no quote and no other kind of space.
    if '"' not in data and data.isprintable():
        return data.split()
    words: list[str] = WORD.findall(line.partition(";")[0])
    return [word[1:].removesuffix('"') if word.startswith('"') else word for word in words]


def replaced(line: str, start: int, stop: int, words: Sequence[str]) -> str:
    """A line with other words from place `start` up to `stop`. The old ones end its comment."""
    old = word_matches(line)[start:stop]
    first, last = old[0].start(), old[-1].end()
    return f"{line[:first]}{' '.join(words)}{line[last:]} ;was {line[first:last]}"


def extended(line: str, words: Sequence[str]) -> str:
    end = word_matches(line)[-1].end()
    return f"{line[:end]} {' '.join(words)}{line[end:]}"


def guarded(line: str, encoding: str) -> str:
    """A line with the blanks that EPANET needs in order to read its quoted words.

    EPANET miscounts what is left of the line after each. If the word has no blank, it stops a byte early. If it
    has one, it reads on for as long as the rest of the word, into the comment or what an earlier line left behind.
    """
    quoted = [word[0] for word in word_matches(line) if word[0].startswith('"')]
    if not quoted:
        return line
    overrun = sum(len(rest[0].encode(encoding)) for word in quoted if (rest := re.search(r"[ \t].*", word)))
    data, mark, comment = line.partition(";")
    data = _padded(data[::-1], len(quoted) + 1)[::-1]
    return f"{data};{_padded(comment, overrun)}" if overrun else data + mark + comment


def _padded(text: str, blanks: int) -> str:
    return " " * (blanks - len(text) + len(text.lstrip(" \t"))) + text


def squeezed(line: str) -> str:
    """A line's data alone, with one blank between its words."""
    return " ".join(word[0] for word in word_matches(line))


def is_too_long(line: str, encoding: str) -> bool:
    return len(line) > LONGEST_LINE_BYTES // 4 and len(line.encode(encoding)) > LONGEST_LINE_BYTES


def fitted(line: str, encoding: str) -> list[str]:
    """A line that EPANET can hold, followed by as many lines as the rest of its comment needs."""
    line = guarded(line, encoding)
    if not is_too_long(line, encoding):
        return [line]
    data, _, comment = line.partition(";")
    if is_too_long(guarded(data, encoding) + ";", encoding):
        data = squeezed(data) + " "
    pieces = [f";{piece}" for piece in _COMMENT_PIECE.findall(comment.strip(" \t"))]
    # The start of a comment stays on its line if it can, since it names a demand's category.
    joined = guarded(data + "".join(pieces[:1]), encoding)
    return [guarded(data, encoding), *pieces] if is_too_long(joined, encoding) else [joined, *pieces[1:]]


def has_stray_quote(line: str) -> bool:
    """Whether a quoted word is left open, or runs into the next."""
    data = line.partition(";")[0]
    quoted = (word for word in WORD.finditer(data) if word[0].startswith('"'))
    return any(word[0].count('"') < 2 or data[word.end() : word.end() + 1].strip(" \t\r\n") for word in quoted)
