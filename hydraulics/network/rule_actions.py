"""Actions of rules that EPANET accepts, and then never carries out."""

from collections.abc import Iterator

from hydraulics.epanet.codes import LinkType
from hydraulics.network.fields import NUMBER, is_keyword
from hydraulics.network.lines import replaced
from hydraulics.network.model import Network
from hydraulics.network.repairs import Repair
from hydraulics.network.rules import rules_in
from hydraulics.network.source import Source

# The places of the words in an action, as in THEN VALVE V1 STATUS IS OPEN.
LINK, _ATTRIBUTE, VALUE = 2, 3, 5
_ACTIVE = "STATUS IS ACTIVE"
# The end of an action that antpipe writes where a rule has only its ELSE left.
DO_NOTHING = f"{_ACTIVE} ;A rule needs a THEN, and EPANET does nothing for this one."


def activation_repairs(source: Source) -> Iterator[Repair]:
    """EPANET ignores STATUS IS ACTIVE. Giving a valve its setting is what makes it regulate again."""
    valves = {words[0]: words for _, words in source.entries("VALVES")}
    restated = {words[0]: words[-1] for _, words in source.entries("STATUS") if NUMBER.fullmatch(words[-1])}
    for rule in rules_in(source):
        for position, words in rule.actions:
            if (name := words[LINK]) in valves and is_keyword(words[VALUE], "ACTIVE"):
                kind, setting = valves[name][4], restated.get(name, valves[name][5])
                action = "STATUS IS OPEN" if is_keyword(kind, "GPV") else f"SETTING IS {setting}"
                note = f"EPANET ignores {_ACTIVE} in the rule {rule.name}. For the valve {name} it is read as {action}."
                yield Repair(position, [replaced(source.text(position), _ATTRIBUTE, VALUE + 1, [action])], note)


def activations_of(source: Source, valve: str) -> dict[int, int]:
    """The positions of the actions that `activation_repairs` has rewritten, by their place among all on this valve.

    A repair leaves the former words in the line's comment, and nothing else marks those lines.
    """

    def was_active(position: int) -> bool:
        former_words = source.text(position).rpartition(";was ")[2].split()
        return len(former_words) == 3 and is_keyword(former_words[-1], "ACTIVE")

    positions = (position for rule in rules_in(source) for position, words in rule.actions if words[LINK] == valve)
    return {place: position for place, position in enumerate(positions) if was_active(position)}


def ignored_action_notes(network: Network) -> Iterator[str]:
    """Those whose meaning is not plain enough to repair."""
    links = network.links
    actions = [(rule, action) for rule in rules_in(network.source) for action in rule.actions]
    given_a_setting = {words[LINK] for _, (_, words) in actions if NUMBER.fullmatch(words[VALUE])}
    for rule, (position, words) in actions:
        link, place = network.link_names.index(words[LINK]), network.source.line_number(position)
        start = f"Warning: {network.name}, line {place}: in the rule {rule.name}, EPANET ignores"
        can_regulate = links.kind[link] in (LinkType.PRV, LinkType.PSV, LinkType.FCV) and (
            not links.starts_closed[link] or words[LINK] in given_a_setting
        )
        if is_keyword(words[VALUE], "ACTIVE") and DO_NOTHING not in network.source.text(position):
            yield f"{start} {_ACTIVE}, which {words[LINK]} cannot be. If it is to run or to open, write OPEN."
        elif can_regulate and is_keyword(words[VALUE], "OPEN"):
            yield (
                f"{start} STATUS IS OPEN unless {words[LINK]} is closed, so that valve goes on regulating. "
                "To open it wide, give it a SETTING that it never reaches."
            )
