"""Whether EPANET notices that a tank is full."""

import numpy as np

from hydraulics.arrays import Flags
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network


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
