"""One moment of a scenario as the steady kernel sees it: edges, demands and fixed heads, in feet and cfs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet.codes import LinkType
from hydraulics.network.graph import Ways
from hydraulics.network.pump_laws import PumpLaw
from hydraulics.patching.start import FirstMoment
from hydraulics.physics.laws import feet, pump_law
from hydraulics.physics.links import LinkTable
from hydraulics.problem.scenarios import Scenario

_AT_THE_LEVEL = 1e-9  # A tank that is this near to its top or its bottom is full or empty.


@dataclass(frozen=True, eq=False)
class Edges:
    """The rows of a `LinkTable` at one moment, when some are closed and each pump has its speed."""

    table: LinkTable
    loading: Floats  # The share of a pipe's velocity limit, or of a pump's run-out, that each unit of flow uses.
    laid: Flags  # False where an edge is absent, or stays closed whatever the heads.
    forward: Flags  # Whether it lets water pass from its start to its end.
    backward: Flags
    pumps: dict[int, PumpLaw]
    demand: Floats  # Per junction.
    fixed_heads: Floats
    always_reached: Flags  # Per junction: whether a source reaches it whatever the pipes' options.
    ever_reached: Flags  # Whether it does with any of those.
    switched_on: Flags  # Unlike `laid`, this is true of a pump that a full tank holds shut.

    @cached_property
    def plain(self) -> Flags:
        """The pipes that are open both ways in every option."""
        return np.asarray(self.forward & self.backward & self.laid.all(axis=1))


def edges_at(table: LinkTable, scenario: Scenario, moment: FirstMoment) -> Edges:
    """The pumps and the tanks are those of the network that the scenario's limits fit."""
    network, (heads, demand, speeds, shut) = scenario.limits.network, moment
    link, start, end = table.link, table.start, table.end
    nodes, junctions, start_heads = network.nodes, network.nodes.junction_count, scenario.start_heads(network)
    full = (nodes.tank_area > 0) & ~nodes.overflows & (start_heads >= nodes.highest_head - _AT_THE_LEVEL)
    empty = (nodes.tank_area > 0) & (start_heads <= nodes.lowest_head + _AT_THE_LEVEL)
    forward = ~(full[end] | empty[start])
    backward = ~(full[start] | empty[end]) & (network.links.kind[link] == LinkType.PIPE)
    is_duplicate = np.arange(len(link)) >= len(shut)
    laid = table.laid & ((is_duplicate | ~shut[link]) & (forward | backward))[:, None]
    pumps = {pump.link: pump_law(network, pump, speeds[pump.link] or 1.0) for pump in network.pumps}
    pump_loading = 1 / (scenario.limits.max_pump_flow * network.units.cfs) / np.where(speeds > 0, speeds, 1)
    is_source = np.append(demand < 0, ~empty[junctions:])

    def reached(present: Flags) -> Flags:
        return Ways(start, end, forward & present, backward & present, is_source, junctions).reached()

    always = reached(laid.all(axis=1))
    return Edges(
        table, np.maximum(table.loading(scenario.limits), pump_loading[link, None]) * laid, laid, forward, backward,
        pumps, demand * network.units.cfs, heads[junctions:] * feet(network),
        always, always if always.all() else reached(laid.any(axis=1)), ~shut[link],
    )  # fmt: skip
