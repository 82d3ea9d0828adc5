"""A design's settings, as calls of the toolkit on an open project."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Flags
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.operation import rule_actions
from hydraulics.problem.decisions.decision import Setting

Call = tuple[Any, ...]  # The arguments of `Project.call`.
# Setting one of these would open a closed link, or let it leak.
_REOPENING = (codes.INITSTATUS, codes.INITSETTING, codes.LINKPATTERN, codes.LEAK_AREA, codes.LEAK_EXPAN)


def reopens(setting: Setting, network: Network, closed: Collection[int]) -> Flags:
    """For each element of a setting, whether it would undo the closing of one of these links."""
    can_reopen = setting.element == "action" or (setting.element == "link" and setting.code in _REOPENING)
    names = {network.links.ids[link] for link in closed if can_reopen}
    return np.array([name in names for name in setting.ids], bool)


def sparing(settings: Iterable[Setting], network: Network, closed: Collection[int]) -> Iterator[Setting]:
    """The settings, less what would undo the closing of these links."""
    for each in settings:
        yield each._replace(values=np.where(reopens(each, network, closed)[:, None], np.nan, each.values))


class SettingCalls:
    """Applies settings from Python. EPANET's compiled loop is faster, but can only call EN_set<element>value."""

    def __init__(self, project: Project, settings: Iterable[Setting], encoding: str) -> None:
        self._project, self._rows = project, [row for each in settings for row in _rows(project, each, encoding)]
        self._points = np.array([point for _, point, _ in self._rows], np.int64)

    def apply(self, design: Designs, before: Designs | None = None) -> None:
        """Send the values of `design`, or only those that differ from a design that was sent `before`."""
        for row in np.flatnonzero((design != (-1 if before is None else before))[self._points]).tolist():
            call, point, values = self._rows[row]
            if not np.isnan(value := values[design[point]]):
                self._project.call(*call, value)


def _rows(project: Project, setting: Setting, encoding: str) -> Iterator[tuple[Call, int, list[float]]]:
    """For each element: the call without its value, its point, and its values by option."""
    is_action = setting.element == "action"
    indices = project.indices("link" if is_action else setting.element, setting.ids, encoding) + 1
    for index, point, values in zip(indices.tolist(), setting.points.tolist(), setting.values.tolist(), strict=True):
        if is_action:
            yield (
                [each for each in rule_actions(project) if each.link == index][setting.code].call()[:-1],
                point,
                values,
            )
        else:
            yield (f"set{setting.element}value", index, setting.code), point, values
