"""The clauses of [RULES]: their order and their fields. EPANET names no line for a bad one, and may crash on it."""

from collections.abc import Iterator
from typing import NamedTuple

from hydraulics.network.fields import TIME, TIME_UNIT, Field, Kind, Layout, is_keyword, word_at
from hydraulics.network.source import Source

_CLAUSES = "RULE IF AND OR THEN ELSE PRIOrity DISABLED"
# The clauses that may follow in each part of a rule.
_NEXT = {
    "": "RULE",
    "RULE": "IF RULE",
    "IF": "AND OR THEN RULE",
    "THEN": "AND ELSE PRIOrity DISABLED RULE",
    "ELSE": "AND PRIOrity DISABLED RULE",
    "PRIOrity": "DISABLED RULE",
}
_NODES, _LINKS = "NODE JUNCtion RESERvoir TANK", "LINK PIPE PUMP VALVE"
_STATUSES = "OPEN CLOSED ACTIVE"
_OBJECT = Field("object", Kind.KEYWORD, f"{_NODES} {_LINKS} SYSTEM")
_RELATION = Field("relation", Kind.KEYWORD, "= <> <= >= < > IS NOT BELOW ABOVE")
_VALUE = Field("status or value", Kind.NUMBER, _STATUSES)
_ACTION = (
    Field("object", Kind.WORD), Field("link", Kind.LINK), Field("attribute", Kind.WORD), Field("relation", Kind.WORD),
    Field("status or setting", Kind.NOT_NEGATIVE, _STATUSES),
)  # fmt: skip


def clauses(source: Source) -> Iterator[tuple[int, list[str], Layout]]:
    """The position, the words and the layout of each line of [RULES]."""
    part = ""
    for position, words in source.entries("RULES"):
        first = Field("clause", Kind.KEYWORD, _NEXT[part])
        clause = next((clause for clause in _CLAUSES.split() if is_keyword(words[0], clause)), "")
        part = clause if clause and clause in _NEXT else part
        fields: tuple[Field, ...]
        if clause == "RULE":
            fields = (Field("rule's name", Kind.TEXT),)
        elif clause == "PRIOrity":
            fields = (Field("priority"),)
        elif clause in ("DISABLED", ""):
            fields = ()
        else:
            fields = _condition(words) if part == "IF" else _ACTION
        yield position, words, Layout((first, *fields), 1 + len(fields))


class Clause(NamedTuple):
    position: int
    words: list[str]


class Rule(NamedTuple):
    """The clauses of one rule, in the order of the file."""

    heading: list[Clause]
    premises: list[Clause]
    then: list[Clause]
    otherwise: list[Clause]
    ending: list[Clause]  # PRIORITY and DISABLED.

    @property
    def name(self) -> str:
        return self.heading[0].words[1]

    @property
    def actions(self) -> list[Clause]:
        return self.then + self.otherwise


def rules_in(source: Source) -> list[Rule]:
    """For a file whose syntax has been checked."""
    rules, part, beginnings = list[Rule](), 0, ("RULE", "IF", "THEN", "ELSE")
    for position, words in source.entries("RULES"):
        if not is_keyword(words[0], "AND OR"):
            part = next((at for at, word in enumerate(beginnings) if is_keyword(words[0], word)), len(beginnings))
        if part == 0:
            rules.append(Rule([], [], [], [], []))
        rules[-1][part].append(Clause(position, words))
    return rules


def takes_more_words(words: list[str]) -> bool:
    """Whether EPANET passes over words that follow a clause's last field. In other clauses it refuses them."""
    return is_keyword(words[0], "PRIOrity DISABLED")


def _condition(words: list[str]) -> tuple[Field, ...]:
    if is_keyword(word_at(words, 1), "SYSTEM"):
        start = (_OBJECT, Field("attribute", Kind.KEYWORD, "DEMAND TIME CLOCKTIME"), _RELATION)
        if is_keyword(word_at(words, 2), "TIME CLOCKTIME"):
            return (*start, TIME, *(TIME_UNIT,) * (len(words) > 5))
        return (*start, _VALUE)
    if is_keyword(word_at(words, 1), _NODES):
        element, attributes = Field("node", Kind.NODE), "DEMAND HEAD GRADE LEVEL PRESSURE FILLTIME DRAINTIME"
    else:
        element, attributes = Field("link", Kind.LINK), "FLOW STATUS SETTING"
    return _OBJECT, element, Field("attribute", Kind.KEYWORD, attributes), _RELATION, _VALUE
