"""A simulation in a freshly opened EPANET, as states. Their water is accounted for here, not taken on trust."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.patching.files import LinkPlaces
from hydraulics.physics.passage import directions, holds_its_flow, reached
from hydraulics.problem.limits.limit import State
from hydraulics.problem.limits.physical import EMPTY_WITHIN, imbalance_tolerance, volume_tolerance
from hydraulics.problem.scenarios import Scenario


class Simulation:
    def __init__(self, project: Project, network: Network, scenario: Scenario, places: LinkPlaces) -> None:
        self._project, self._network, self._scenario, self._places = project, network, scenario, places
        self._start, self._end, self._kind = places.wiring(network, scenario)
        self._cut_off = lru_cache(maxsize=16)(self._find_cut_off)

    def states(self) -> Iterator[tuple[State, int]]:
        """Each step, with EPANET's warning code."""
        project, nodes, (originals, doubled, twins) = self._project, self._network.nodes, self._places
        created, lost = np.zeros((2, len(nodes.ids)))
        before: State | None = None
        earlier_volumes = created
        for time, warning in project.steps():
            heads, demands, volumes = map(project.node_values, (codes.HEAD, codes.DEMAND, codes.TANKVOLUME))
            flows, speeds, states, settings = map(
                project.link_values, (codes.FLOW, codes.VELOCITY, codes.PUMP_STATE, codes.SETTING)
            )
            if before is not None:
                inflow, seconds, units = before.demands * (nodes.tank_area > 0), time - before.time, self._network.units
                surplus = volumes - earlier_volumes - inflow * seconds * units.volume_rate
                surplus[np.abs(surplus) <= volume_tolerance(inflow, seconds, units.cfs) * units.volume_rate] = 0
                created, lost = created + surplus.clip(min=0) * (inflow < 0), lost - surplus.clip(max=0) * (inflow > 0)
            is_source = np.where(nodes.tank_area > 0, heads > nodes.lowest_head + EMPTY_WITHIN, True)
            is_source[: nodes.junction_count] = project.node_values(codes.FULLDEMAND)[: nodes.junction_count] < 0
            ways = directions(self._kind, states, settings)
            cut_off = self._cut_off(*(flags.tobytes() for flags in (*ways, is_source)))
            imbalance = self._imbalance(np.where(holds_its_flow(self._kind, states), settings, flows), demands, cut_off)
            pair_flows, pair_speeds = flows[originals], speeds[originals]
            pair_flows[doubled] += flows[twins]
            pair_speeds[doubled] = np.maximum(pair_speeds[doubled], speeds[twins])
            before, earlier_volumes = State(
                time, time >= self._scenario.duration, heads, heads if before is None else before.first_heads, demands,
                pair_flows, pair_speeds, states[originals], settings[originals], cut_off, imbalance, created, lost,
            ), volumes  # fmt: skip
            yield before, warning

    def _find_cut_off(self, *flags: bytes) -> Flags:
        forward, backward, is_source = (np.frombuffer(each, bool) for each in flags)
        return ~reached(self._start, self._end, forward, backward, is_source, self._network.nodes.junction_count)

    def _imbalance(self, flows: Floats, demands: Floats, cut_off: Flags) -> Floats:
        count, junctions = len(demands), len(cut_off)
        excess = (demands + np.bincount(self._start, flows, count) - np.bincount(self._end, flows, count))[:junctions]
        error = self._project.real("getstatistic", codes.RELATIVEERROR)
        beyond = np.abs(excess) > imbalance_tolerance(error, float(np.abs(flows).sum()), self._network.units.cfs)
        # The demand of a junction that is cut off comes through a closed link, and is one violation, not several.
        is_explained = (cut_off & self._scenario.limits.supplied & (demands[:junctions] > 0)).any()
        return np.where(beyond & ~is_explained, excess, 0)

    def switching_links(self) -> list[int]:
        """After a step that did not settle: the links whose status keeps changing when its trials go on."""
        project, seen = self._project, []
        project.call("setoption", codes.TRIALS, 1.0)
        project.call("setoption", codes.EXTRA_TRIALS, 0.0)
        for _ in range(60):
            project.results("runH", kinds="l")
            is_closed = project.link_values(codes.PUMP_STATE) < codes.STATE_OPEN
            seen.append(np.stack([is_closed, project.link_values(codes.SETTING)]))
        changes = (np.diff(seen, axis=0) != 0).any(axis=1).sum(axis=0)[self._places.originals]
        return np.flatnonzero(changes > 2).tolist()
