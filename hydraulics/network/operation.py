"""What a file's controls, rules and speed patterns can do to its links."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.units import FLOW_UNITS, Units

# The toolkit gives a number this large, of either sign, for an action that sets only a status.
_NO_SETTING = 1e9


class RuleAction(NamedTuple):
    """As the toolkit gives it, and so with numbers that count from 1."""

    part: str  # "then" or "else".
    rule: int
    number: int
    link: int
    status: int
    setting: float

    def call(self) -> tuple[Any, ...]:
        """The arguments of `Project.call` that put it into its rule."""
        return f"set{self.part}action", *self[1:]


def rule_actions(project: Project) -> Iterator[RuleAction]:
    """In the order of the file."""
    for rule in range(1, project.integer("getcount", codes.RULECOUNT) + 1):
        for part, count in zip(("then", "else"), project.results("getrule", rule, kinds="iiid")[1:3], strict=True):
            for number in range(1, count + 1):
                yield RuleAction(part, rule, number, *project.results(f"get{part}action", rule, number, kinds="iid"))


def actions(project: Project) -> Iterator[tuple[int, float | None]]:
    """The link that each enabled control or rule acts on, and the setting that it gives, if it gives one."""
    found = [[action.link, action.setting] for action in rule_actions(project)]
    for control in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
        if project.integer("getcontrolenabled", control):
            found.append(project.results("getcontrol", control, kinds="iidid")[1:3])
    return ((int(link) - 1, setting if abs(setting) < _NO_SETTING else None) for link, setting in found)


def speed_pattern(project: Project, link: int) -> list[float]:
    pattern = int(project.real("getlinkvalue", link + 1, codes.LINKPATTERN))
    periods = range(1, project.integer("getpatternlen", pattern) + 1) if pattern else ()
    return [project.real("getpatternvalue", pattern, period) for period in periods]


def top_settings(project: Project, kinds: Indices) -> Floats:
    is_pump, is_reducing = kinds == codes.LinkType.PUMP, kinds == codes.LinkType.PRV
    top = np.zeros(len(kinds))
    for link in np.flatnonzero(is_pump | is_reducing).tolist():
        top[link] = project.real("getlinkvalue", link + 1, codes.INITSETTING)
        if is_pump[link]:
            top[link] = max(top[link], 1, *speed_pattern(project, link))
        elif top[link] <= 0 or project.real("getlinkvalue", link + 1, codes.INITSTATUS) == codes.OPEN:
            top[link] = np.inf
    for link, setting in actions(project):
        top[link] = max(top[link], (1 if is_pump[link] else np.inf) if setting is None else setting)
    return np.where(is_reducing, top * head_per_setting(project), top)


def head_per_setting(project: Project) -> float:
    """The head that one unit of a pressure valve's setting stands for."""
    units = Units(list(FLOW_UNITS)[project.integer("getflowunits")], project.real("getoption", codes.SP_GRAVITY))
    return units.head(1, codes.PRESSURE_UNITS[int(project.real("getoption", codes.PRESS_UNITS))])
