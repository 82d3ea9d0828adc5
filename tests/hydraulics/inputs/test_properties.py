"""The readers give back what was written, however it was written, and refuse the rest with an `InputError`."""

import contextlib
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydraulics import InputError, load_problem
from hydraulics.inputs.catalog import Reading, read_catalog
from hydraulics.inputs.numbers import parse_quantity
from hydraulics.inputs.text import decode
from hydraulics.units import Units
from tests.networks import HAMLET, make_problem, write_problem

CENTS = st.integers(1, 10**10).map(lambda cents: Decimal(cents) / 100)
MARKS = st.sampled_from([(".", ""), (".", ","), (".", "'"), (".", " "), (",", ""), (",", "."), (",", "\u00a0")])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])
NEWLINES = st.sampled_from(["\n", "\r\n", "\r"])
IDS = st.text("abXY019_-.=+@#/()éß水'", min_size=1, max_size=8)


def typed(amount, marks):
    return f"{amount:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})


@given(CENTS, MARKS, st.sampled_from(["{}", " {} ", "€{}", "{} EUR", "$ {}"]))
def test_an_amount_is_read_with_any_marks(amount, marks, form):
    assert parse_quantity(form.format(typed(amount, marks))).value == float(amount)


@given(st.text("0123456789.,'e-+/ ½€m", max_size=12) | st.text(max_size=8))
def test_any_text_is_a_finite_number_or_is_refused(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_quantity(text).value)


@given(st.text(st.characters(categories=["L", "N", "P"]), min_size=1), ENCODINGS)
def test_text_survives_any_unicode_encoding(text, encoding):
    assert decode(text.encode(encoding), "file").content == text


@given(
    st.dictionaries(st.integers(20, 3000), st.integers(1000, 90_000), min_size=1, max_size=12),
    MARKS, st.sampled_from(";\t|"), ENCODINGS, NEWLINES, st.booleans(), st.sampled_from(["", "Prices\n\n"]),
)  # fmt: skip
def test_a_price_list_is_read_as_it_was_written(tmp_path, sizes, marks, separator, encoding, newline, flip, title):
    rows = [
        ("diameter (mm)", "price (EUR/m)"),
        *((str(size), typed(Decimal(sizes[size]) / 10, marks)) for size in sizes),
    ]
    text = title + "".join(separator.join(row[:: -1 if flip else 1]) + "\n" for row in rows)
    (tmp_path / "prices.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    catalog = read_catalog(tmp_path / "prices.csv", Units("LPS"), Reading())
    assert [(size.diameter, size.price) for size in catalog.sizes] == [
        (size, sizes[size] / 10) for size in sorted(sizes)
    ]


@settings(max_examples=30)
@given(
    st.lists(IDS, min_size=2, max_size=2, unique_by=str.casefold), st.lists(st.integers(0, 9), min_size=6, max_size=6)
)
def test_a_design_comes_back_from_its_file_with_any_ids(tmp_path, ids, options):
    decisions = """decisions:
  - {pipes: all, actions: [keep, replace, duplicate, clean], roughness: 140, clean: {price: 9 EUR/m, roughness: 125}}"""
    problem = make_problem(
        tmp_path, network=HAMLET.replace("spur", ids[0]).replace("east", ids[1]), decisions=decisions
    )
    (tmp_path / "design.csv").write_bytes(problem.design_files(np.array(options))["design.csv"])
    assert problem.read_design(tmp_path / "design.csv").tolist() == options


@pytest.mark.parametrize("name", ["problem.yaml", "prices.csv"])
@given(st.integers(0, 10**6), st.integers(0, 6), st.text(":,-[]{}*&!|>'\"#\n\t .019em\0é", max_size=4))
def test_a_damaged_file_loads_or_is_refused(tmp_path, name, place, lost, inserted):
    path, file = write_problem(tmp_path), tmp_path / name
    text = file.read_text("utf-8")
    place %= len(text)
    file.write_text(text[:place] + inserted + text[place + lost :], "utf-8")
    try:
        problem = load_problem(path)
    except InputError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert np.isfinite(problem.costs).all()
