"""Reading each option's pumps, tanks and valves for the extended kernel, in feet and cubic feet a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.corrections import open_corrected
from hydraulics.epanet.project import Project
from hydraulics.network.full_tanks import shuts_when_full
from hydraulics.network.model import Network
from hydraulics.patching.files import scenario_file
from hydraulics.physics.laws import feet
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.extended import reading
from hydraulics.solvers.batch.extended.layout import PUMP, Action, Source

CurvePoints = list[tuple[float, float]]  # The heads and the volumes of all volume curves, one curve after the other.


class OptionStart(NamedTuple):
    """How a scenario starts with all hardware at one option. Rows and devices are the network's nodes and links."""

    limits: Limits
    statuses: Indices
    settings: Floats
    sources: list[Source]
    actions: list[Action]


def read_start(scenario: Scenario, curves: CurvePoints) -> OptionStart:
    """On the network that the scenario's limits fit. The points of its tanks' curves are added to `curves`."""
    network, kind = scenario.limits.network, scenario.limits.network.links.kind
    with open_corrected(scenario_file(network, scenario).content) as project:
        project.call("initH", codes.INITFLOW)
        of_pumps = np.where(project.link_values(codes.INITSTATUS) == codes.CLOSED, codes.STATE_SHUT, codes.STATE_OPEN)
        statuses = np.where(kind == PUMP, of_pumps, project.link_values(codes.PUMP_STATE)).astype(np.int64)
        settings = project.link_values(codes.SETTING) * reading.setting_scales(network, project)
        settings[(kind > PUMP) & (statuses != codes.STATE_ACTIVE) & (settings == 0)] = codes.MISSING
        sources = list(_sources(network, scenario, project, curves))
        return OptionStart(scenario.limits, statuses, settings, sources, reading.read_logic(network, project).actions)


def _sources(network: Network, scenario: Scenario, project: Project, curves: CurvePoints) -> Iterator[Source]:
    nodes, scale = network.nodes, feet(network)
    shuts = shuts_when_full(network) if scenario.duration else np.ones(len(nodes.ids), bool)
    start_heads = scenario.start_heads(network) * scale
    for node in range(nodes.junction_count, len(nodes.ids)):
        levels, volumes = np.reshape(
            project.curve(int(project.real("getnodevalue", node + 1, codes.VOLCURVE))), (-1, 2)
        ).T
        heads, volumes, first = (nodes.elevation[node] + levels) * scale, volumes * scale**3, len(curves)
        curves += zip(heads, volumes, strict=True)
        area, lowest, highest = (
            nodes.tank_area[node] * scale**2,
            nodes.lowest_head[node] * scale,
            nodes.highest_head[node] * scale,
        )
        least, most = np.interp([lowest, highest], heads, volumes) if len(heads) else (0, (highest - lowest) * area)
        yield Source(
            row=node, head=start_heads[node], area=area, lowest=lowest, highest=highest,
            pattern=0 if area else int(project.real("getnodevalue", node + 1, codes.PATTERN)),
            full_head=highest if shuts[node] else np.nextafter(highest, -np.inf), least_volume=least, most_volume=most,
            overflows=nodes.overflows[node], first_point=first, end_point=len(curves),
            least_gain=scenario.limits.min_tank_gain[node] * scale, is_left_out=False,
        )  # fmt: skip
