"""What a period says of each tank: how long its level remembers a change in inflow, and how near it comes to empty.

A control that switches at a level puts the tank at that level in any design, and so does its top. So a change in inflow
shows in the level only as far as it has added up since then.
"""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import STATE_SHUT
from hydraulics.network.control_editing import links_commanded_by
from hydraulics.network.model import Network
from hydraulics.physics.laws import feet
from hydraulics.physics.solution import Period
from hydraulics.units import DAY

# In feet. A tank this near to its top or its bottom is full or empty.
_LEVEL_TOLERANCE = 1e-3
# The outflow that a tank had when it ran dry would have fallen with the demand. About this share of it is lacking.
_LACKING_SHARE = 0.5
# A tank that is dry for this share of the period stands too high for its zone, which must then do without it.
_MOSTLY = 0.6


class Tank(NamedTuple):
    """What no design changes."""

    node: int
    links: Indices  # Those that join it,
    signs: Floats  # with 1 for each that ends at it, and -1 for the others.
    commanded: Indices  # The links that its level switches.

    @staticmethod
    def of(network: Network, node: int) -> "Tank":
        links = np.flatnonzero((network.links.start == node) | (network.links.end == node))
        signs = np.where(network.links.end[links] == node, 1.0, -1.0)
        return Tank(node, links, signs, np.array(links_commanded_by(network, node), np.int64))


class Storage(NamedTuple):
    """One tank, with a value for each step of a period."""

    inflows: Floats
    is_switch: Flags  # Whether its level has just switched a link, or it has just become full.
    since: Floats  # The seconds since its level was last set by a control, by its top, or by the start.
    levels: Floats  # In feet above its bottom. They are negative by what it has lacked while the network failed.
    is_lacking: Flags  # Whether it has run dry, and the network fails.


def storage_of(tank: Tank, network: Network, period: Period) -> Storage:
    """`network` has the design's own tanks."""
    nodes, scale, rows = network.nodes, feet(network), np.arange(len(period.times))
    heads, inflows = period.heads[:, tank.node], period.flows[:, tank.links] @ tank.signs * network.units.cfs
    levels = (heads - nodes.lowest_head[tank.node]) * scale
    commands = np.where(period.states[:, tank.commanded] == STATE_SHUT, -1, period.settings[:, tank.commanded])
    is_full = (nodes.highest_head[tank.node] - heads) * scale < _LEVEL_TOLERANCE
    is_switch = np.append(False, (commands[1:] != commands[:-1]).any(axis=1) | (is_full[1:] & ~is_full[:-1]))
    last_set = np.maximum.accumulate(rows * (is_switch | is_full))

    is_dry = levels < _LEVEL_TOLERANCE
    last_wet = np.maximum.accumulate(np.where(is_dry, -1, rows))
    is_lacking = is_dry & (period.margins < 0) & (last_wet >= 0) & (is_dry.mean() < _MOSTLY)
    seconds = np.diff(period.times, append=period.times[-1])
    # Later days say little, since a tank that has got through the first starts them with more water.
    is_counted = is_lacking & (period.times < period.times[is_lacking.argmax()] + DAY)
    lacked = np.cumsum(is_counted * np.maximum(-inflows[last_wet], 0) * _LACKING_SHARE * seconds)
    area = max(nodes.tank_area[tank.node] * scale**2, 1.0)
    levels = levels - (lacked - np.append(0, lacked)[last_set]) / area
    return Storage(inflows, is_switch, period.times - period.times[last_set], levels, is_lacking)
