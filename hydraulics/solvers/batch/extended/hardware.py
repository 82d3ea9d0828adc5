"""Reading each option's pumps, tanks and valves for the extended kernel, in feet and cubic feet a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices, Records
from hydraulics.epanet import codes
from hydraulics.epanet.corrections import open_corrected
from hydraulics.epanet.project import Project
from hydraulics.network.full_tanks import shuts_when_full
from hydraulics.network.model import Network
from hydraulics.patching.files import scenario_file
from hydraulics.physics.laws import feet, pump_law
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.extended import reading
from hydraulics.solvers.batch.extended.layout import PUMP, Action, Source, records

CurvePoints = list[tuple[float, float]]  # The heads and the volumes of all volume curves, one curve after the other.


class OptionStart(NamedTuple):
    """How a scenario starts with all hardware at one option. Rows and devices are the network's nodes and links."""

    statuses: Indices
    settings: Floats
    pump_flows: Floats  # EPANET's first guess, for each pump.
    pump_loading: Floats  # The share of its run-out that each unit of flow uses.
    sources: Records
    actions: Records


def read_start(scenario: Scenario, curves: CurvePoints) -> OptionStart:
    """On the network that the scenario's limits fit. The points of its tanks' curves are added to `curves`."""
    network, kind = scenario.limits.network, scenario.limits.network.links.kind
    with open_corrected(scenario_file(network, scenario).content) as project:
        project.call("initH", codes.INITFLOW)
        of_pumps = np.where(project.link_values(codes.INITSTATUS) == codes.CLOSED, codes.STATE_SHUT, codes.STATE_OPEN)
        statuses = np.where(kind == PUMP, of_pumps, project.link_values(codes.PUMP_STATE)).astype(np.int64)
        settings = project.link_values(codes.SETTING) * reading.setting_scales(network, project)
        settings[(kind > PUMP) & (statuses != codes.STATE_ACTIVE) & (settings == 0)] = codes.MISSING
        sources = records(Source, _sources(network, scenario, project, curves))
        actions = records(Action, reading.read_logic(network, project).actions)
    pumps = [pump.link for pump in network.pumps]
    flows = np.array([pump_law(network, pump).design_flow for pump in network.pumps]) * settings[pumps]
    loading = 1 / (scenario.limits.max_pump_flow[pumps] * network.units.cfs)
    return OptionStart(statuses, settings, flows, loading, sources, actions)


def _sources(network: Network, scenario: Scenario, project: Project, curves: CurvePoints) -> Iterator[Source]:
    nodes, scale = network.nodes, feet(network)
    shuts = shuts_when_full(network) if scenario.duration else np.ones(len(nodes.ids), bool)
    start_heads = scenario.start_heads(network) * scale
    for node in range(nodes.junction_count, len(nodes.ids)):
        curve = project.curve(int(project.real("getnodevalue", node + 1, codes.VOLCURVE)))
        levels, volumes = np.reshape(curve, (-1, 2)).T
        heads, volumes, first = (nodes.elevation[node] + levels) * scale, volumes * scale**3, len(curves)
        curves += zip(heads, volumes, strict=True)
        area = nodes.tank_area[node] * scale**2
        lowest, highest = nodes.lowest_head[node] * scale, nodes.highest_head[node] * scale
        least, most = np.interp([lowest, highest], heads, volumes) if len(heads) else (0, (highest - lowest) * area)
        yield Source(
            row=node, head=start_heads[node], area=area, lowest=lowest, highest=highest,
            pattern=0 if area else int(project.real("getnodevalue", node + 1, codes.PATTERN)),
            full_head=highest if shuts[node] else np.nextafter(highest, -np.inf), least_volume=least, most_volume=most,
            overflows=nodes.overflows[node], first_point=first, end_point=len(curves),
            least_gain=scenario.limits.min_tank_gain[node] * scale, is_left_out=False,
        )  # fmt: skip
