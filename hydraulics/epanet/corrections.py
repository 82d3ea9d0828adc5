"""Faults of some EPANET versions. Each is looked for in the library at hand, and corrected through the toolkit."""

from functools import cache
from typing import NamedTuple

from hydraulics.epanet import codes
from hydraulics.epanet.codes import KILOWATTS_PER_HORSEPOWER
from hydraulics.epanet.project import Project

_FIRST_METRIC_UNIT = 5
# 9.81 kW lift 100 L/s by 10 m.
_POWER, _LIFT = 9.81, 10.0
_PUMP_PROBE = b"""[JUNCTIONS]\nJ 0 100\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER 9.81
[OPTIONS]\nUnits LPS\nAccuracy 1e-5\n"""
_CONTROL_PROBE = b"""[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 9\n[PIPES]\nP R J 9 9 99\nQ R J 9 9 99 0 Closed
[CONTROLS]\nLINK Q OPEN IF NODE J BELOW 99 DISABLED\n"""


class PowerProbe(NamedTuple):
    """What the library makes of a pump's POWER in SI units, as multiples of the file's value."""

    delivered: float
    reported: float


@cache
def power_probe() -> PowerProbe:
    """EPANET 2.3.5 converts kilowatts to horsepower twice. Its constants otherwise agree with physics to 0.1%."""
    with Project(_PUMP_PROBE) as project:
        next(project.steps())
        delivered = project.node_values(codes.HEAD)[0] / _LIFT
        is_doubled = abs(delivered * KILOWATTS_PER_HORSEPOWER - 1) < 0.01
        reported = project.link_values(codes.PUMP_POWER)[0] / _POWER
        return PowerProbe(1 / KILOWATTS_PER_HORSEPOWER if is_doubled else 1.0, float(reported))


@cache
def disabled_controls_act() -> bool:
    """In EPANET 2.3.5, a control on a junction's pressure acts even when it is DISABLED."""
    with Project(_CONTROL_PROBE) as project:
        next(project.steps())
        return bool(project.link_values(codes.FLOW)[1])


def open_corrected(text: bytes) -> Project:
    """A project that behaves as its file means. Every solve that judges a design opens its file through this."""
    project = Project(text)
    if project.integer("getflowunits") >= _FIRST_METRIC_UNIT:
        _correct_powers(project)
    for control in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
        if not project.integer("getcontrolenabled", control) and disabled_controls_act():
            project.call("setcontrol", control, 0, 0, 0.0, 0, 0.0)  # One with no link never acts.
    return project


def _correct_powers(project: Project) -> None:
    powers = {link: power for link, power in enumerate(project.link_values(codes.PUMP_POWER).tolist(), 1) if power}
    if powers and power_probe().delivered != 1:
        project.call("closeH")  # EPANET works out a pump's law when its solver opens.
        for link, power in powers.items():
            project.call("setlinkvalue", link, codes.PUMP_POWER, power / power_probe().delivered)
        project.call("openH")
