"""Pumps and tanks that a design leaves out, taken out of an open project and put back again.

It has the same effect as `close_links` and `drop_controls` have on the text.
"""

import ctypes
from collections.abc import Iterator
from typing import NamedTuple

from hydraulics.arrays import Indices
from hydraulics.epanet import codes
from hydraulics.epanet.codes import LinkType
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.operation import rule_actions
from hydraulics.patching.settings import Call
from hydraulics.problem.decisions.equipment import LeftOut

# The premise SYSTEM TIME < 0, as EN_setpremise takes it after the word that joins it to the others.
_NEVER = (codes.R_SYSTEM, 0, codes.R_TIME, codes.R_LT, 0, 0.0)


class _Edit(NamedTuple):
    cause: LeftOut  # The edit is made in a design that leaves out all of this.
    call: Call
    undo: Call


class Omissions:
    """The project's solver must be closed during `restore` and `apply`, since it bars changing a check valve."""

    def __init__(self, project: Project, network: Network, places: Indices, optional: LeftOut) -> None:
        """`places` holds the index of each of the network's links in the project."""
        self._project, self._network = project, network
        self._links = {int(places[link]) + 1: link for link in sorted(optional.links)}  # By the toolkit's number.
        edits = (*self._of_links(), *self._of_controls(), *self._of_rules()) if optional.links else ()
        self._edits = [edit for edit in edits if _includes(optional, edit.cause)]

    def restore(self) -> None:
        """Undo every edit, made or not. The toolkit rounds some values, and so every design gets the same rounding."""
        for edit in reversed(self._edits):
            self._project.call(*edit.undo)

    def apply(self, left_out: LeftOut) -> None:
        for edit in self._edits:
            if _includes(left_out, edit.cause):
                self._project.call(*edit.call)

    def _of_links(self) -> Iterator[_Edit]:
        project = self._project
        for index, link in self._links.items():
            cause, kind = LeftOut(links=frozenset([link])), project.integer("getlinktype", index)
            zeroed = [codes.INITSTATUS]
            zeroed += [codes.INITSETTING, codes.LINKPATTERN] if kind == LinkType.PUMP else []
            zeroed += [codes.LEAK_AREA, codes.LEAK_EXPAN] if self._network.links.leaks[link] else []
            set_type = "setlinktype", ctypes.pointer(ctypes.c_int(index))
            if kind == LinkType.CVPIPE:  # A check valve takes no status, so it becomes a plain pipe first.
                yield _Edit(cause, (*set_type, LinkType.PIPE, 0), (*set_type, LinkType.CVPIPE, 0))
            for code in zeroed:
                undo: Call = "setlinkvalue", index, code, project.real("getlinkvalue", index, code)
                if code == codes.INITSTATUS and undo[-1] > codes.OPEN:  # A valve is made active by its setting.
                    setting = codes.INITSETTING, project.real("getlinkvalue", index, codes.INITSETTING)
                    undo = "setlinkvalue", index, *((code, float(codes.OPEN)) if kind == LinkType.GPV else setting)
                elif code == codes.INITSTATUS and kind == LinkType.CVPIPE:  # Becoming a check valve opens it again.
                    undo = *set_type, LinkType.CVPIPE, 0
                yield _Edit(cause, ("setlinkvalue", index, code, 0.0), undo)

    def _of_controls(self) -> Iterator[_Edit]:
        project = self._project
        for index in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
            if not project.integer("getcontrolenabled", index):
                continue
            _, link, _, node, _ = control = project.results("getcontrol", index, kinds="iidid")
            calls: tuple[Call, Call] = ("setcontrolenabled", index, 0), ("setcontrolenabled", index, 1)
            if 0 < node <= self._network.nodes.junction_count:  # This kind acts even while it is disabled.
                calls = ("setcontrol", index, 0, 0, 0.0, 0, 0.0), ("setcontrol", index, *control)
            yield _Edit(LeftOut(tanks=frozenset([node - 1])), *calls)
            if link in self._links:
                yield _Edit(LeftOut(links=frozenset([self._links[link]])), *calls)

    def _of_rules(self) -> Iterator[_Edit]:
        project = self._project
        for action in (action for action in rule_actions(project) if action.link in self._links):
            closing = action._replace(status=codes.R_IS_CLOSED, setting=codes.MISSING)
            yield _Edit(LeftOut(links=frozenset([self._links[action.link]])), closing.call(), action.call())
        for rule in range(1, project.integer("getcount", codes.RULECOUNT) + 1):
            alternatives: list[set[int]] = []  # The nodes that each run of premises joined by OR reads. -1 is none.
            for number in range(1, project.results("getrule", rule, kinds="iiid")[0] + 1):
                joint, about, index, *_ = premise = project.results("getpremise", rule, number, kinds="iiiiiid")
                node, setter = index - 1 if about == codes.R_NODE else -1, ("setpremise", rule, number)
                yield _Edit(LeftOut(tanks=frozenset([node])), (*setter, joint, *_NEVER), (*setter, *premise))
                if joint != codes.R_OR:
                    alternatives.append(set())
                alternatives[-1].add(node)
            # A rule goes altogether, with its ELSE, once such a run has no premise left.
            enabling = "setruleenabled", rule, project.integer("getruleenabled", rule)
            for nodes in alternatives:
                yield _Edit(LeftOut(tanks=frozenset(nodes)), ("setruleenabled", rule, 0), enabling)


def _includes(whole: LeftOut, part: LeftOut) -> bool:
    return part.links <= whole.links and part.tanks <= whole.tanks
