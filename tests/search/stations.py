"""Pumping stations that each fill a tower of their own, for a village of their own.

No station affects another. So enumerating each alone in EPANET gives the optimum of a problem that has far too many
designs to enumerate. With schedules it is exact. A level control cuts a time step short for all stations, which moves
their energy a little.
"""

import ctypes
import itertools
import json
from functools import cache
from typing import NamedTuple

import numpy as np

from tests.hydraulics.export.toolkit import DIAMETER, FLOW, HEAD
from tests.networks import make_problem
from tests.search.witness import opened

PRICES = {100: 26, 125: 34, 150: 43, 200: 58, 250: 80, 300: 105}
HOURS = 2  # Of a hydraulic step, a pattern's step and an interval of a schedule.
TARIFF = (0.08, 0.07, 0.09, 0.16, 0.22, 0.18, 0.13, 0.15, 0.27, 0.31, 0.19, 0.11)
DEMANDS = (0.3, 0.3, 0.6, 1.5, 1.4, 1.1, 1.0, 1.0, 1.4, 1.7, 1.1, 0.6)
FLOOR, FIRST_LEVEL, TOP = 50, 3, 20
GROUND = 20
_POWER = 13


class Pump(NamedTuple):
    """A curve through one point, which EPANET ends at twice its flow."""

    flow: int
    head: int
    efficiency: int
    price: int


PUMPS = (Pump(20, 52, 58, 4_000), Pump(30, 55, 70, 14_000), Pump(24, 50, 80, 30_000), Pump(45, 58, 76, 36_000))
USUAL_PUMP = PUMPS[1]


class Study(NamedTuple):
    """What is decided at each station. The rest stays as `_network` writes it."""

    stations: int
    sized: int = 0  # How many of the three pipes of its rising main.
    has_models: bool = False
    intervals: int = 0  # Of its schedule. With none, the tower's level switches the pump.
    max_starts: int = 2
    years: int = 0  # At no discount. With none, one day counts.
    existing: int = 0  # The diameter of the sized pipes, if they stand already and may be kept.

    @property
    def least_pressure(self):
        """With no schedule the tower need not recover. A higher pressure then keeps a design from living off it."""
        return 30 if self.intervals else 32


@cache
def _station(number):
    """The demand of its village, and the lengths of its rising main's pipes."""
    rng = np.random.default_rng(number)
    return round(rng.uniform(10, 17), 1), rng.integers(300, 1200, 3).tolist()


def _network(study, numbers, pump=USUAL_PUMP):
    lines = []
    for at in numbers:
        (demand, lengths), bore = _station(at), study.existing or 200
        lines += [
            f"[JUNCTIONS]\nA{at} 10 0\nB{at} 10 0\nC{at} 10 0\nVillage{at} {GROUND} {demand} demands",
            f"[RESERVOIRS]\nWell{at} 10\n[TANKS]\nTower{at} {FLOOR} {FIRST_LEVEL} 0 {TOP} 16 0",
            f"[PIPES]\nfirst{at} A{at} B{at} {lengths[0]} {bore} 130\nsecond{at} B{at} C{at} {lengths[1]} {bore} 130",
            f"third{at} C{at} Tower{at} {lengths[2]} 200 130\nfeed{at} Tower{at} Village{at} 500 250 130",
            f"[PUMPS]\nLift{at} Well{at} A{at} HEAD curve{' PATTERN speeds' if study.intervals else ''}",
        ]
        if not study.intervals:
            lines.append(f"[CONTROLS]\nLINK Lift{at} OPEN IF NODE Tower{at} BELOW {FIRST_LEVEL}")
            lines.append(f"LINK Lift{at} CLOSED IF NODE Tower{at} ABOVE {FIRST_LEVEL + 0.4}")
    lines += [
        f"[CURVES]\ncurve {pump.flow} {pump.head}",
        f"[ENERGY]\nGlobal Efficiency {pump.efficiency}\nGlobal Price 1\nGlobal Pattern tariff\n[PATTERNS]",
        *(f"{name} {' '.join(map(str, values))}" for name, values in
          (("speeds", [1] * len(TARIFF)), ("tariff", TARIFF), ("demands", DEMANDS))),
        "[TIMES]\nDuration 24:00", *(f"{kind} Timestep {HOURS}:00" for kind in ("Hydraulic", "Pattern", "Report")),
        "[OPTIONS]\nUnits LPS\nAccuracy 1e-5\n[END]\n",
    ]  # fmt: skip
    return "\n".join(lines)


