"""A town of looped districts, each with a main of its own from one reservoir.

No district affects another. So enumerating each alone in EPANET gives the optimum, and the whole front, of a town that
has far too many designs to enumerate.
"""

import ctypes
import itertools
from functools import cache

import numpy as np

from tests.hydraulics.export.toolkit import DIAMETER, INITSTATUS, PRESSURE
from tests.networks import make_problem
from tests.search.witness import opened

PRICES = {80: 20, 100: 26, 150: 43, 200: 58}
PIPES = {"main": "SA", "north": "AB", "south": "AC", "east": "BD", "cross": "CD", "spur": "CE"}
JUNCTIONS = "ABCDE"
HEAD = 76
# The least pressure as it is, under a fire at any one junction, and with any one pipe of a loop out of service.
USUAL, IN_A_FIRE, IN_AN_OUTAGE = 20, 14, 10
FIRE_FLOW, LOOP = 8, ("north", "south", "east", "cross")
_BASE_DEMAND = 1


@cache
def _district(number):
    """Its elevations, demands and lengths."""
    rng = np.random.default_rng(number)
    return rng.integers(26, 37, 5), rng.integers(3, 10, 5), rng.integers(400, 900, 6)


def _network(numbers):
    junctions, pipes = [], []
    for number in numbers:
        elevations, demands, lengths = _district(number)
        for name, elevation, demand in zip(JUNCTIONS, elevations, demands, strict=True):
            junctions.append(f"{name}{number} {elevation} {demand}")
        for (name, (start, end)), length in zip(PIPES.items(), lengths, strict=True):
            pipes.append(f"{name}{number} {'S' if start == 'S' else f'{start}{number}'} {end}{number} {length} 200 120")
    sections = (
        "[JUNCTIONS]",
        *junctions,
        f"[RESERVOIRS]\nS {HEAD}",
        "[PIPES]",
        *pipes,
        "[OPTIONS]\nUnits LPS\nAccuracy 1e-5",
    )
    return "\n".join(sections) + "\n[END]\n"


def town(folder, districts, *, with_events=False):
    cases = [f"{{name: usual, min_pressure: {USUAL} m}}"]
    if with_events:
        loops = [f"{name}*" for name in LOOP]
        cases.append(f"{{name: fires, fire_flow: {FIRE_FLOW} L/s, min_pressure: {IN_A_FIRE} m}}")
        cases.append(f"{{name: outages, outage: {loops}, min_pressure: {IN_AN_OUTAGE} m}}")
    prices = "diameter (mm),price (EUR/m)\n" + "".join(f"{size},{price}\n" for size, price in PRICES.items())
    return make_problem(folder, network=_network(range(districts)), prices=prices, cases=f"cases: [{', '.join(cases)}]")


def _pressures(epanet):
    epanet.call("initH", 10)
    epanet.get("runH", kind=ctypes.c_long)
    return np.array([epanet.get("getnodevalue", node, PRESSURE) for node in range(1, len(JUNCTIONS) + 1)])


def _designs_that_pass(epanet, number):
    """The cost and the pressures of each that keeps the usual pressure, from the cheapest, while EPANET holds it."""
    sizes = np.array(list(itertools.product(PRICES, repeat=len(PIPES))))
    costs = np.vectorize(PRICES.get)(sizes) @ _district(number)[2]
    for row in np.argsort(costs, kind="stable"):
        for link, size in enumerate(sizes[row].tolist(), 1):
            epanet.call("setlinkvalue", link, DIAMETER, float(size))
        if (pressures := _pressures(epanet)).min() >= USUAL:
            yield int(costs[row]), pressures


def _withstands_events(epanet, number):
    for node, demand in enumerate(_district(number)[1].tolist(), 1):
        epanet.call("setnodevalue", node, _BASE_DEMAND, float(demand + FIRE_FLOW))
        least = _pressures(epanet).min()
        epanet.call("setnodevalue", node, _BASE_DEMAND, float(demand))
        if least < IN_A_FIRE:
            return False
    for link in (epanet.links[f"{name}{number}"] for name in LOOP):
        epanet.call("setlinkvalue", link, INITSTATUS, 0.0)
        least = _pressures(epanet).min()
        epanet.call("setlinkvalue", link, INITSTATUS, 1.0)
        if least < IN_AN_OUTAGE:
            return False
    return True


@cache
def least_cost(districts, *, with_events=False):
    total = 0
    for number in range(districts):
        with opened(_network([number])) as epanet:
            passing = _designs_that_pass(epanet, number)
            total += next(cost for cost, _ in passing if not with_events or _withstands_events(epanet, number))
    return total


@cache
def true_front(districts):
    """Rows of a cost and Todini's index, which is the power to spare at the junctions over the most there could be."""
    front, most = np.zeros((1, 2)), 0
    for number in range(districts):
        elevations, demands, _ = _district(number)
        with opened(_network([number])) as epanet:
            own = [(cost, demands @ (pressures - USUAL)) for cost, pressures in _designs_that_pass(epanet, number)]
        front = _unbeaten((front[:, None] + _unbeaten(np.array(own))).reshape(-1, 2))
        most += demands @ (HEAD - elevations - USUAL)
    return front / (1, most)


def _unbeaten(points):
    points = points[np.lexsort((-points[:, 1], points[:, 0]))]
    return points[points[:, 1] > np.maximum.accumulate(np.append(-np.inf, points[:-1, 1]))]
