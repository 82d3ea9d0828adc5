"""The tanks of an extended period in the compiled loop.

EPANET closes a full tank's inlet only if rounding puts its head at the very top. The toolkit rounds a new size
otherwise than the reader of files does. So whenever a resized tank is full, it is given the level that its file gives.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import allocation_free, inner
from hydraulics.epanet import codes
from hydraulics.epanet.calls import Toolkit, call, require
from hydraulics.network.full_tanks import shuts_when_full
from hydraulics.patching.scenario import tank_levels
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.scenarios import Scenario

# Both are in units of length: far more than rounding, and far less than anything that matters.
_BELOW_THE_TOP, _AS_GOOD_AS_FULL = 1e-10, 1e-9


class Tanks(NamedTuple):
    """A row for each tank, and none for a single moment. The tables have a column per option."""

    nodes: Indices
    min_gain: Floats
    is_decided: Flags
    point: Indices  # 0 for one that is not.
    area: Floats
    highest_head: Floats
    start_level: Floats
    full_level: Floats


def tanks_of(hardware: HardwareOptions, scenario: Scenario) -> Tanks:
    networks = hardware.networks
    nodes = np.flatnonzero(networks[0].nodes.is_tank & (scenario.duration > 0))
    point, tables = hardware.node_point[nodes], np.zeros((4, len(nodes), len(networks)))
    for option, network in enumerate(networks):
        tables[:2, :, option] = network.nodes.tank_area[nodes], network.nodes.highest_head[nodes]
        shuts = shuts_when_full(network) if (point >= 0).any() else np.empty(0, bool)
        for row in np.flatnonzero(point >= 0):
            start, _, highest = map(float, tank_levels(network, scenario, nodes[row]))
            tables[2:, row, option] = start, highest if shuts[nodes[row]] else highest - _BELOW_THE_TOP
    return Tanks(nodes, scenario.limits.min_tank_gain[nodes], point >= 0, point.clip(min=0), *tables)


@inner
def option_of(tanks: Tanks, row: int, design: Designs) -> int:
    return int(design[tanks.point[row]]) if tanks.is_decided[row] else 0


@inner
def level_full_tanks(toolkit: Toolkit, handle: int, tanks: Tanks, design: Designs, value: Floats) -> None:
    for row, node in enumerate(tanks.nodes):
        if tanks.is_decided[row]:
            option = option_of(tanks, row, design)
            require(call(toolkit.getnodevalue, handle, (node + 1, codes.HEAD, value)))
            if value[0] > tanks.highest_head[row, option] - _AS_GOOD_AS_FULL:
                require(call(toolkit.setnodevalue, handle, (node + 1, codes.TANKLEVEL, tanks.full_level[row, option])))


@allocation_free
def restore_start_levels(toolkit: Toolkit, handle: int, tanks: Tanks, design: Designs) -> None:
    """Setting a tank's level also sets the level that it starts from."""
    for row, node in enumerate(tanks.nodes):
        if tanks.is_decided[row]:
            level = tanks.start_level[row, option_of(tanks, row, design)]
            require(call(toolkit.setnodevalue, handle, (node + 1, codes.TANKLEVEL, level)))
