"""Packing a scenario into the extended kernel's arrays."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hydraulics.arrays import Flags
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.graph import components, cut_off
from hydraulics.physics.energy import tariff_of
from hydraulics.physics.lanes.vectors import PRECISE_WIDTH, lane_rows
from hydraulics.physics.laws import (
    CLOSED_RESISTANCE,
    MINOR,
    PER_AREA,
    REYNOLDS,
    ROUGHNESS,
    curve_segments,
    feet,
    pump_law,
)
from hydraulics.physics.links import link_table
from hydraulics.physics.resilience import Wiring, resilience_tables
from hydraulics.problem.decisions.pipe_options import Action
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.supply import inflows
from hydraulics.solvers.batch.contingencies import CaseIncidents
from hydraulics.solvers.batch.extended import layout, reading
from hydraulics.solvers.batch.extended.hardware import CurvePoints, read_start
from hydraulics.solvers.batch.extended.layout import ABSENT, CHECK_VALVE, FCV, PIPE, PRV, PSV, PUMP, records
from hydraulics.solvers.batch.topology import Reduced, Step, order_nodes, reduce_network


class Packing:
    """`project` holds the network as it stands, set to the scenario. Edges are the rows of `link_table`."""

    def __init__(self, problem: Problem, scenario: Scenario, project: Project) -> None:
        self.problem, self.scenario, self.project = problem, scenario, project
        self.network = network = problem.network
        table, links, self.logic = link_table(problem), network.links, reading.read_logic(network, project)
        self.start, self.end, self.kind = table.start, table.end, links.kind[table.link]
        # A valve's minor loss depends on its true diameter.
        diameter = np.where(self.kind[:, None] > PUMP, links.diameter[table.link, None], table.diameter)
        self.table, self.pipe_loading = replace(table, diameter=diameter), table.loading(scenario.limits) * table.laid
        self.kind[[link for link in scenario.closed if links.is_pipe[link]]] = PIPE  # As its patch makes it.
        self.hardware, self.curves = HardwareOptions(problem), CurvePoints()
        self.starts = [read_start(each, self.curves) for each in self.hardware.scenarios(scenario)]
        self.outlets = list(reading.read_outlets(network, project))
        leaks, self.cracks = reading.read_leaks(network, project, len(self.outlets))
        self.outlets += leaks
        self.incidents = CaseIncidents(problem, scenario, table)
        self.is_device, junctions = self._devices(), network.nodes.junction_count
        is_twin = (np.arange(len(table.link)) >= len(links.ids)) & ~self.is_device
        plain, self.twins = ~(self.is_device | is_twin), np.flatnonzero(is_twin)
        labels = components(len(network.nodes.ids), self.start[plain], self.end[plain])
        _, self.zone_node, self.zone = np.unique(labels, return_index=True, return_inverse=True)
        self.inflows = np.flatnonzero(inflows(network, scenario))
        islands = np.flatnonzero(cut_off(network, np.ones(len(links.ids), bool)))
        # These junctions stay hubs, since something reads or changes their heads or demands.
        kept = {*self.logic.nodes, *(outlet.row for outlet in self.outlets), *self.inflows.tolist(), *islands.tolist()}
        ends = list(zip(self.start.tolist(), self.end.tolist(), strict=True))
        found = reduce_network(ends, plain.tolist(), [0.0] * junctions, kept, set(self.twins.tolist()))
        chains = sorted(found.chains, key=lambda chain: not self.is_device[chain[0].edge])
        self.reduced = Reduced(found.branches, chains, found.hubs, found.demand)
        self.node_row, self.plan = order_nodes(self.reduced, junctions, len(network.nodes.ids) - junctions)
        self.steps: list[Step] = [*self.reduced.steps, *found.branches]
        of_edge = {step.edge: step for step in self.steps}
        self.steps += [replace(of_edge[table.link[twin]], edge=twin) for twin in self.twins.tolist()]
        self.order = np.array([step.edge for step in self.steps])
        self.edge_row = np.argsort(self.order)
        self.signs = np.where(self.start[self.order] == [step.tail for step in self.steps], 1.0, -1.0)
        self.point = np.where(self.table.point < len(problem.costs), self.table.point, -1)
        self.point[np.flatnonzero(~links.is_pipe)] = self.hardware.link_point[~links.is_pipe]
        # Each pump at each of its options.
        counts = np.append(problem.option_counts, 1)[self.point]
        self.models = [
            each.pump_at(pump.link) for pump in network.pumps for each in self.hardware.networks[: counts[pump.link]]
        ]

    @cached_property
    def _at_tank(self) -> Flags:
        is_tank = self.network.nodes.tank_area > 0
        return np.asarray(is_tank[self.start] | is_tank[self.end])

    def _devices(self) -> Flags:
        is_device = (self.kind != PIPE) | self._at_tank
        can_close = self.network.links.controlled | (self.starts[0].statuses < codes.STATE_OPEN)
        is_device[[*self.logic.links, *np.flatnonzero(can_close), *self.problem.left_out(None).links]] = True
        is_device[self.table.link[self.incidents.out_edges]] = True
        # A valve's flow comes from those of the other links at the junction that it holds. An outage closes the links
        # of the junctions that it cuts off.
        nodes = np.concatenate([self.end[self.kind == PRV], self.start[self.kind == PSV], self.incidents.exempt])
        is_device |= np.isin(self.start, nodes) | np.isin(self.end, nodes)
        return np.asarray(is_device[self.table.link])  # A duplicate is a device just if its pipe is.

    @cached_property
    def graph(self) -> layout.Graph:
        row, chains, count = self.node_row, self.reduced.chains, int(self.is_device.sum())
        ends = np.cumsum([len(chain) for chain in chains]).tolist()
        kind, at_tank = self.kind[self.order[:count]], self._at_tank[self.order[:count]]
        laws = [pump_law(self.network, model) for model in self.models]
        first_segment, segments = curve_segments(laws)
        stall_flows = [(-law.resistance[0] / CLOSED_RESISTANCE) ** 0.5 if law.exponent < 0 else 0 for law in laws]
        models = zip(first_segment, first_segment[1:], (law.highest_head for law in laws), stall_flows, strict=False)
        first_twin, twin_row = len(self.steps) - len(self.twins), np.full(len(self.steps), -1)
        twin_row[self.table.link[self.twins]] = self.edge_row[self.twins]
        edges = ((row[step.tail], row[step.head], self.point[step.edge], twin_row[step.edge]) for step in self.steps)
        return layout.Graph(
            edges=records(layout.Edge, edges),
            chains=records(layout.Chain, (
                (end - len(chain), end, row[chain[0].tail], row[chain[-1].head], slot, self._zone_of(chain[0]))
                for chain, end, slot in zip(chains, ends, self.plan.slot, strict=True)
            )),
            devices=records(layout.Device, self._device_records(self.order[:count].tolist())),
            first_branch=first_twin - len(self.reduced.branches),
            first_twin=first_twin,
            pairs=self.edge_row[self.table.link[self.twins]],
            hubs=len(self.reduced.hubs),
            self_acting=np.flatnonzero(np.isin(kind, (CHECK_VALVE, PUMP, FCV)) | at_tank),
            regulators=np.flatnonzero(np.isin(kind, (PRV, PSV, FCV))),
            outlets=records(layout.Outlet, (each._replace(row=row[each.row]) for each in self.outlets)),
            cracks=records(layout.Crack, (each._replace(edge=self.edge_row[each.edge]) for each in self.cracks)),
            pumps=self.edge_row[[pump.link for pump in self.network.pumps]],
            models=records(layout.PumpModel, models),
            segments=segments,
            formula=self.network.formula,
            has_minor_loss=bool(self.table.coefficients[self.kind <= PIPE, :, MINOR].any()),
            is_pressure_driven=self.scenario.is_pressure_driven(self.network),
        )  # fmt: skip

    def _zone_of(self, step: Step) -> int:
        return int(self.zone[step.tail]) if self.zone[step.tail] == self.zone[step.head] else -1

    def _device_records(self, edges: list[int]) -> Iterator[layout.Device]:
        ground, model_links = self.network.nodes.elevation * feet(self.network), [each.link for each in self.models]
        patterns = self.project.link_values(codes.LINKPATTERN)
        for edge in edges:
            kind, start, end = self.kind[edge], self.start[edge], self.end[edge]
            coefficients = self.table.coefficients[edge, 0]
            first_model, end_model = np.searchsorted(model_links, [edge, edge + 1])
            yield layout.Device(
                kind, self.node_row[start], self.node_row[end], self.zone[start], self.zone[end],
                minor_loss=coefficients[MINOR], throttle=0.02517 * (coefficients[PER_AREA] * np.pi / 4) ** 2,
                ground=ground[end if kind == PRV else start], first_model=first_model, end_model=end_model,
                can_stall=any(not each.flows for each in self.models[first_model:end_model]),
                speed_pattern=int(patterns[edge]) if kind == PUMP else 0,
            )  # fmt: skip

    def _widened(self, table: Any) -> Any:
        """A table with a column per option, with its last repeated to fit the point that has the most options."""
        return table.take(np.arange(self.problem.costs.shape[1]), axis=1, mode="clip")

    def options(self) -> layout.Options:
        network, table, order, count = self.network, self.table, self.order, len(self.network.links.ids)
        # Without the type, NumPy would drop the alignment of records.
        by_option = (np.array([*columns], columns[0].dtype).T for columns in zip(*self.starts, strict=True))
        statuses, settings, pump_flows, pump_loading, sources, actions = map(self._widened, by_option)
        statuses = np.concatenate([statuses, np.where(self._widened(table.laid[count:]), codes.STATE_OPEN, ABSENT)])
        settings = np.pad(settings, ((0, len(table.link) - count), (0, 0)), constant_values=codes.MISSING)
        choices, is_old = self.problem.choices, np.ones(table.laid.shape, bool)
        is_old[choices.link] = choices.action != Action.REPLACE
        laws = self._widened(np.dstack([table.coefficients[..., : layout.LOADING], self.pipe_loading, is_old]))
        # EPANET starts every pipe at a foot a second, from its first node to its second.
        flows, pumps = self._widened(1 / table.coefficients[..., PER_AREA]), self.kind == PUMP
        flows[pumps], laws[pumps, :, layout.LOADING] = pump_flows, pump_loading
        is_used = np.ones(layout.LAWS, bool)
        is_used[MINOR], is_used[layout.LOADING] = self.graph.has_minor_loss, laws[..., layout.LOADING].any()
        is_used[[ROUGHNESS, REYNOLDS]] = network.formula == codes.DARCY_WEISBACH
        is_used[layout.LEAKS] = bool(self.cracks)
        sources["row"], actions["device"] = self.node_row[sources["row"]], self.edge_row[actions["device"]]
        junctions, omissions = network.nodes.junction_count, []
        for (point, option), left_out in self.hardware.omissions.items():
            sources["is_left_out"][[tank - junctions for tank in left_out.tanks], option] = True
            omissions += [(point, option, self.edge_row[link]) for link in left_out.links]
        return layout.Options(
            laws[order], np.flatnonzero(is_used), flows[order] * self.signs[:, None], statuses[order], settings[order],
            sources, self.hardware.node_point[junctions:], actions, np.array(omissions, np.int64).reshape(-1, 3),
        )  # fmt: skip

    def origins(self) -> layout.Origins:
        count = len(self.network.links.ids)
        twin_row = np.full(count, -1)
        twin_row[self.table.link[count:]] = np.where(self.is_device, self.edge_row, -1)[count:]
        return layout.Origins(self.node_row, self.network.nodes.junction_count, self.edge_row, twin_row, self.signs)

    def bounds(self) -> layout.Bounds:
        network, limits, nodes = self.network, self.scenario.limits, self.network.nodes
        count, junctions, zone, zones = len(nodes.ids), nodes.junction_count, self.zone, len(self.zone_node)
        reservoirs = np.bincount(zone[junctions:], nodes.tank_area[junctions:] == 0, zones)
        is_supplied = np.pad(limits.supplied, (0, count - junctions))
        supplied = np.bincount(zone, is_supplied, zones)
        lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
        lowest[:junctions] = (nodes.elevation[:junctions] + limits.min_pressure) * feet(network)
        highest[:junctions] = (nodes.elevation[:junctions] + limits.max_pressure) * feet(network)
        branches = np.bincount(zone[[step.head for step in self.reduced.branches]], minlength=zones)
        floors, ceilings = np.full(zones, -np.inf), np.full(zones, np.inf)
        np.maximum.at(floors, zone, lowest)
        np.minimum.at(ceilings, zone, highest)
        of_zones = (reservoirs > 0, supplied, self.node_row[self.zone_node], branches, floors, ceilings)
        edges, is_pump = self.graph.edges[: self.graph.first_twin], self.kind[self.order] == PUMP
        return layout.Bounds(
            nodes=records(layout.Node, zip(zone, lowest, highest, is_supplied, strict=True))[np.argsort(self.node_row)],
            zones=records(layout.Zone, zip(*of_zones, strict=True)),
            inflows=self.node_row[self.inflows],
            has_velocity_limit=bool(self.pipe_loading[~self.is_device].any()),
            must_deliver=self.edge_row[np.flatnonzero(limits.must_deliver)],
            resilience=resilience_tables(self.problem, self.scenario, self.node_row, feet(network)),
            wiring=Wiring(edges["tail"].copy(), edges["head"].copy(), is_pump[: len(edges)], *np.zeros((2, count))),
            tariff=tariff_of(replace(network, pumps=tuple(self.models)), self.scenario, self.edge_row),
        )

    def state(self, operation: layout.Operation) -> layout.LaneState:
        graph, sources, nodes = self.graph, operation.sources.shape[1], len(self.node_row)
        edges, devices, zones = len(graph.edges), len(graph.devices), len(self.zone_node)
        counts = {
            "laws": edges * layout.LAWS, "flows losses gradients": edges,
            "pair_flows twin_shares twin_shifts": len(graph.pairs),
            "conductances flow_changes": len(graph.chains) + len(graph.outlets),
            "valve_changes statuses settings models stall_flows": devices,
            "heads total_demands": nodes, "demands": graph.hubs, "excess balance": graph.hubs + sources,
            "volumes earlier_inflows created_in_step created tank_margins": sources, "cost_rates": len(graph.pumps),
            "matrix": len(self.plan.later_node) + graph.hubs + 1, "outflows outlet_sizes": len(graph.outlets),
            "factors": len(operation.first_factor) - 1, "sums": layout.SUMS,
        }  # fmt: skip
        return layout.LaneState(
            **{name: lane_rows(count, np.float64) for names, count in counts.items() for name in names.split()},
            doubled=np.zeros(edges, np.int64),
            lanes=records(layout.Lane, [layout.Lane()] * PRECISE_WIDTH),
            events=records(layout.Event, [layout.Event()] * (sources + len(operation.controls))),
            passing=np.zeros((devices, 3), np.int64),
            reached=np.zeros(zones, np.int64),
            has_head=np.zeros(zones, np.int64),
            exempt=np.zeros(nodes, np.int64),
            dry=np.zeros(nodes, np.int64),
            chosen=np.full((devices, 2), -1),
        )
