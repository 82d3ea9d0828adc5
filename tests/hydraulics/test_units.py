import pytest

from hydraulics.errors import InputError
from hydraulics.units import Units, clock, seconds

METRIC, US = Units("LPS"), Units("GPM")
# One litre a second, from the definitions of the units.
A_LITRE_A_SECOND = {
    "CFS": 0.0353147, "GPM": 15.8503, "MGD": 0.0228245, "IMGD": 0.0190053, "AFD": 0.0700456,
    "LPS": 1, "LPM": 60, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4, "CMS": 0.001,
}  # fmt: skip


@pytest.mark.parametrize(("unit", "flow"), A_LITRE_A_SECOND.items())
def test_flows(unit, flow):
    assert Units(unit).flow(1, "L/s") == pytest.approx(flow, rel=1e-5)
    assert METRIC.flow(flow, unit) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("value", "unit", "metres"),
    [(100, "ft", 30.48), (1, "bar", 10.197), (100, "kPa", 10.197), (10, "PSI", 7.031), (3, "m H2O", 3)],
)
def test_pressures(value, unit, metres):
    assert METRIC.head(value, unit) == pytest.approx(metres, rel=1e-3)
    assert US.head(value, unit) == pytest.approx(metres / 0.3048, rel=1e-3)


def test_specific_gravity_scales_pressures_but_not_heads():
    brine = Units("LPS", 1.25)
    assert brine.head(1, "bar") == pytest.approx(10.197 / 1.25, rel=1e-3)
    assert brine.head(20, "m") == 20


def test_sizes_and_prices_convert_without_noise():
    assert (METRIC.diameter(12, "in"), US.diameter(304.8, "mm")) == (304.8, 12)
    assert (US.price(100, "EUR/m"), METRIC.price(30.48, "$/ft")) == (30.48, 100)
    assert (US.velocity(3.048, "m/s"), US.wall_roughness(0.3048, "mm")) == (10, 1)


def test_times():
    assert (seconds(1.5, "h"), seconds(2, "days")) == (5400, 172_800)
    assert (clock(5400), clock(90_061)) == ("1:30", "25:01:01")


@pytest.mark.parametrize(("unit", "message"), [("", "needs its unit"), ("L/s", "not a unit of pressure")])
def test_a_missing_or_wrong_unit_is_refused(unit, message):
    with pytest.raises(InputError, match=message):
        METRIC.head(20, unit)
