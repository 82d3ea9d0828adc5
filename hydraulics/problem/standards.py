"""Values that many utilities' standards ask for. They are defaults and examples, never advice for one town."""

from typing import NamedTuple

from hydraulics.units import Units


class Standard(NamedTuple):
    fire_flow: str
    pressure: str  # During a fire or an outage.
    min_diameter: str
    max_gradient: str
    max_velocity: str
    max_pressure: str


_METRIC = Standard("30 L/s", "14 m", "100 mm", "10 m/km", "3 m/s", "100 m")
_US_CUSTOMARY = Standard("500 gpm", "20 psi", "6 in", "10 ft/1000ft", "10 ft/s", "150 psi")


def usual_standard(units: Units) -> Standard:
    return _METRIC if units.metric else _US_CUSTOMARY
