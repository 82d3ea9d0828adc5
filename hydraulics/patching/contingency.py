"""A fire or an outage, put into an open project and taken out again. Thousands of scenarios then share one project.

It has the same effect as the scenario's patch on the text.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.patching.files import LinkPlaces
from hydraulics.problem.contingencies import Contingency
from hydraulics.problem.scenarios import Scenario

_FIRE_PATTERN, _ZERO_PATTERN = b"antpipe-fire", b"antpipe-no-demand"
# The projects that one load case keeps open hold about this many links in all.
_MOST_OPEN_LINKS = 100_000


class Opened(Protocol):
    project: Project
    places: LinkPlaces


Held = TypeVar("Held", bound=Opened)


class CaseProjects(Generic[Held]):
    """The project of a load case. An outage that the toolkit cannot undo gets another, with a patched text."""

    def __init__(self, network: Network, case: Scenario, open_scenario: Callable[[Scenario], Held]) -> None:
        self._network, self._case, self._open_scenario = network, case, open_scenario
        self._held: dict[tuple[tuple[int, ...], tuple[int, ...]], Held] = {}
        self._has_valve = network.links.kind == codes.LinkType.CVPIPE
        self._takes_status = (network.links.kind == codes.LinkType.PIPE) & ~network.links.controlled

    def get(self, contingency: Contingency) -> Held:
        """The project for `applied`. It may be closed by the next call."""
        closed = tuple(link for link in contingency.closed if not self._takes_status[link])
        duplicates = tuple(link for link in contingency.closed_duplicates if self._has_valve[link])
        if (closed, duplicates) not in self._held:
            # Scenarios come round in turn, so the oldest project is the next to be needed.
            if len(self._held) > max(1, min(_MOST_OPEN_LINKS // len(self._has_valve), 64)):
                self._held.popitem()[1].project.close()
            all_closed = tuple(dict.fromkeys((*self._case.closed, *closed)))
            held = self._open_scenario(replace(self._case, closed=all_closed, closed_duplicates=duplicates))
            for pattern in (_FIRE_PATTERN, _ZERO_PATTERN):
                held.project.call("addpattern", pattern)
            held.project.call("setpatternvalue", held.project.integer("getpatternindex", _ZERO_PATTERN), 1, 0.0)
            self._held[closed, duplicates] = held
        return self._held[closed, duplicates]

    @contextlib.contextmanager
    def applied(self, held: Held, contingency: Contingency) -> Iterator[None]:
        """Where pipes leak, the caller must then restart EPANET's solver, which reads the leaks as it opens."""
        project, (originals, doubled, twins) = held.project, held.places
        pipes = [originals[link] for link in contingency.closed if self._takes_status[link]]
        pipes += [twins[doubled == link][0] for link in contingency.closed_duplicates if not self._has_valve[link]]
        with contextlib.ExitStack() as undo:
            for pipe in (int(place) + 1 for place in pipes):
                status = project.real("getlinkvalue", pipe, codes.INITSTATUS)
                undo.callback(project.call, "setlinkvalue", pipe, codes.INITSTATUS, status)
                project.call("setlinkvalue", pipe, codes.INITSTATUS, float(codes.CLOSED))
            links = self._network.links
            for link in (link for link in contingency.closed if links.leaks[link]):
                for code, as_filed in ((codes.LEAK_AREA, links.leak_area), (codes.LEAK_EXPAN, links.leak_expansion)):
                    place = int(originals[link]) + 1
                    if project.real("getlinkvalue", place, code):  # A pipe that the design replaces has none.
                        undo.callback(project.call, "setlinkvalue", place, code, float(as_filed[link]))
                        project.call("setlinkvalue", place, code, 0.0)
            # Setting a base demand back would round it, and results would then depend on their order.
            zero = project.integer("getpatternindex", _ZERO_PATTERN) if len(contingency.dry) else 0
            for node in (contingency.dry + 1).tolist():
                for category in range(1, project.integer("getnumdemands", node) + 1):
                    pattern = project.integer("getdemandpattern", node, category)
                    undo.callback(project.call, "setdemandpattern", node, category, pattern)
                    project.call("setdemandpattern", node, category, zero)
            if fire := contingency.fire:
                node, multiplier = fire.junction + 1, project.real("getoption", codes.DEMANDMULT)
                project.call("adddemand", node, fire.flow / multiplier, _FIRE_PATTERN, b"")
                undo.callback(project.call, "deletedemand", node, project.integer("getnumdemands", node))
            yield

    def close(self) -> None:
        while self._held:
            self._held.popitem()[1].project.close()
