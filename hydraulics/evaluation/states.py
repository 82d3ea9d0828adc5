"""A simulation in a freshly opened EPANET, as states. Their water is accounted for here, not taken on trust."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.corrections import open_corrected
from hydraulics.measures.built_in.resilience import uniformities
from hydraulics.network.graph import Ways
from hydraulics.network.model import Network
from hydraulics.patching.contingency import CaseProjects
from hydraulics.patching.files import NetworkFile
from hydraulics.physics.passage import directions, holds_its_flow
from hydraulics.problem.contingencies import Contingency
from hydraulics.problem.limits.limit import State
from hydraulics.problem.limits.physical import EMPTY_WITHIN, imbalance_tolerance, volume_tolerance
from hydraulics.problem.scenarios import Scenario


class EpanetRun:
    def __init__(self, network: Network, scenario: Scenario, file: NetworkFile) -> None:
        self.project, self._network = open_corrected(file.content), network
        self.places = file.places(self.project)
        self._start, self._end, self._kind = self.places.wiring(network, scenario)
        self._cut_off = lru_cache(maxsize=16)(self._find_cut_off)

    @cached_property
    def uniformity(self) -> Floats:
        diameters = self.project.link_values(codes.DIAMETER)
        return uniformities(len(self._network.nodes.ids), self._start, self._end, diameters)

    def states(self, scenario: Scenario) -> Iterator[tuple[State, int]]:
        """Each step of the scenario that the project is set to, with EPANET's warning code."""
        project, nodes, (originals, doubled, twins) = self.project, self._network.nodes, self.places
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
            passed = np.where(holds_its_flow(self._kind, states), settings, flows)
            imbalance = self._imbalance(passed, demands, cut_off & scenario.limits.supplied)
            pair_flows, pair_speeds = flows[originals], speeds[originals]
            pair_flows[doubled] += flows[twins]
            pair_speeds[doubled] = np.maximum(pair_speeds[doubled], speeds[twins])
            before, earlier_volumes = State(
                time, time >= scenario.duration, heads, heads if before is None else before.first_heads, demands,
                pair_flows, pair_speeds, states[originals], settings[originals], cut_off, imbalance, created, lost,
            ), volumes  # fmt: skip
            yield before, warning

    def powers(self) -> Floats:
        """In the present step: the kW that each of the network's links takes, which for a pump is what it draws."""
        return np.asarray(self.project.link_values(codes.ENERGY)[self.places.originals])

    def _find_cut_off(self, *flags: bytes) -> Flags:
        forward, backward, is_source = (np.frombuffer(each, bool) for each in flags)
        return ~Ways(self._start, self._end, forward, backward, is_source, self._network.nodes.junction_count).reached()

    def _imbalance(self, flows: Floats, demands: Floats, stranded: Flags) -> Floats:
        count, junctions = len(demands), len(stranded)
        excess = (demands + np.bincount(self._start, flows, count) - np.bincount(self._end, flows, count))[:junctions]
        error = self.project.real("getstatistic", codes.RELATIVEERROR)
        beyond = np.abs(excess) > imbalance_tolerance(error, float(np.abs(flows).sum()), self._network.units.cfs)
        # The demand of a junction that is cut off comes through a closed link, and is one violation, not several.
        is_explained = (stranded & (demands[:junctions] > 0)).any()
        return np.where(beyond & ~is_explained, excess, 0)

    def switching_links(self) -> list[int]:
        """After a step that did not settle: the links whose status keeps changing when its trials go on."""
        project, seen = self.project, []
        project.call("setoption", codes.TRIALS, 1.0)
        project.call("setoption", codes.EXTRA_TRIALS, 0.0)
        for _ in range(60):
            project.results("runH", kinds="l")
            is_closed = project.link_values(codes.PUMP_STATE) < codes.STATE_OPEN
            seen.append(np.stack([is_closed, project.link_values(codes.SETTING)]))
        changes = (np.diff(seen, axis=0) != 0).any(axis=1).sum(axis=0)[self.places.originals]
        return np.flatnonzero(changes > 2).tolist()


class EpanetRuns:
    """One design in one load case. Its fires and outages share a project, and any other scenario gets a new one."""

    def __init__(
        self, network: Network, case: Scenario, file_for: Callable[[Scenario], NetworkFile],
        prepare: Callable[[EpanetRun], None] = lambda _: None,
    ) -> None:  # fmt: skip
        """`prepare` may change a shared project before each fire or outage is put in."""
        self._prepare = prepare
        self.network, self._file_for = network, lru_cache(maxsize=1)(file_for)
        self._projects = CaseProjects(network, case, self._new)

    def _new(self, scenario: Scenario) -> EpanetRun:
        return EpanetRun(self.network, scenario, self._file_for(scenario))

    @contextlib.contextmanager
    def open(self, scenario: Scenario) -> Iterator[EpanetRun]:
        """The caller may change the project's accuracy, its trials and its step."""
        if scenario.contingency is None:
            run = self._new(scenario)
            with run.project:
                yield run
            return
        with self.under(scenario.contingency) as run, contextlib.ExitStack() as undo:
            project = run.project
            undo.callback(project.set_time, codes.HYDSTEP, project.time(codes.HYDSTEP))
            for option in (codes.TRIALS, codes.ACCURACY, codes.EXTRA_TRIALS):
                undo.callback(project.call, "setoption", option, project.real("getoption", option))
            yield run

    @contextlib.contextmanager
    def under(self, contingency: Contingency) -> Iterator[EpanetRun]:
        run = self._projects.get(contingency)
        self._prepare(run)
        with self._projects.applied(run, contingency):
            if self.network.demands.has_outflows:
                run.project.restart_solver()
            yield run

    def close(self) -> None:
        self._projects.close()
