"""One design's solved state in one scenario, in the network's units."""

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
    tank_margins: Floats  # In metres, for each tank whose last level has a limit.
