"""One design's solved state in one load case, in the network's units."""

from typing import NamedTuple

from hydraulics.arrays import Floats


class Snapshot(NamedTuple):
    """One time step. A pipe and its duplicate count as one link."""

    heads: Floats
    flows: Floats
    states: Floats  # EPANET's PUMP_STATE of each link.


class Solution(NamedTuple):
    least_margin: float
    shortfall: float
    snapshots: list[Snapshot]  # Empty where there is no solution.
    tank_gain: Floats  # In metres, for each tank that must recover.
