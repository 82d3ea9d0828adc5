"""A limit, a cost and a front from a user's file find what enumeration in EPANET finds."""

import ctypes
import itertools

import numpy as np
import pytest

from hydraulics import load_problem
from pipeline import optimise
from tests.hydraulics.export.toolkit import DIAMETER, HEAD, VELOCITY, Toolkit
from tests.networks import write_problem

pytestmark = pytest.mark.slow

# In six hours the tower neither fills nor empties, and the pump stays on its curve.
NETWORK = """\
[JUNCTIONS]\nStation 10 0\nA 20 6 day\nB 24 9 day\nC 26 7 day
[RESERVOIRS]\nWell 10
[TANKS]\nTower 50 4 0 9 {tank} 0
[PIPES]
rising Station A 900 100 130\nupper A B 600 100 130
lower A C 700 100 130\ncross B C 400 100 130\nriser B Tower 500 100 130
[PUMPS]\nLift Well Station HEAD curve
[CURVES]\ncurve {flow} 55
[PATTERNS]\nday 0.5 1.8 1
[TIMES]\nDuration 6:00\nHydraulic Timestep 2:00\nPattern Timestep 2:00\nReport Timestep 2:00
[OPTIONS]\nUnits LPS
[END]
"""
LENGTHS, SIZES, PRICES = np.array([900, 600, 700, 400, 500]), (80, 100, 150, 200), np.array([20, 26, 43, 58])
PUMPS, TANKS = {15: 5000, 25: 9000}, {12: 0, 16: 7000}
DECISIONS = """decisions:
  - pipes: all
  - pumps: [Lift]
    models: [{name: small, price: 5000, curve: [[15 L/s, 55 m]]}, {name: large, price: 9000, curve: [[25 L/s, 55 m]]}]
  - tanks: [Tower]
    sizes: [{diameter: 12 m, price: 0}, {diameter: 16 m, price: 7000}]"""
CASE = "cases: [{name: day, duration: 6 h, nodes: demand, min_pressure: 20 m}]"
MINE = """
def fastest(simulation):
    return abs(simulation.cases["day"].velocities).max()

def drawdown(simulation):
    levels = simulation.cases["day"].pressures[:, simulation.nodes.index("Tower")]
    return levels[0] - levels.min()
"""
EVALUATIONS = 1500  # Of 4,096 designs.


def simulated(toolkit):
    """The least pressure, the highest velocity, and the tower's drawdown."""
    heads, velocities = [], []
    toolkit.call("initH", 10)
    while not heads or toolkit.get("nextH", kind=ctypes.c_long):
        toolkit.get("runH", kind=ctypes.c_long)
        toolkit.call("getnodevalues", HEAD, of_nodes := (ctypes.c_double * 6)())
        toolkit.call("getlinkvalues", VELOCITY, of_links := (ctypes.c_double * 6)())
        heads, velocities = [*heads, list(of_nodes)], [*velocities, list(of_links)]
    heads = np.array(heads)
    return (heads[:, 1:4] - [20, 24, 26]).min(), np.max(velocities), heads[0, 5] - heads[:, 5].min()


@pytest.fixture(scope="module")
def feasible(tmp_path_factory):
    """The cost, the highest velocity and the drawdown of each design that keeps its pressures."""
    path, found = tmp_path_factory.mktemp("enumeration") / "network.inp", []
    for flow, tank in itertools.product(PUMPS, TANKS):
        path.write_text(NETWORK.format(flow=flow, tank=tank))
        with Toolkit(path) as toolkit:
            toolkit.call("openH")
            for sizes in itertools.product(range(4), repeat=5):
                for link, size in enumerate(sizes, 1):
                    toolkit.call("setlinkvalue", link, DIAMETER, float(SIZES[size]))
                pressure, *measures = simulated(toolkit)
                if pressure >= 20:
                    found.append((LENGTHS @ PRICES[list(sizes)] + PUMPS[flow] + TANKS[tank], *measures))
    return np.array(found).T


def searched(folder, keys, algorithm, evaluations=EVALUATIONS, **settings):
    path = write_problem(folder, NETWORK.format(flow=15, tank=12), DECISIONS, f"{CASE}\n{keys}")
    (folder / "mine.py").write_text(MINE)
    return optimise(load_problem(path, measures=folder / "mine.py"), algorithm, evaluations=evaluations, **settings)


@pytest.mark.parametrize("algorithm", ["guided", "mmas"])
def test_a_limit(tmp_path, feasible, algorithm):
    costs, fastest, _ = feasible
    result = searched(tmp_path, "at_most: {fastest: 0.9}", algorithm)
    assert result.found_feasible and result.cost == costs[fastest <= 0.9].min() > 1.1 * costs.min()


@pytest.mark.parametrize("algorithm", ["guided", "mmas"])
def test_a_cost(tmp_path, feasible, algorithm):
    costs, _, drawdown = feasible
    totals = costs + 60_000 * drawdown
    result = searched(tmp_path, "priced: {drawdown: 60000}", algorithm)
    assert result.cost == pytest.approx(totals.min(), rel=1e-5) and costs[totals.argmin()] > 1.05 * costs.min()


def test_a_front(tmp_path, feasible):
    costs, fastest, _ = feasible[:, np.lexsort(feasible[1::-1])]
    on_front = fastest < np.minimum.accumulate(np.append(np.inf, fastest))[:-1]
    front = searched(tmp_path, "", "guided", evaluations=3000, front="fastest").front
    assert [point.cost for point in front] == costs[on_front].tolist() and on_front.sum() > 10
    assert [point.index for point in front] == pytest.approx(fastest[on_front], rel=1e-4)
