"""Packing a scenario into the extended kernel's arrays."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.graph import components, cut_off
from hydraulics.physics.energy import tariff_of
from hydraulics.physics.lanes.vectors import PRECISE_WIDTH, lane_rows
from hydraulics.physics.laws import (
    CLOSED_RESISTANCE,
    FRICTION,
    MINOR,
    PER_AREA,
    REYNOLDS,
    ROUGHNESS,
    feet,
    pipe_coefficients,
    pump_law,
)
from hydraulics.physics.links import link_table, max_velocities
from hydraulics.physics.resilience import Wiring, resilience_tables
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import inflows
from hydraulics.solvers.batch.extended import layout, reading
from hydraulics.solvers.batch.extended.layout import CHECK_VALVE, FCV, PIPE, PRV, PSV, PUMP, records
from hydraulics.solvers.batch.extended.operation import read_outlets
from hydraulics.solvers.batch.topology import Reduced, Step, order_nodes, reduce_network


class Packing:
    """`project` holds the network as it stands, set to the scenario. Edges are the rows of `link_table`."""

    def __init__(self, problem: Problem, scenario: Scenario, project: Project) -> None:
        self.problem, self.scenario, self.project = problem, scenario, project
        self.network = network = problem.network
        self.table, self.logic = link_table(problem), reading.read_logic(network, project)
        links, link = network.links, self.table.link
        self.start, self.end, self.kind = links.start[link], links.end[link], links.kind[link]
        self.kind[[link for link in scenario.closed if links.is_pipe[link]]] = PIPE  # As its patch makes it.
        self.status, self.setting = self._first_statuses()
        self.outlets = list(read_outlets(network, scenario, project))
        self.is_device = self._devices()
        junctions, plain = network.nodes.junction_count, ~self.is_device
        labels = components(len(network.nodes.ids), self.start[plain], self.end[plain])
        _, self.zone_node, self.zone = np.unique(labels, return_index=True, return_inverse=True)
        self.inflows = np.flatnonzero(inflows(network, scenario))
        islands = np.flatnonzero(cut_off(network, np.ones(len(links.ids), bool)))
        kept = {*self.logic.nodes, *(outlet.row for outlet in self.outlets), *self.inflows.tolist(), *islands.tolist()}
        ends = list(zip(self.start.tolist(), self.end.tolist(), strict=True))
        found = reduce_network(ends, (~self.is_device).tolist(), [0.0] * junctions, kept)
        chains = sorted(found.chains, key=lambda chain: not self.is_device[chain[0].edge])
        self.reduced = Reduced(found.branches, chains, found.hubs, found.demand)
        self.node_row, self.plan = order_nodes(self.reduced, junctions, len(network.nodes.ids) - junctions)
        self.steps: list[Step] = [*(step for chain in chains for step in chain), *found.branches]
        self.order = np.array([step.edge for step in self.steps])
        self.edge_row = np.argsort(self.order)
        self.pumps = {pump.link: pump_law(network, pump) for pump in network.pumps}

    def _first_statuses(self) -> tuple[Indices, Floats]:
        project, count = self.project, len(self.network.links.ids)
        project.call("initH", codes.INITFLOW)
        status, setting = np.full(len(self.kind), codes.STATE_OPEN), np.full(len(self.kind), codes.MISSING)
        of_pumps = np.where(project.link_values(codes.INITSTATUS) == codes.CLOSED, codes.STATE_SHUT, codes.STATE_OPEN)
        status[:count] = np.where(self.kind[:count] == PUMP, of_pumps, project.link_values(codes.PUMP_STATE))
        setting[:count] = project.link_values(codes.SETTING) * reading.setting_scales(self.network, project)
        setting[(self.kind > PUMP) & (status != codes.STATE_ACTIVE) & (setting == 0)] = codes.MISSING
        return status, setting

    @cached_property
    def _at_tank(self) -> Flags:
        is_tank = self.network.nodes.tank_area > 0
        return np.asarray(is_tank[self.start] | is_tank[self.end])

    def _devices(self) -> Flags:
        is_device = (
            (self.kind != PIPE) | (self.status < codes.STATE_OPEN) | ~self.table.laid.all(axis=1) | self._at_tank
        )
        is_device[[*self.logic.links, *np.flatnonzero(self.network.links.controlled)]] = True
        # A valve's flow comes from those of the other links at the junction that it holds.
        held = np.append(self.end[self.kind == PRV], self.start[self.kind == PSV])
        return np.asarray(is_device | np.isin(self.start, held) | np.isin(self.end, held))

    @cached_property
    def _coefficients(self) -> Floats:
        table, links = self.table, self.network.links
        diameter = np.where(self.kind[:, None] > PUMP, links.diameter[table.link, None], table.diameter)
        is_own = np.arange(len(table.link))[:, None] < len(links.ids)
        return pipe_coefficients(self.network, table.link, diameter, table.roughness, is_own)

    @cached_property
    def _loading(self) -> Floats:
        network, limits = self.network, self.scenario.limits
        of_pipes = self._coefficients[..., PER_AREA] / (max_velocities(limits, self.table) * feet(network))
        of_pumps = 1 / (limits.max_pump_flow[self.table.link, None] * network.units.cfs)
        return np.asarray(np.where(self.kind[:, None] == PUMP, of_pumps, of_pipes) * self.table.laid)

    @cached_property
    def graph(self) -> layout.Graph:
        row, chains, count = self.node_row, self.reduced.chains, int(self.is_device.sum())
        points = np.where(self.table.point < len(self.problem.costs), self.table.point, -1)
        ends = np.cumsum([len(chain) for chain in chains]).tolist()
        kind, at_tank = self.kind[self.order[:count]], self._at_tank[self.order[:count]]
        laws = [self.pumps[edge] for edge in self.order[:count].tolist() if edge in self.pumps]
        segments = [(*segment, law.exponent) for law in laws for segment in zip(*law[:3], strict=True)]
        return layout.Graph(
            edges=records(layout.Edge, ((row[step.tail], row[step.head], points[step.edge]) for step in self.steps)),
            chains=records(layout.Chain, (
                (end - len(chain), end, row[chain[0].tail], row[chain[-1].head], slot, self._zone_of(chain[0]))
                for chain, end, slot in zip(chains, ends, self.plan.slot, strict=True)
            )),
            devices=records(layout.Device, self._device_records(self.order[:count].tolist())),
            first_branch=len(self.steps) - len(self.reduced.branches),
            hubs=len(self.reduced.hubs),
            self_acting=np.flatnonzero(np.isin(kind, (CHECK_VALVE, PUMP, FCV)) | at_tank),
            regulators=np.flatnonzero(np.isin(kind, (PRV, PSV, FCV))),
            outlets=records(layout.Outlet, (each._replace(row=row[each.row]) for each in self.outlets)),
            segments=np.array(segments, np.float64).reshape(-1, 4),
            formula=self.network.formula,
            has_minor_loss=bool(self._coefficients[self.kind <= PIPE, :, MINOR].any()),
            is_pressure_driven=self.scenario.is_pressure_driven(self.network),
        )  # fmt: skip

    def _zone_of(self, step: Step) -> int:
        return int(self.zone[step.tail]) if self.zone[step.tail] == self.zone[step.head] else -1

    def _device_records(self, edges: list[int]) -> Iterator[layout.Device]:
        segment, ground = 0, self.network.nodes.elevation * feet(self.network)
        for edge in edges:
            law, kind, start, end = self.pumps.get(edge), self.kind[edge], self.start[edge], self.end[edge]
            first, segment = segment, segment + (len(law.until) if law else 0)
            coefficients = self._coefficients[edge, 0]
            yield layout.Device(
                kind, self.node_row[start], self.node_row[end], self.zone[start], self.zone[end],
                self.status[edge], self.setting[edge],
                minor_loss=coefficients[MINOR], throttle=0.02517 * (coefficients[PER_AREA] * np.pi / 4) ** 2,
                ground=ground[end if kind == PRV else start], first_segment=first, end_segment=segment,
                highest_head=law.highest_head if law else 0,
                stall_flow=(-law.resistance[0] / CLOSED_RESISTANCE) ** 0.5 if law and law.exponent < 0 else 0,
                speed_pattern=int(self.project.real("getlinkvalue", edge + 1, codes.LINKPATTERN)) if law else 0,
            )  # fmt: skip

    def options(self) -> layout.Options:
        laws = np.concatenate([self._coefficients[..., : layout.LOADING], self._loading[..., None]], axis=-1)
        used = [FRICTION, *[MINOR] * self.graph.has_minor_loss, *[layout.LOADING] * bool(self._loading.any())]
        used += [ROUGHNESS, REYNOLDS] * (self.network.formula == codes.DARCY_WEISBACH)
        # EPANET starts every pipe at a foot a second, from its first node to its second.
        flows = 1 / self._coefficients[..., PER_AREA]
        for edge, law in self.pumps.items():
            flows[edge] = law.design_flow * self.setting[edge]
        signs = np.where(self.start[self.order] == [step.tail for step in self.steps], 1, -1)
        flows = flows[self.order] * signs[:, None]
        return layout.Options(laws[self.order], np.array(used), flows, self.table.laid[self.order])

    def bounds(self) -> layout.Bounds:
        network, limits, nodes = self.network, self.scenario.limits, self.network.nodes
        count, junctions, zone, zones = len(nodes.ids), nodes.junction_count, self.zone, len(self.zone_node)
        reservoirs = np.bincount(zone[junctions:], nodes.tank_area[junctions:] == 0, zones)
        supplied = np.bincount(zone[:junctions], limits.supplied, zones)
        lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
        lowest[:junctions] = (nodes.elevation[:junctions] + limits.min_pressure) * feet(network)
        highest[:junctions] = (nodes.elevation[:junctions] + limits.max_pressure) * feet(network)
        branches = np.bincount(zone[[step.head for step in self.reduced.branches]], minlength=zones)
        floors, ceilings = np.full(zones, -np.inf), np.full(zones, np.inf)
        np.maximum.at(floors, zone, lowest)
        np.minimum.at(ceilings, zone, highest)
        of_zones = (reservoirs > 0, supplied, self.node_row[self.zone_node], branches, floors, ceilings)
        edges = self.graph.edges
        return layout.Bounds(
            nodes=records(layout.Node, zip(zone, lowest, highest, strict=True))[np.argsort(self.node_row)],
            zones=records(layout.Zone, zip(*of_zones, strict=True)),
            inflows=self.node_row[self.inflows],
            has_velocity_limit=bool(self._loading[~self.is_device].any()),
            must_deliver=self.edge_row[np.flatnonzero(limits.must_deliver)],
            resilience=resilience_tables(self.problem, self.scenario, self.node_row, feet(network)),
            wiring=Wiring(
                edges["tail"].copy(), edges["head"].copy(), self.kind[self.order] == PUMP, *np.zeros((2, count))
            ),
            tariff=tariff_of(network, self.scenario, self.edge_row),
        )

    def state(self, operation: layout.Operation) -> layout.State:
        graph, sources, nodes = self.graph, len(operation.sources), len(self.node_row)
        edges, laws, devices = len(graph.edges), len(graph.chains) + len(graph.outlets), len(graph.devices)
        inner, ends = graph.first_branch, graph.hubs + sources
        rows = {
            "laws": edges * layout.LAWS, "flows": edges, "losses": inner, "gradients": inner, "conductances": laws,
            "shifts": laws, "needs": devices, "statuses": devices, "settings": devices, "heads": nodes,
            "demands": graph.hubs, "drawn": nodes, "excess": ends, "balance": ends,
            "matrix": len(self.plan.later_node) + graph.hubs + 1, "outflows": len(graph.outlets), "volumes": sources,
            "earlier_inflows": sources, "made_up": sources, "created": sources,
            "factors": len(operation.first_factor) - 1, "sums": layout.SUMS,
        }  # fmt: skip
        return layout.State(**{name: lane_rows(count, np.float64) for name, count in rows.items()})

    def scratch(self, bounds: layout.Bounds, operation: layout.Operation) -> layout.Scratch:
        devices, zones = len(self.graph.devices), len(bounds.zones)
        passing, reached, grounded = (np.zeros(shape, np.int64) for shape in ((devices, 3), zones, zones))
        lanes = records(layout.Lane, [layout.Lane()] * PRECISE_WIDTH)
        events = records(layout.Event, [layout.Event()] * (len(operation.sources) + len(operation.controls)))
        return layout.Scratch(lanes, events, passing, reached, grounded, np.full((devices, 2), -1))
