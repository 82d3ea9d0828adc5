"""What may befall a network, one at a time: a fire at a junction, and a link out of service."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Indices
from hydraulics.network.dominators import Dependants, dependants
from hydraulics.network.graph import Ways
from hydraulics.network.model import Network

_NONE: Indices = np.empty(0, np.int64)


class Fire(NamedTuple):
    junction: int
    flow: float  # On top of its demand.


class Outage(NamedTuple):
    link: int
    of_duplicate: bool = False  # Whether it is the link's new duplicate that is out.


class Contingency(NamedTuple):
    """What one scenario changes in its load case, for one design."""

    fire: Fire | None = None
    exempt: Indices = _NONE  # The junctions that have no limit, since the outage cuts them off as filed.
    dry: Indices = _NONE  # Those of them that no duplicate reaches either. They draw nothing.
    closed: tuple[int, ...] = ()
    closed_duplicates: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Connections:
    """How water gets to each junction in a load case, and so what each outage cuts off."""

    ways: Ways  # As filed.
    bypassed: Indices  # The closed pipes that a duplicate may stand in for.
    one_way: Flags  # Per link: whether its duplicate has a check valve.

    def _with_duplicates(self, doubled: Indices) -> Ways:
        ways = self.ways
        return Ways(
            np.append(ways.start, ways.start[doubled]), np.append(ways.end, ways.end[doubled]),
            np.append(ways.forward, np.ones(len(doubled), bool)), np.append(ways.backward, ~self.one_way[doubled]),
            ways.is_source, ways.junctions,
        )  # fmt: skip

    @cached_property
    def _dependants(self) -> list[Dependants]:
        variants = [self.ways, self._with_duplicates(self.bypassed)] if len(self.bypassed) else [self.ways]
        if self.ways.is_source[: self.ways.junctions].any():  # An inflow has no head to hold a zone by itself.
            is_open = variants[-1].forward
            variants.append(self._from_fixed_heads(variants[-1])._replace(backward=is_open))
        return [dependants(ways) for ways in variants]

    @staticmethod
    def _from_fixed_heads(ways: Ways) -> Ways:
        return ways._replace(is_source=ways.is_source & (np.arange(len(ways.is_source)) >= ways.junctions))

    def exempt(self, outage: Outage) -> Indices:
        link = outage.link
        if outage.of_duplicate:
            if link not in self.bypassed:
                return _NONE
            link = len(self.ways.start) + int(np.searchsorted(self.bypassed, link))
        zones = [each.of(link) for each in self._dependants if link < len(each.first)]
        return zones[0] if len(zones) == 1 else np.unique(np.concatenate(zones))

    def dry(self, outage: Outage, exempt: Indices, duplicated: Collection[int]) -> Indices:
        if not (len(self.bypassed) and len(exempt)):
            return _NONE if outage.link in duplicated else exempt
        in_service = set(duplicated) - ({outage.link} if outage.of_duplicate else set())
        ways = self._from_fixed_heads(self._with_duplicates(np.array(sorted(in_service), np.int64)))
        if not outage.of_duplicate:
            ways.forward[outage.link] = ways.backward[outage.link] = False
        return exempt[~ways.reached()[exempt]]


@dataclass(frozen=True, eq=False)
class Contingencies:
    """Each fire, each outage, or with both each pair. They are numbered outage by outage, and made on demand."""

    network: Network
    fires: tuple[Fire, ...]
    outages: tuple[Outage, ...]
    connections: Connections | None  # Needed for outages.

    def __len__(self) -> int:
        return max(len(self.fires), 1) * max(len(self.outages), 1)

    def events(self, number: int) -> tuple[Fire | None, Outage | None]:
        outage, fire = divmod(number, max(len(self.fires), 1))
        return self.fires[fire] if self.fires else None, self.outages[outage] if self.outages else None

    def name(self, number: int) -> str:
        (fire, outage), network, parts = self.events(number), self.network, []
        if fire:
            parts.append(f"fire at {network.nodes.ids[fire.junction]}")
        if outage:
            parts.append(f"{'duplicate of ' * outage.of_duplicate}{network.links.ids[outage.link]} out")
        return " with ".join(parts)

    def numbers(self, duplicated: Collection[int]) -> Indices:
        """Those that can befall a design which lays duplicates of these links."""
        exists = np.ones(max(len(self.outages), 1), bool)
        exists[[place for place, link in self._duplicates_out if link not in duplicated]] = False
        return np.flatnonzero(exists.repeat(max(len(self.fires), 1)))

    @cached_property
    def _duplicates_out(self) -> list[tuple[int, int]]:
        return [(place, outage.link) for place, outage in enumerate(self.outages) if outage.of_duplicate]

    def exempt(self, outage: Outage) -> Indices:
        return _NONE if self.connections is None else self.connections.exempt(outage)

    def at(self, number: int, duplicated: Collection[int]) -> Contingency:
        fire, outage = self.events(number)
        if outage is None or self.connections is None:
            return Contingency(fire)
        exempt = self.connections.exempt(outage)
        dry = self.connections.dry(outage, exempt, duplicated)
        closed, closed_duplicates = (set(), {outage.link}) if outage.of_duplicate else ({outage.link}, set())
        if len(dry):
            # No water moves there. Left open, such a zone makes EPANET's matrix singular, or a pump suck at nothing.
            links, is_dry = self.network.links, np.zeros(len(self.network.nodes.ids), bool)
            is_dry[dry] = True
            idle = set(np.flatnonzero(is_dry[links.start] | is_dry[links.end]).tolist())
            closed, closed_duplicates = closed | idle, closed_duplicates | idle.intersection(duplicated)
            fire = None if fire and is_dry[fire.junction] else fire
        return Contingency(fire, exempt, dry, tuple(sorted(closed)), tuple(sorted(closed_duplicates)))
