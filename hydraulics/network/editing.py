"""Edits of how a network is operated: its patterns, and what sets its links."""

from collections.abc import Collection, Iterator, Sequence

from hydraulics.epanet.codes import LinkType
from hydraulics.network.fields import is_keyword
from hydraulics.network.lines import words_of
from hydraulics.network.model import Network
from hydraulics.network.source import Patch, Source, number, quoted
from hydraulics.units import clock

_FACTORS_PER_LINE = 12
Points = tuple[tuple[float, float], ...]


def unused_name(source: Source, section: str, wanted: str) -> str:
    taken = {words[0].casefold() for _, words in source.entries(section)}
    while wanted.casefold() in taken:
        wanted += "x"
    return wanted


def add_curve(patch: Patch, wanted_name: str, points: Points) -> str:
    """Returns the name that it got."""
    name = unused_name(patch.source, "CURVES", wanted_name)
    patch.add_section("CURVES", [f"{name} {number(x)} {number(y)}" for x, y in points])
    return name


def pattern_lines(name: str, factors: Sequence[str]) -> Iterator[str]:
    for first in range(0, len(factors), _FACTORS_PER_LINE):
        yield " ".join([quoted(name), *factors[first : first + _FACTORS_PER_LINE]])


def refine_patterns(patch: Patch, network: Network, step: int) -> None:
    """Give all patterns a step that divides theirs. Each factor is repeated, so that they mean the same."""
    if (repeats := network.times.pattern_step // step) == 1:
        return
    for position, (name, *factors) in network.source.entries("PATTERNS"):
        patch.comment_out(position)
        for line in list(pattern_lines(name, [factor for factor in factors for _ in range(repeats)])) or [quoted(name)]:
            patch.add_after(position, f" {line}")
    patch.add_section("TIMES", [f"Pattern Timestep {clock(step)}"])


def set_pump_keywords(patch: Patch, name: str, dropped: str, added: Sequence[str] = ()) -> None:
    """Take some keywords off a pump's line, with their values, and add some words."""
    position = patch.source.link_lines[name]
    words = words_of(patch.line(position))
    kept = [word for at in range(3, len(words), 2) if not is_keyword(words[at], dropped) for word in words[at : at + 2]]
    if (changed := [*words[:3], *kept, *added]) != words:
        patch.rewrite(position, changed)


def close_links(patch: Patch, network: Network, links: Collection[int]) -> None:
    """Start them closed. The caller must keep their controls and rules from opening them."""
    ids, kinds = network.links.ids, network.links.kind
    for link in links:
        if kinds[link] == LinkType.CVPIPE:  # A check valve takes no status.
            position = network.source.pipe_lines[ids[link]]
            patch.set_words(
                position, {6 if network.source.words(position)[6].upper().startswith("CV") else 7: "Closed"}
            )
        elif kinds[link] == LinkType.PUMP:
            set_pump_keywords(patch, ids[link], "PATTern")
    patch.add_section("STATUS", [f"{quoted(ids[link])} Closed" for link in links])
    drop_leaks(patch, {ids[link] for link in links})  # EPANET lets a pipe leak on after it is shut off.


def drop_leaks(patch: Patch, names: Collection[str]) -> None:
    for position, words in patch.source.entries("LEAKAGE"):
        if words[0] in names:
            patch.comment_out(position)


def drop_statuses(patch: Patch, names: Collection[str]) -> None:
    for position, words in patch.source.entries("STATUS"):
        if len(words) == 2 and words[0] in names:
            patch.comment_out(position)
