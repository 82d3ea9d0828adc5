"""One design's solved state in one scenario, in the network's units."""

from typing import NamedTuple

from hydraulics.arrays import Flags, Floats, Indices


class Snapshot(NamedTuple):
    """One time step. A pipe and its duplicate count as one link."""

    heads: Floats
    flows: Floats
    states: Floats  # EPANET's PUMP_STATE of each link.
    settings: Floats  # A pump's is its speed, and a pipe's is 1.
    reached: Flags  # Whether a source reaches each junction.


class Solution(NamedTuple):
    least_margin: float
    shortfall: float
    snapshots: list[Snapshot]  # Empty where there is no solution.
    tanks: Indices  # Those whose last level has a limit, or that have given water that they did not hold.
    tank_margins: Floats  # In metres.
