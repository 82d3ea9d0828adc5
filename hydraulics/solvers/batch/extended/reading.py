"""A scenario's controls, rules and tanks, as EPANET reads them, in feet and cubic feet a second."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.physics.laws import feet
from hydraulics.solvers.batch.extended.layout import FCV, PIPE, PRV, PSV, PUMP, Action, Control, Premise, Rule


class Logic(NamedTuple):
    """Its devices and rows are still the network's links and nodes."""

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
    scales = setting_scales(network, project)
    logic = Logic(list(_controls(network, project, scales)), [], [], [], set(), set())
    for rule in range(1, project.integer("getcount", codes.RULECOUNT) + 1):
        if not project.integer("getruleenabled", rule):
            continue
        premises, thens, elses, priority = project.results("getrule", rule, kinds="iiid")
        first, then = len(logic.premises), len(logic.actions)
        logic.rules.append(Rule(first, first + premises, then, then + thens, then + thens + elses, priority))
        logic.premises.extend(_premise(network, project, scales, rule, place + 1) for place in range(premises))
        for getter, count in (("getthenaction", thens), ("getelseaction", elses)):
            for place in range(count):
                link, status, setting = project.results(getter, rule, place + 1, kinds="iid")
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
    return Premise(joint == codes.R_OR, variable, element, relation, status, value, scale, offset)


def volume_curve(network: Network, project: Project, node: int) -> tuple[Floats, Floats]:
    """A tank's heads and volumes. Both are empty for a cylinder."""
    curve = int(project.real("getnodevalue", node + 1, codes.VOLCURVE))
    count = project.integer("getcurvelen", curve) if curve else 0
    points = [project.results("getcurvevalue", curve, point + 1, kinds="dd") for point in range(count)]
    levels, volumes = np.reshape(points, (-1, 2)).T
    return (network.nodes.elevation[node] + levels) * feet(network), volumes * feet(network) ** 3


def shuts_when_full(network: Network) -> Flags:
    """Per node, whether EPANET closes the inlet of a tank that has filled.

    It finds the head from the volume, which rounding can leave a hair below the highest. That tank then takes water
    for ever. Only the library at hand can tell, so a copy of each tank is filled in it.
    """
    nodes, source = network.nodes, network.source
    tanks, shuts = np.flatnonzero(nodes.tank_area > 0).tolist(), np.ones(len(nodes.ids), bool)
    if not tanks:
        return shuts
    lines, curves = ["[TANKS]"], dict[str, str]()
    for tank in tanks:
        words = source.words(source.node_lines[nodes.ids[tank]])
        curve = [curves.setdefault(name, f"C{tank}") for name in words[7:8] if name not in ("*", "")]
        lines.append(" ".join([f"T{tank}", words[1], words[3], *words[3:7], *curve]))
    lines += [
        "[CURVES]",
        *(f"{curves[words[0]]} {words[1]} {words[2]}" for _, words in source.entries("CURVES") if words[0] in curves),
    ]
    lines += ["[JUNCTIONS]\nJ 0", f"[RESERVOIRS]\nR {nodes.highest_head.max() + 100}", "[PIPES]\nJ R J 100 100 100"]
    # A pipe as wide as its tank fills it in seconds.
    per_length = 1000 if network.units.metric else 12
    lines += [
        f"P{tank} R T{tank} {1000 * nodes.tank_diameter[tank]} {per_length * nodes.tank_diameter[tank]} 100"
        for tank in tanks
    ]
    lines += [f"[OPTIONS]\nUnits {network.units.flow_unit}\n[TIMES]\nDuration 2\n"]
    with Project("\n".join(lines).encode()) as project:
        for _ in project.steps():
            shuts[tanks] = project.link_values(codes.PUMP_STATE)[1:] < codes.STATE_OPEN
    return shuts
