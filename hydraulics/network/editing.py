"""Edits of how a network is operated: its patterns, and what sets its links."""

from collections.abc import Collection, Iterator, Sequence

from hydraulics.epanet.codes import LinkType
from hydraulics.network.fields import is_keyword
from hydraulics.network.lines import words_of
from hydraulics.network.model import Network
from hydraulics.network.source import Patch, Source, quoted
from hydraulics.units import clock

_FACTORS_PER_LINE = 12
_OPPOSITES = {
    "=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<",
    "IS": "NOT", "NOT": "IS", "BELOW": ">=", "ABOVE": "<=",
}  # fmt: skip
_Clause = tuple[int, list[str]]  # The position of a line of [RULES], and its words.


def unused_name(source: Source, section: str, wanted: str) -> str:
    taken = {words[0].casefold() for _, words in source.entries(section)}
    while wanted.casefold() in taken:
        wanted += "x"
    return wanted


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


def drop_statuses(patch: Patch, names: Collection[str]) -> None:
    for position, words in patch.source.entries("STATUS"):
        if len(words) == 2 and words[0] in names:
            patch.comment_out(position)


def drop_controls(patch: Patch, network: Network, links: Collection[int]) -> None:
    """Take out the controls of these links, and the actions of rules on them."""
    for control, (position, _) in zip(network.controls, network.source.entries("CONTROLS"), strict=True):
        if control.link in links:
            patch.comment_out(position)
    names = {network.links.ids[link] for link in links}
    for rule in _rules(network.source):
        kept = {part: [each for each in rule.get(part, ()) if each[1][2] not in names] for part in ("THEN", "ELSE")}
        if all(clauses == rule.get(part, []) for part, clauses in kept.items()):
            continue
        positions = [position for clauses in rule.values() for position, _ in clauses]
        for position in positions:
            patch.comment_out(position)
        for words in _rewritten(rule | kept):
            patch.add_after(max(positions), " ".join(map(quoted, words)))


def _rules(source: Source) -> list[dict[str, list[_Clause]]]:
    """Each rule's clauses, by the word that begins their part. Those after the actions are under END."""
    rules, part = list[dict[str, list[_Clause]]](), ""
    for position, words in source.entries("RULES"):
        if not is_keyword(words[0], "AND OR"):
            part = next((first for first in ("RULE", "IF", "THEN", "ELSE") if is_keyword(words[0], first)), "END")
        if part == "RULE":
            rules.append({})
        rules[-1].setdefault(part, []).append((position, words))
    return rules


def _rewritten(rule: dict[str, list[_Clause]]) -> Iterator[list[str]]:
    def part(first: str, clauses: Sequence[list[str]]) -> list[list[str]]:
        return [["AND" if place else first, *words[1:]] for place, words in enumerate(clauses)]

    (heading,), premises, then, otherwise, end = (
        [words for _, words in rule.get(name, ())] for name in ("RULE", "IF", "THEN", "ELSE", "END")
    )
    if then:
        yield from (heading, *premises, *part("THEN", then), *part("ELSE", otherwise), *end)
    # A rule needs a THEN. Its premises fail when all those fail that one run of ORs joins, so each run makes a rule.
    firsts = [place for place, words in enumerate(premises) if not is_keyword(words[0], "OR")]
    for first, last in zip(firsts, [*firsts[1:], None], strict=True) if otherwise and not then else ():
        opposites = [_opposite(words) for words in premises[first:last]]
        yield from (
            ["RULE", f"{heading[1][:24]}-not{first + 1}"],
            *part("IF", opposites),
            *part("THEN", otherwise),
            *end,
        )


def _opposite(premise: list[str]) -> list[str]:
    place = 3 if is_keyword(premise[1], "SYSTEM") else 4
    relation = max((each for each in _OPPOSITES if premise[place].upper().startswith(each)), key=len)
    return [*premise[:place], _OPPOSITES[relation], *premise[place + 1 :]]
