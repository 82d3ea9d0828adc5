"""A pumping main to be filled in by hand, and a day of any file by bare toolkit calls."""

import ctypes
from typing import NamedTuple

import numpy as np

from tests.hydraulics.export.toolkit import FLOW, HEAD, PRESSURE, Toolkit

_POWER, _STATE, _SHUT = 13, 16, 2
MAIN = """\
[JUNCTIONS]
Station 10 0
Town 20 15 day
[RESERVOIRS]
Well 10
[TANKS]
Tower 50 3 0.5 6 {tank} 0
[PIPES]
Main Station Tower 2000 {main} 130
Feed Tower Town 500 200 130
[PUMPS]
Lift Well Station HEAD curve {pump_words}
[CURVES]
curve {duty}
efficiency 1 {efficiency}
[ENERGY]
Pump Lift Efficiency efficiency
Global Price 0.1
Global Pattern tariff
[PATTERNS]
day 0.3 0.5 1.5 1.2 1.9 0.6
tariff 1 1 2 3 3 1
[TIMES]
Duration 24:00
Pattern Timestep 4:00
[OPTIONS]
Units LPS
{more}
[END]
"""
TARIFF = np.repeat([0.1, 0.1, 0.2, 0.3, 0.3, 0.1], 4)
LEVEL_CONTROLS = "[CONTROLS]\nLINK Lift OPEN IF NODE Tower BELOW 4.5\nLINK Lift CLOSED IF NODE Tower ABOVE 5.5"
FINE_STEP = "[TIMES]\nHydraulic Timestep 0:01"
DAY = "cases: [{name: day, duration: 24 h, nodes: demand, min_pressure: 30 m, tanks_recover: true}]"


def pumping_main(main=200, duty="30 55", efficiency=70, tank=16, pump_words="", more=LEVEL_CONTROLS):
    return MAIN.format(**locals())


class Day(NamedTuple):
    """Each dict has an array by ID, with a value for every step."""

    hours: np.ndarray
    power: dict
    is_on: dict
    flow: dict
    head: dict
    pressure: dict

    def cost(self, hourly_prices, pumps=("Lift",)):
        prices = np.take(hourly_prices, self.hours[:-1].astype(int), mode="wrap")
        return sum(self.power[pump][:-1] @ (np.diff(self.hours) * prices) for pump in pumps)

    def stalls(self, pump):
        return (self.is_on[pump] & (self.flow[pump] < 1e-3)).any()

    def starts(self, pump):
        is_on = self.is_on[pump][:-1]
        return (is_on & ~np.roll(is_on, 1)).sum()


def day_of(folder, content):
    (path := folder / "witness.inp").write_bytes(content if isinstance(content, bytes) else content.encode())
    hours, steps = [], []
    with Toolkit(path) as toolkit:
        toolkit.call("openH")
        toolkit.call("initH", 10)
        while not hours or toolkit.get("nextH", kind=ctypes.c_long):
            hours.append(toolkit.get("runH", kind=ctypes.c_long) / 3600)
            is_on = {name: state != _SHUT for name, state in toolkit.of_links(_STATE).items()}
            of_nodes = map(toolkit.of_nodes, (HEAD, PRESSURE))
            steps.append((toolkit.of_links(_POWER), is_on, toolkit.of_links(FLOW), *of_nodes))
    by_id = ({name: np.array([step[name] for step in own]) for name in own[0]} for own in zip(*steps, strict=True))
    return Day(np.array(hours), *by_id)
