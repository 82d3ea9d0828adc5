"""Taking out the controls and the rules that a design leaves with nothing to switch, or nothing to watch."""

from collections.abc import Collection, Iterator, Sequence

from hydraulics.network.fields import is_keyword
from hydraulics.network.lines import words_of
from hydraulics.network.model import Network
from hydraulics.network.rule_actions import DO_NOTHING, LINK
from hydraulics.network.rules import Clause, Rule, rules_in
from hydraulics.network.source import Patch, quoted

_OPPOSITES = {
    "=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<",
    "IS": "NOT", "NOT": "IS", "BELOW": ">=", "ABOVE": "<=",
}  # fmt: skip
# A premise on one of these is false under every operator while there is no such value, as of a tank that is filling.
_SOMETIMES_UNDEFINED = "DRAINTIME FILLTIME SETTING"
Words = list[str]


def drop_controls(patch: Patch, network: Network, links: Collection[int], tanks: Collection[int]) -> None:
    """Take out the controls and the rules' actions on these links, and the controls and premises on these tanks."""
    for control, (position, _) in zip(network.controls, network.source.entries("CONTROLS"), strict=True):
        if control.link in links or control.node in tanks:
            patch.comment_out(position)
    link_ids, tank_ids = {network.links.ids[link] for link in links}, {network.nodes.ids[tank] for tank in tanks}
    for rule in rules_in(network.source):
        if acts_on(rule, link_ids) or watches(rule, tank_ids):
            lines = list(_rewritten(_as_patched(rule, patch), link_ids, tank_ids))
            positions = [position for clauses in rule for position, _ in clauses]
            for position in positions:
                patch.comment_out(position)
            for line in lines:
                patch.add_after(max(positions), line)


def _as_patched(rule: Rule, patch: Patch) -> Rule:
    """The patch may already have given an action another setting."""
    return Rule(*([Clause(at, words_of(patch.line(at))) for at, _ in clauses] for clauses in rule))


def acts_on(rule: Rule, links: Collection[str]) -> bool:
    return any(words[LINK] in links for _, words in rule.actions)


def watches(rule: Rule, tanks: Collection[str]) -> bool:
    return any(_is_about(words, tanks) for _, words in rule.premises)


def links_commanded_by(network: Network, tank: int) -> list[int]:
    """Those that a control or a rule switches by the state of this tank."""
    rules = (rule for rule in rules_in(network.source) if watches(rule, [network.nodes.ids[tank]]))
    names = {words[LINK] for rule in rules for _, words in rule.actions}
    of_controls = {control.link for control in network.controls if control.node == tank}
    return sorted(of_controls.union(link for link, name in enumerate(network.links.ids) if name in names))


def _is_about(premise: Words, nodes: Collection[str]) -> bool:
    return is_keyword(premise[1], "NODE JUNCtion RESERvoir TANK") and premise[2] in nodes


def _alternatives(premises: Sequence[Clause]) -> list[list[Words]]:
    """The premises in runs that OR joins. A rule holds when one premise of every run does."""
    runs: list[list[Words]] = []
    for _, words in premises:
        if not is_keyword(words[0], "OR"):
            runs.append([])
        runs[-1].append(words)
    return runs


def _rewritten(rule: Rule, links: Collection[str], tanks: Collection[str]) -> Iterator[str]:
    runs = [[words for words in run if not _is_about(words, tanks)] for run in _alternatives(rule.premises)]
    then, otherwise = ([words for _, words in part if words[LINK] not in links] for part in (rule.then, rule.otherwise))
    if not (all(runs) and (then or otherwise)):
        return
    ending = [" ".join(words) for _, words in rule.ending]
    can_be_negated = not any(is_keyword(words[3], _SOMETIMES_UNDEFINED) for run in runs for words in run)
    # A design may change a setting that a rule gives, and finds that action by its place. So it must not be repeated.
    can_be_negated &= len(runs) == 1 or not any(is_keyword(words[3], "SETTING") for words in otherwise)
    # A rule needs a THEN. So where only its ELSE is left, each run of premises makes a rule for when they all fail.
    if not then and can_be_negated:
        for number, run in enumerate(runs, 1):
            yield f"RULE {rule.name[:24]}-not{number}"
            yield from (*_lines("IF", "AND", [*map(_opposite, run)]), *_lines("THEN", "AND", otherwise), *ending)
        return
    yield f"RULE {quoted(rule.name)}"
    for number, run in enumerate(runs):
        yield from _lines("AND" if number else "IF", "OR", run)
    if then:
        yield from _lines("THEN", "AND", then)
    else:
        link = quoted(rule.then[0].words[LINK])
        yield f"THEN LINK {link} {DO_NOTHING}"
    yield from (*_lines("ELSE", "AND", otherwise), *ending)


def _lines(first: str, joint: str, clauses: Sequence[Words]) -> list[str]:
    return [" ".join([joint if place else first, *map(quoted, words[1:])]) for place, words in enumerate(clauses)]


def _opposite(premise: Words) -> Words:
    place = 3 if is_keyword(premise[1], "SYSTEM") else 4
    relation = max((each for each in _OPPOSITES if premise[place].upper().startswith(each)), key=len)
    return [*premise[:place], _OPPOSITES[relation], *premise[place + 1 :]]
