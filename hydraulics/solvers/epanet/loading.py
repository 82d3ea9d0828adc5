"""Putting a design into an open project.

The compiled loop sends most settings itself, between one solve and the next. A few need EPANET's solver to be closed
and opened again, or change a design's limits. Those make up the *setup* of a design, which is made from Python.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import allocation_free
from hydraulics.epanet import codes
from hydraulics.epanet.calls import address, call, require
from hydraulics.epanet.project import Project
from hydraulics.patching.omissions import Omissions
from hydraulics.patching.settings import SettingCalls, reopens, sparing
from hydraulics.problem.decisions.decision import Setting
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario

# The properties of hardware that take effect in the next solve, and that no limit depends on.
_WITHOUT_SETUP = {("link", codes.INITSETTING), *(("node", code) for code in codes.TANK_SHAPE)}


class Calls(NamedTuple):
    """The calls of EN_set<element>value that put a design into the project, a row each."""

    function: Indices  # Its address.
    element: Indices
    code: Indices
    point: Indices
    values: Floats  # By option. NaN makes no call.
    loaded: Designs  # The option that the project holds now, so that only changes are sent.


@allocation_free
def send_settings(handle: int, calls: Calls, design: Designs) -> None:
    for row in range(len(calls.point)):
        option = design[calls.point[row]]
        if option != calls.loaded[row]:
            calls.loaded[row], value = option, calls.values[row, option]
            if not np.isnan(value):
                require(call(calls.function[row], handle, (calls.element[row], calls.code[row], value)))


class Loader:
    def __init__(self, hardware: HardwareOptions, scenario: Scenario, project: Project, places: Indices) -> None:
        """`places` holds the index of each of the network's links in the project."""
        problem = hardware.problem
        network, optional = problem.network, problem.left_out(None)
        settings = list(sparing(problem.settings(), network, scenario.closed))
        self._problem, self._project, self._setup = problem, project, b""
        self.calls = _calls(problem, project, [each for each in settings if each.element != "action"])
        actions = (each for each in settings if each.element == "action")
        self._actions = SettingCalls(project, actions, network.source.encoding)
        self._omissions = Omissions(project, network, places, optional)
        points = {point for point, _ in hardware.omissions}
        points.update(hardware.points if hardware.decide_pressure_limits(scenario) else ())
        for each in settings:
            points.update(each.points[reopens(each, network, optional.links)] if optional.links else ())
            points.update(() if each[:2] in _WITHOUT_SETUP else np.intersect1d(each.points, hardware.points))
        self.setup_points = np.array(sorted(points), np.int64)

    def same_setups(self, designs: Designs) -> Iterable[list[int]]:
        """The rows of `designs`, in groups that share their setup."""
        groups: dict[bytes, list[int]] = {}
        for row, setup in enumerate(designs[:, self.setup_points]):
            groups.setdefault(setup.tobytes(), []).append(row)
        return groups.values()

    def load(self, design: Designs) -> bool:
        """Returns whether the design has another setup than the last."""
        project, setup = self._project, design[self.setup_points].tobytes()
        if not setup or setup == self._setup:
            send_settings(project.address, self.calls, design)
            return False
        self._setup, self.calls.loaded[:] = setup, -1
        project.call("closeH")  # EPANET works out a pump's law when its solver opens.
        self._omissions.restore()
        send_settings(project.address, self.calls, design)
        self._actions.apply(design)
        self._omissions.apply(self._problem.left_out(design))
        project.call("openH")
        return True


def _calls(problem: Problem, project: Project, settings: list[Setting]) -> Calls:
    calls, values, width = [], [], problem.costs.shape[1]
    for element, code, ids, points, table in settings:
        indices = project.indices(element, ids, problem.network.source.encoding) + 1
        calls.append(np.broadcast_arrays(address(f"set{element}value"), indices, code, points))
        values.append(np.pad(table, ((0, 0), (0, width - table.shape[1]))))
    function, element_index, property_code, point = np.concatenate(calls, axis=1)
    return Calls(
        function, element_index, property_code, point, np.concatenate(values), np.full(len(point), -1, np.int16)
    )
