import pytest

from hydraulics.errors import InputError
from hydraulics.inputs.numbers import Quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("27,5", 27.5, ""), ("0,125", 0.125, ""), ("1.234,50 €", 1234.5, "€"), ("$1,234.50", 1234.5, "$"),
        ("1\u00a0234,5", 1234.5, ""), ("CHF 1'234.50", 1234.5, "CHF"), ("1,20,000", 120_000, ""),
        ("75,-", 75, ""), ("DN150", 150, ""), ("1e3 mm", 1000, "mm"), ("−2 m", -2, "m"), ("２１", 21, ""),
        ("55 EUR per m", 55, "EUR/m"), ('1-1/2"', 1.5, '"'), ("3/4 in", 0.75, "in"), ("2½", 2.5, ""),
    ],
)  # fmt: skip
def test_numbers_as_people_type_them(text, value, unit):
    assert parse_quantity(text) == Quantity(value, unit)


def test_a_number_that_reads_two_ways_needs_its_decimal_mark():
    assert (parse_quantity("1,200", ",").value, parse_quantity("1,200", ".").value) == (1.2, 1200)
    with pytest.raises(InputError, match=r"could mean 1200 or 1\.2"):
        parse_quantity("1,200")


@pytest.mark.parametrize("text", ["", "NaN", "inf", "1e999", "about 21", "1.2.3", "20-30", "#DIV/0!"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text)
