"""Networks for fires and outages, and their verdicts by bare calls of the toolkit."""

import ctypes
import itertools

import numpy as np

from tests.hydraulics.export.toolkit import DIAMETER, INITSTATUS, Toolkit
from tests.networks import HAMLET, with_sections

SIZES = (80, 100, 150, 200)
PIPES = ("main", "north", "south", "east", "cross", "spur")
# What each outage of the hamlet cuts off, read from its map.
CUT_OFF = {"main": "ABCDE", "spur": "E"}

# A pump and its suction pipe, a tank, a check valve, a closed pipe, a controlled pipe and a junction with no demand.
TOWN = with_sections(
    """\
[RESERVOIRS]
well 25
[TANKS]
T 62 6 1 9 12 0
[PIPES]
intake well suction 30 200 120
riser T D 300 150 120
valved E F 200 100 120 0 CV
shut B F 900 100 120 0 Closed
stub F G 50 100 120
[PUMPS]
lift suction B HEAD lift
[CURVES]
lift 25 42
[DEMANDS]
C 7
C 4 busy
[PATTERNS]
busy 1.5 0.5
[CONTROLS]
LINK east CLOSED IF NODE T ABOVE 8.9
[OPTIONS]
Demand Multiplier 1.1
""",
    HAMLET.replace("E 31 9\n", "E 31 9\nsuction 20 0\nF 33 3\nG 35 0\n"),
)
VALVED = with_sections("[VALVES]\nprv D H 100 PRV 40", TOWN.replace("G 35 0\n", "G 35 0\nH 20 4\n"))


def least_pressures(folder, designs, fire):
    """By design: the hamlet's least pressure as it is, under its worst fire, and under its worst outage."""
    (path := folder / "enumerated.inp").write_text(HAMLET)
    with Toolkit(path) as epanet:

        def least(dry=""):
            (step,) = epanet.solve()
            return min(step.pressure[node] for node in "ABCDE" if node not in dry)

        def with_demands(changed, dry=""):
            for node, demand in zip("ABCDE", (5, 8, 11, 6, 9), strict=True):
                epanet.call("setnodevalue", epanet.nodes[node], 1, float(changed(node, demand)))
            return least(dry)

        def without(pipe):
            dry = CUT_OFF.get(pipe, "")
            epanet.call("setlinkvalue", epanet.links[pipe], INITSTATUS, 0.0)
            pressure = with_demands(lambda node, demand: demand * (node not in dry), dry)
            epanet.call("setlinkvalue", epanet.links[pipe], INITSTATUS, 1.0)
            return pressure

        def burning(junction):
            return with_demands(lambda node, demand: demand + fire * (node == junction))

        for design in designs:
            for pipe, option in zip(PIPES, design, strict=True):
                epanet.call("setlinkvalue", epanet.links[pipe], DIAMETER, float(SIZES[option]))
            yield burning(None), min(map(burning, "ABCDE")), min(map(without, PIPES[1:]))


def every_design():
    return np.array(list(itertools.product(range(len(SIZES)), repeat=len(PIPES))))


def available_flow(folder, network, junction, served, least):
    """By bisection."""
    (path := folder / "bisected.inp").write_text(network)
    with Toolkit(path) as epanet:
        node, low, high = epanet.nodes[junction], 0.0, 2000.0
        epanet.call("addpattern", b"flat")
        epanet.call("adddemand", node, 0.0, b"flat", b"")
        category, multiplier = epanet.get("getnumdemands", node, kind=ctypes.c_int), epanet.get("getoption", 4)
        for _ in range(24):
            epanet.call("setbasedemand", node, category, (flow := (low + high) / 2) / multiplier)
            (step,) = epanet.solve()
            passes = min(step.pressure[each] for each in served) >= least
            low, high = (flow, high) if passes else (low, flow)
    return low
