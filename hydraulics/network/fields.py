"""The fields of a line in a network file, and what each may hold."""

import re
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class Kind(IntEnum):
    TEXT = auto()  # EPANET takes any word, of any length.
    WORD = auto()  # Left for EPANET to judge.
    KEYWORD = auto()
    ID = auto()
    NODE = auto()
    LINK = auto()
    PATTERN = auto()
    CURVE = auto()
    TIME = auto()
    NUMBER = auto()
    COUNT = auto()
    NOT_NEGATIVE = auto()
    POSITIVE = auto()


NUMERIC = (Kind.NUMBER, Kind.POSITIVE, Kind.NOT_NEGATIVE, Kind.COUNT)


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    kind: Kind = Kind.NUMBER
    keywords: str = ""  # The words that it takes, alone or in place of a number.


TIME = Field("time", Kind.TIME)
TIME_UNIT = Field("unit of time", Kind.KEYWORD, "SEConds MINutes HOUrs DAYs AM PM")


@dataclass(frozen=True)
class Layout:
    fields: tuple[Field, ...]
    required: int = 0


def is_keyword(word: str, keywords: str) -> bool:
    """EPANET compares the start of a word alone. That part of each keyword is in capitals, as in PATTern."""
    return word.encode("ascii", "replace").upper().startswith(_starts(keywords))


@cache
def _starts(keywords: str) -> tuple[bytes, ...]:
    return tuple(re.sub("[a-z]+$", "", keyword).encode() for keyword in keywords.split())


def word_at(words: list[str], place: int) -> str:
    return words[place] if place < len(words) else ""
