"""One design's solved states."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.epanet.codes import STATE_OPEN
from hydraulics.network.model import Network
from hydraulics.physics.lanes.vectors import WIDTH
from hydraulics.physics.laws import feet


class Snapshot(NamedTuple):
    """One time step, in the network's units. A pipe and its duplicate count as one link."""

    heads: Floats
    flows: Floats
    states: Floats  # EPANET's PUMP_STATE of each link.
    settings: Floats  # A pump's is its speed, and a pipe's is 1.
    reached: Flags  # Whether a source reaches each junction.
    time: float = 0  # In seconds.


class Period(NamedTuple):
    """An extended period, cut into short spans. The first six fields are a `Snapshot` of each span's worst step."""

    heads: Floats
    flows: Floats
    states: Floats
    settings: Floats
    reached: Flags
    times: Floats
    margins: Floats  # The least of each of those steps, in metres.
    least_resilient: Snapshot | None  # Where an index of resilience counts.
    # Per tank, in metres: of its last level if that has a limit, or of the water that it gave and did not hold.
    tank_margins: Floats
    pump_costs: Floats  # What each pump's energy costs over the period. Empty where that does not count.

    def snapshot(self, row: int) -> Snapshot:
        """A copy, which does not keep the whole period in memory."""
        heads, flows, states, settings = (table[row].copy() for table in self[:4])
        return Snapshot(heads, flows, states, settings, self.reached[row].copy(), float(self.times[row]))


class Solution(NamedTuple):
    """In one scenario. A design with no solution has only its outcome."""

    outcome: Floats  # Its column of a table of outcomes.
    critical: Snapshot | None = None  # The step with the least margin.
    period: Period | None = None  # None for a single moment.


class CaseStates(NamedTuple):
    """Under some fires or outages, in feet and cubic feet a second. Each array is by group, element and lane."""

    numbers: Indices  # Of the contingencies, which fill the lanes of each group in turn.
    heads: Singles  # NaN where a junction has no limit for lack of water.
    flows: Singles
    states: Singles

    @staticmethod
    def empty(network: Network, numbers: Indices) -> "CaseStates":
        counts, groups = (len(network.nodes.ids), *[len(network.links.ids)] * 2), -(-len(numbers) // WIDTH)
        states = CaseStates(numbers, *(np.empty((groups, count, WIDTH), np.float32) for count in counts))
        states.heads[-1:], states.flows[-1:], states.states[-1:] = np.nan, 0, STATE_OPEN
        return states

    def put(self, place: int, network: Network, snapshot: Snapshot | None, exempt: Indices) -> None:
        group, lane = divmod(place, WIDTH)
        heads, flows, states = (values[group, :, lane] for values in self[1:])
        if snapshot is None:
            heads[:], flows[:], states[:] = np.nan, 0, STATE_OPEN
            return
        heads[:], flows[:], states[:] = (
            snapshot.heads * feet(network),
            snapshot.flows * network.units.cfs,
            snapshot.states,
        )
        heads[exempt] = heads[np.flatnonzero(~snapshot.reached[: network.nodes.junction_count])] = np.nan


class CaseSolution(NamedTuple):
    """In a load case with fires or outages."""

    outcome: Floats
    numbers: Indices
    margins: Floats  # The least of each of those contingencies.
    states: CaseStates | None  # Of all of them, unless they are more than `most_states`.
    most_states: int
    solve_states: Callable[[Indices], CaseStates]
