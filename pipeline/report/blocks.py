"""What a report is made of. page.html knows how to show each, and escapes all of their text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pipeline.tables import Table


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    height: int = 380
    wide: bool = False  # Other figures stand two to a row.


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    svg_base64: str


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    detail: str = ""
    tone: str = ""  # good or bad.


@dataclass(frozen=True)
class Facts:
    facts: Sequence[Fact]


@dataclass(frozen=True)
class Note:
    text: str
    title: str = ""
    points: Sequence[str] = ()
    tone: str = ""


@dataclass(frozen=True)
class Chooser:
    """Shows the bill and the command of the point that is clicked in its section's front, and redraws the map."""

    content: dict[str, Any]


Block = Chooser | Figure | Picture | Table | Facts | Note


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
