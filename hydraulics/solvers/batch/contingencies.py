"""A load case's fires and outages as tables, for the kernels that put one in each lane. They are in feet and cfs."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import inlined
from hydraulics.physics.laws import feet
from hydraulics.physics.links import LinkTable
from hydraulics.problem.contingencies import Contingencies
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario


class Incidents(NamedTuple):
    """The fires and the outages. The junctions that an outage cuts off are *exempt* from their limits."""

    fire_row: Indices
    fire_flow: Floats
    fire_min_head: Floats  # These two are infinite unless the junction has other limits while it burns.
    fire_max_head: Floats
    outage_edge: Indices
    first_exempt: Indices  # Per outage, and one past the last.
    exempt_row: Indices
    is_dry: Flags  # Per exempt junction: whether the design at hand leaves it without water.


@inlined
def fire_and_outage(incidents: Incidents, number: int) -> tuple[int, int]:
    """Those of a contingency. Either is -1 if it has none."""
    fires = len(incidents.fire_row)
    return number % fires if fires else -1, number // max(fires, 1) if len(incidents.outage_edge) else -1


class CaseIncidents:
    """Those of a scenario, in the network's own rows. One without fires and outages has empty tables."""

    def __init__(self, problem: Problem, scenario: Scenario, table: LinkTable) -> None:
        self._problem, self._limits, self._burning = problem, scenario.limits, scenario.limits
        self._contingencies = Contingencies(problem.network, (), (), None)
        if isinstance(scenario, Case) and scenario.contingencies:
            self._contingencies, self._burning = scenario.contingencies, scenario.fire_limits or scenario.limits
        outages, twin_of = self._contingencies.outages, np.zeros(len(problem.network.links.ids), np.int64)
        twin_of[table.link] = np.arange(len(table.link))  # A duplicate comes later, and so overwrites its pipe.
        self.out_edges = np.array([twin_of[link] if of_duplicate else link for link, of_duplicate in outages], np.int64)
        self._exempt = [self._contingencies.exempt(outage) for outage in outages]
        self.exempt = np.concatenate([self.out_edges[:0], *self._exempt])
        self._first_exempt = np.cumsum([0, *map(len, self._exempt)])
        self._is_dry = np.ones(len(self.exempt), bool)
        self._may_be_fed = np.diff(self._first_exempt).astype(bool) & problem.choices.has_twin.any()

    def tables(self, node_row: Indices, edge_row: Indices, datum: float = 0.0) -> Incidents:
        """In the rows of a kernel, which counts its heads from `datum`."""
        network, fires, burning = self._problem.network, self._contingencies.fires, self._burning
        junctions = np.array([fire.junction for fire in fires], np.int64)
        has_own_limits = burning.service_pressure[junctions] > self._limits.service_pressure[junctions]

        def heads(pressures: Floats, elsewhere: float) -> Floats:
            own = (network.nodes.elevation[junctions] + pressures[junctions]) * feet(network) - datum
            return np.where(has_own_limits, own, elsewhere)

        return Incidents(
            fire_row=node_row[junctions],
            fire_flow=np.array([fire.flow for fire in fires], float) * network.units.cfs,
            fire_min_head=heads(burning.min_pressure, -np.inf),
            fire_max_head=heads(burning.max_pressure, np.inf),
            outage_edge=edge_row[self.out_edges],
            first_exempt=self._first_exempt,
            exempt_row=node_row[self.exempt],
            is_dry=self._is_dry,
        )

    def find_dry(self, design: Designs, numbers: Indices) -> None:
        """Set `is_dry` in the tables, for these contingencies. A design's duplicates may feed exempt junctions."""
        connections, first = self._contingencies.connections, self._first_exempt
        if connections is None or not self._may_be_fed.any():
            return
        duplicated, outages = self._problem.duplicated(design), numbers // max(len(self._contingencies.fires), 1)
        for outage in np.unique(outages[self._may_be_fed[outages]]).tolist():
            exempt = self._exempt[outage]
            dry = connections.dry(self._contingencies.outages[outage], exempt, duplicated)
            is_split = 0 < len(dry) < len(exempt)
            self._is_dry[first[outage] : first[outage + 1]] = np.isin(exempt, dry) if is_split else len(dry) > 0
