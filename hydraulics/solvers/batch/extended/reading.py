"""A scenario's controls, rules and outlets, as EPANET reads them, in feet and cubic feet a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.operation import rule_actions
from hydraulics.network.reading import read_demands
from hydraulics.physics.laws import feet
from hydraulics.solvers.batch.extended.layout import (
    DEMAND,
    EMITTER,
    EXPANDING_LEAK,
    FCV,
    FIXED_LEAK,
    PIPE,
    PRV,
    PSV,
    PUMP,
    Action,
    Control,
    Crack,
    Outlet,
    Premise,
    Rule,
)
from hydraulics.units import METRES_PER_FOOT

_LEAST_EMITTER_RESISTANCE = 1e-6
# EPANET's 0.6 · √(2g) for an orifice, in feet and seconds, with a millionth for an area in square millimetres.
_ORIFICE = 4.8149766e-6


class Logic(NamedTuple):
    """The controls and the rules. They still name links and nodes by their places in the network."""

    controls: list[Control]
    rules: list[Rule]
    premises: list[Premise]
    actions: list[Action]
    links: set[int]  # All that any of these reads or sets.
    nodes: set[int]


def feet_per_pressure(network: Network, project: Project) -> float:
    unit = codes.PRESSURE_UNITS[int(project.real("getoption", codes.PRESS_UNITS))]
    return network.units.head(1, unit) * feet(network)


def setting_scales(network: Network, project: Project) -> Floats:
    """Per link, what one of the file's units of its setting comes to."""
    kind = network.links.kind
    return np.select(
        [np.isin(kind, (PRV, PSV)), kind == FCV], [feet_per_pressure(network, project), network.units.cfs], 1
    )


def reads_link(premise: Premise) -> bool:
    return premise.status > 0 or codes.R_FLOW <= premise.variable < codes.R_TIME


def read_logic(network: Network, project: Project) -> Logic:
    scales, actions = setting_scales(network, project), list(rule_actions(project))
    logic = Logic(list(_controls(network, project, scales)), [], [], [], set(), set())
    for rule in range(1, project.integer("getcount", codes.RULECOUNT) + 1):
        if not project.integer("getruleenabled", rule):
            continue
        premises, thens, elses, priority = project.results("getrule", rule, kinds="iiid")
        first, then = len(logic.premises), len(logic.actions)
        logic.rules.append(Rule(first, first + premises, then, then + thens, then + thens + elses, priority))
        logic.premises.extend(_premise(network, project, scales, rule, place + 1) for place in range(premises))
        for *_, link, status, setting in (action for action in actions if action.rule == rule):
            logic.actions.append(Action(link - 1, status, setting * (scales[link - 1] if setting > 0 else 1)))
    logic.links.update([each.device for each in logic.controls], [each.device for each in logic.actions])
    logic.nodes.update(control.row for control in logic.controls)
    for premise in logic.premises:
        (logic.links if reads_link(premise) else logic.nodes).add(premise.element)
    logic.nodes.discard(-1)
    return logic


def _controls(network: Network, project: Project, scales: Floats) -> Iterator[Control]:
    nodes, per_pressure = network.nodes, feet_per_pressure(network, project)
    for index in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
        if not project.integer("getcontrolenabled", index):
            continue
        kind, link, setting, node, level = project.results("getcontrol", index, kinds="iidid")
        link, node = link - 1, node - 1
        status = codes.STATE_OPEN if setting > 0 else codes.STATE_SHUT
        if abs(setting) >= -codes.MISSING or network.links.kind[link] == PIPE:
            setting = codes.MISSING
        elif network.links.kind[link] > PUMP:
            status, setting = codes.STATE_ACTIVE, setting * scales[link]
        if node >= nodes.junction_count:
            level = (nodes.elevation[node] + level) * feet(network)
        elif node >= 0:
            level = nodes.elevation[node] * feet(network) + level * per_pressure
        yield Control(kind, link, status, setting, node, level)


def _premise(network: Network, project: Project, scales: Floats, rule: int, place: int) -> Premise:
    joint, about, index, variable, relation, status, value = project.results("getpremise", rule, place, kinds="iiiiiid")
    element, scale, offset = -1 if about == codes.R_SYSTEM else index - 1, 1.0, 0.0
    if variable in (codes.R_DEMAND, codes.R_FLOW):
        scale = 1 / network.units.cfs
    elif variable == codes.R_SETTING:
        scale = 1 / scales[element]
    elif variable <= codes.R_PRESSURE:
        scale = 1 / (feet_per_pressure(network, project) if variable == codes.R_PRESSURE else feet(network))
        offset = network.nodes.elevation[element] * feet(network) if variable >= codes.R_LEVEL else 0.0
    source = max(element - network.nodes.junction_count, -1) if about == codes.R_NODE else -1
    return Premise(joint == codes.R_OR, variable, element, relation, status, value, scale, offset, source)


def read_outlets(network: Network, project: Project) -> Iterator[Outlet]:
    """Their rows are still the network's junctions."""
    units, junctions, ground = network.units, network.nodes.junction_count, network.nodes.elevation * feet(network)
    exponent, coefficients = 1 / project.real("getoption", codes.EMITEXPON), project.node_values(codes.EMITTER)
    # Whatever the file's unit of pressure, an emitter's coefficient is in metres or psi.
    per_pressure = units.head(1, "m" if units.metric else "psi") * feet(network)
    for node in np.flatnonzero(coefficients[:junctions]).tolist():
        resistance = max(per_pressure / (coefficients[node] * units.cfs) ** exponent, _LEAST_EMITTER_RESISTANCE)
        yield Outlet(node, EMITTER, not network.demands.can_draw_in[node], ground[node], resistance, exponent)
    is_pressure_driven, least, required, exponent = project.results("getdemandmodel", kinds="iddd")
    if is_pressure_driven:
        demands, scale = read_demands(project, junctions, units), feet_per_pressure(network, project)
        for node in np.unique(demands.junction[demands.base != 0]).tolist():
            yield Outlet(node, DEMAND, True, ground[node] + least * scale, (required - least) * scale, 1 / exponent)


def read_leaks(network: Network, project: Project, first_outlet: int) -> tuple[list[Outlet], list[Crack]]:
    """EPANET shares a pipe's leak out between the junctions at its ends. Rows and edges are still the network's."""
    links, ground = network.links, network.nodes.elevation * feet(network)
    areas = project.link_values(codes.LEAK_AREA) / METRES_PER_FOOT**2
    expansions = project.link_values(codes.LEAK_EXPAN) / METRES_PER_FOOT  # EPANET converts it so in any units.
    outlets, cracks, places = list[Outlet](), list[Crack](), dict[int, int]()
    for link in np.flatnonzero(areas + expansions).tolist():
        ends = [node for node in (links.start[link], links.end[link]) if node < network.nodes.junction_count]
        for node in ends:
            if node not in places:
                places[node] = first_outlet + len(outlets)
                outlets.append(Outlet(node, FIXED_LEAK, True, ground[node], 1, 2))
                outlets.append(Outlet(node, EXPANDING_LEAK, True, ground[node], 1, 2 / 3))
            size, place = _ORIFICE * links.length[link] / 100 / len(ends), places[node]
            cracks += Crack(link, place, size * areas[link]), Crack(link, place + 1, size * expansions[link])
    return outlets, [crack for crack in cracks if crack.size]