def problem_of(folder, study):
    of_pumps = {}
    if study.intervals:
        of_pumps["schedule"] = {"every": f"{24 // study.intervals} h", "max_starts": study.max_starts}
    if study.has_models:
        of_pumps["models"] = [
            {"name": str(flow), "curve": [[f"{flow} L/s", f"{head} m"]], "efficiency": f"{share}%", "price": price}
            for flow, head, share, price in PUMPS
        ]
    actions = {"actions": ["keep", "replace"], "roughness": 130} if study.existing else {}
    decisions = [{"pipes": ["first*", "second*", "third*"][: study.sized], **actions}] * bool(study.sized)
    decisions += [{"pumps": "all", **of_pumps}] * bool(of_pumps)
    energy = {"years": study.years, "discount_rate": "0%"} if study.years else {}
    day = {
        "duration": "24 h",
        "step": f"{HOURS} h",
        "nodes": "demand",
        "min_pressure": f"{study.least_pressure} m",
    }
    return make_problem(
        folder,
        network=_network(study, range(study.stations)),
        prices="diameter (mm),price (EUR/m)\n" + "".join(f"{size},{price}\n" for size, price in PRICES.items()),
        decisions=f"decisions: {json.dumps(decisions)}\nenergy: {json.dumps(energy)}",
        cases=f"cases: {json.dumps([day | {'tanks_recover': bool(study.intervals)}])}",
    )


def _timetables(study):
    """Whether the pump runs in each step of the day."""
    if not study.intervals:
        return [[1] * len(TARIFF)]
    rows = np.array(list(itertools.product((0, 1), repeat=study.intervals)))
    rows = rows[(rows > np.roll(rows, 1, axis=1)).sum(axis=1) <= study.max_starts]
    return rows.repeat(len(TARIFF) // study.intervals, axis=1).tolist()


def _cost_of_a_day(epanet, study, number, pump, timetable):
    """Infinite if it breaks a limit."""
    village, tower, lift = (
        epanet.nodes[f"Village{number}"],
        epanet.nodes[f"Tower{number}"],
        epanet.links[f"Lift{number}"],
    )
    speeds = epanet.get("getpatternindex", b"speeds", kind=ctypes.c_int)
    epanet.call("setpattern", speeds, (ctypes.c_double * len(timetable))(*timetable), len(timetable))
    epanet.call("initH", 10)
    cost = 0
    while True:
        step = epanet.get("runH", kind=ctypes.c_long) // 3600 // HOURS % len(TARIFF)
        flow, level = epanet.get("getlinkvalue", lift, FLOW), epanet.get("getnodevalue", tower, HEAD) - FLOOR
        is_low = epanet.get("getnodevalue", village, HEAD) < GROUND + study.least_pressure
        assert level < TOP - 1
        if is_low or flow > 2 * pump.flow or (study.intervals and timetable[step] and flow < 1e-3):
            return np.inf
        power, seconds = epanet.get("getlinkvalue", lift, _POWER), epanet.get("nextH", kind=ctypes.c_long)
        if not seconds:
            return cost if level >= FIRST_LEVEL or not study.intervals else np.inf
        cost += power * seconds / 3600 * TARIFF[step]


def _costs(study, number):
    """The capital and the cost of energy of each design of one station."""
    lengths, days, timetables = _station(number)[1], 365 * study.years or 1, _timetables(study)
    prices = PRICES | {study.existing: 0}
    for pump in PUMPS if study.has_models else [USUAL_PUMP]:
        with opened(_network(study, [number], pump)) as epanet:
            for sizes in itertools.product(PRICES, repeat=study.sized):
                for link, size in enumerate(sizes, 1):
                    epanet.call("setlinkvalue", link, DIAMETER, float(size))
                capital = pump.price * study.has_models + sum(map(np.multiply, map(prices.get, sizes), lengths))
                for timetable in timetables:
                    yield capital, days * _cost_of_a_day(epanet, study, number, pump, timetable)


@cache
def least_cost(study):
    return sum(min(map(sum, _costs(study, number))) for number in range(study.stations))
