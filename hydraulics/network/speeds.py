"""The speed at which a file runs a pump. It can say so in five places."""

from hydraulics.network.fields import NUMBER, is_keyword
from hydraulics.network.model import Network, Pump
from hydraulics.network.rule_actions import LINK, VALUE
from hydraulics.network.rules import rules_in


def speed_as_filed(network: Network, pump: Pump) -> float:
    """That of its pattern, else that of its own line, else the highest that [STATUS], a control or a rule gives it."""
    if pump.top_pattern_speed > 0:  # A pattern overrides the others at every step.
        return pump.top_pattern_speed
    source, name = network.source, network.links.ids[pump.link]
    at_the_start = 0.0 if network.links.starts_closed[pump.link] else float(network.links.start_setting[pump.link])
    words = source.words(source.link_lines[name])
    of_line = next((float(words[at + 1]) for at in range(3, len(words) - 1, 2) if is_keyword(words[at], "SPEED")), 0.0)
    if 0 < of_line != 1 and at_the_start in (0, of_line):  # Unless [STATUS] overrides it.
        return of_line
    controls = zip(network.controls, source.entries("CONTROLS"), strict=True)
    orders = [words[2] for control, (_, words) in controls if control.enabled and control.link == pump.link]
    orders += [words[VALUE] for rule in rules_in(source) for _, words in rule.actions if words[LINK] == name]
    # To EPANET, OPEN means full speed.
    speeds = (float(order if NUMBER.fullmatch(order) else is_keyword(order, "OPEN")) for order in orders)
    return max([at_the_start, *speeds]) or 1.0
