"""Units of measure: their spellings, and conversion to those of a network file."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from hydraulics.errors import InputError

METRES_PER_FOOT = 0.3048
_US_GALLON = 3.785411784e-3
DAY = 86_400  # In seconds.
# EPANET's own factors, so that a limit of 20 psi reads as 20 psi in EPANET's results.
_PSI = METRES_PER_FOOT / 0.4333
_KPA = _PSI / 6.895
_BAR = _PSI / 0.068948


def _spellings(values: dict[str, float]) -> dict[str, float]:
    return {name: value for names, value in values.items() for name in names.split()}


# Each table gives a unit's value in SI.
LENGTHS = _spellings({
    "mm millimetre millimetres millimeter millimeters": 0.001,
    "cm": 0.01,
    "m metre metres meter meters lm": 1.0,
    "km": 1000.0,
    'in inch inches "': 0.0254,
    "ft foot feet lf '": METRES_PER_FOOT,
    "yd": 0.9144,
    "mi mile": 1609.344,
})  # fmt: skip
HEADS = _spellings({"m metre metres meter meters mh2o mwc mca mce mws": 1.0, "ft foot feet": METRES_PER_FOOT})
PRESSURES = _spellings({"psi psig": _PSI, "kpa": _KPA, "mpa": 1000 * _KPA, "bar bars barg": _BAR})
_PRESSURE_NAMES = {1.0: "m", METRES_PER_FOOT: "ft", _PSI: "psi", _KPA: "kPa", 1000 * _KPA: "MPa", _BAR: "bar"}
VELOCITIES = _spellings({"m/s mps": 1.0, "ft/s fps": METRES_PER_FOOT})
GRADIENTS = _spellings({
    "m/km m/1000m mm/m ft/1000ft ft/kft ‰": 0.001, "m/100m ft/100ft %": 0.01, "m/m ft/ft": 1.0,
})  # fmt: skip
FLOWS = _spellings({
    "cfs ft3/s": METRES_PER_FOOT**3,
    "gpm gal/min": _US_GALLON / 60,
    "mgd": 1e6 * _US_GALLON / DAY,
    "imgd": 4546.09 / DAY,
    "afd": 43_560 * METRES_PER_FOOT**3 / DAY,
    "lps l/s": 0.001,
    "lpm l/min": 0.001 / 60,
    "mld ml/d ml/day": 1000 / DAY,
    "cmh m3/h m3/hr": 1 / 3600,
    "cmd m3/d m3/day": 1 / DAY,
    "cms m3/s": 1.0,
})  # fmt: skip
TIMES = _spellings({
    "s sec second seconds": 1.0,
    "min minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": float(DAY),
})  # fmt: skip

# In the order of EPANET's flow-unit codes, each with EPANET's rounded count per cubic foot a second.
FLOW_UNITS = {
    "CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837,
    "LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317,
}  # fmt: skip
_US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")


def spelled(unit: str) -> str:
    """A unit as the tables spell it."""
    return re.sub(r"[\s^.]", "", unit.lower()).replace("³", "3").replace("″", '"').replace("”", '"')


def _in_si(unit: str, table: dict[str, float], kind: str, examples: str) -> float:
    if spelled(unit) not in table:
        found = f"'{unit}' is not a unit of {kind}" if unit else f"a {kind} needs its unit"
        raise InputError(f"{found}. Use {examples}.")
    return table[spelled(unit)]


def seconds(value: float, unit: str) -> int:
    return round(value * _in_si(unit, TIMES, "time", "s, min, h or d"))


def clock(time: int) -> str:
    """Seconds as hours and minutes, as EPANET writes them."""
    hours, rest = divmod(int(time), 3600)
    return f"{hours}:{rest // 60:02}" + (f":{rest % 60:02}" if rest % 60 else "")


def tidy(value: float) -> float:
    """Drop the noise that a unit conversion leaves in the last digits."""
    return float(f"{value:.12g}")


class PressureUnit(NamedTuple):
    name: str
    per_head: float  # How many of it make one of the network's units of head.


@dataclass(frozen=True)
class Units:
    """The units of one network file. Each method converts a quantity into them."""

    flow_unit: str
    specific_gravity: float = 1.0

    @property
    def metric(self) -> bool:
        return self.flow_unit not in _US_FLOW_UNITS

    @property
    def length_unit(self) -> str:
        return "m" if self.metric else "ft"

    @property
    def diameter_unit(self) -> str:
        return "mm" if self.metric else "in"

    @property
    def metres(self) -> float:
        """Metres in the file's unit of length and head."""
        return LENGTHS[self.length_unit]

    @property
    def cfs(self) -> float:
        """Cubic feet a second in the file's unit of flow."""
        return 1 / FLOW_UNITS[self.flow_unit]

    @property
    def volume_rate(self) -> float:
        """The cubic metres or feet that the file's unit of flow brings in a second."""
        return self.cfs * (METRES_PER_FOOT / self.metres) ** 3

    def pressure(self, value: float, unit: str) -> tuple[float, PressureUnit]:
        """A pressure as a head, and the unit to show it in again."""
        head, name = self.head(value, unit), _PRESSURE_NAMES[(HEADS | PRESSURES)[spelled(unit)]]
        return head, PressureUnit(name, 1 / self.head(1, name))

    def head(self, value: float, unit: str) -> float:
        heads = HEADS | {name: metres / self.specific_gravity for name, metres in PRESSURES.items()}
        return tidy(value * _in_si(unit, heads, "pressure", "m, ft, psi, kPa or bar") / self.metres)

    def length(self, value: float, unit: str) -> float:
        return tidy(value * _in_si(unit, LENGTHS, "length", "m or ft") / self.metres)

    def diameter(self, value: float, unit: str) -> float:
        return tidy(value * _in_si(unit, LENGTHS, "diameter", "mm or in") / LENGTHS[self.diameter_unit])

    def velocity(self, value: float, unit: str) -> float:
        return tidy(value * _in_si(unit, VELOCITIES, "velocity", "m/s or ft/s") / self.metres)

    @property
    def gradient_unit(self) -> str:
        return "m/km" if self.metric else "ft/1000ft"

    def gradient(self, value: float, unit: str) -> float:
        """A head loss per length, as a plain ratio."""
        return tidy(value * _in_si(unit.replace(",", ""), GRADIENTS, "gradient", "m/km or ft/1000ft"))

    def flow(self, value: float, unit: str) -> float:
        in_si = _in_si(unit, FLOWS, "flow", "L/s, m3/h, gpm, cfs or another of EPANET's flow units")
        return tidy(value * in_si / FLOWS[self.flow_unit.lower()])

    def price(self, value: float, unit: str) -> float:
        """A price per length, in a unit such as EUR/m, as a price per the file's unit of length."""
        per = unit.rpartition("/")[2] if "/" in unit else ""
        return tidy(value * self.metres / _in_si(per, LENGTHS, "price", "a unit such as EUR/m or USD/ft"))

    def wall_roughness(self, value: float, unit: str) -> float:
        """A Darcy-Weisbach roughness, which EPANET takes in thousandths of the unit of length."""
        table = LENGTHS | {"millifeet": METRES_PER_FOOT / 1000, "mft": METRES_PER_FOOT / 1000}
        return tidy(1000 * value * _in_si(unit, table, "roughness", "mm, in or millifeet") / self.metres)
