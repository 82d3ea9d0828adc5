import openpyxl
import pytest

from hydraulics.errors import InputError
from hydraulics.inputs.catalog import Reading, read_catalog
from hydraulics.inputs.numbers import Quantity
from hydraulics.units import Units

PLAIN = "diameter (mm),price (€/m)\n100,27.5\n600,1250\n"
SIZES = [(100, 27.5), (600, 1250)]


def read(folder, content, **reading):
    path = folder / "prices.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_catalog(path, Units("LPS"), Reading(**reading))


def sizes(catalog):
    return [(size.diameter, size.price) for size in catalog.sizes]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n") + "\x1a\0\0",
        PLAIN.replace(",", "\t").upper(),
        "Price list 2026;\n;\nDiameter (mm);Cost (€/m)\n600;1.250,00\n100;27,50\n;\n",
        'Size,Price per metre\n100 mm,€27.50\n600 mm,"€1,250.00"\n',
        "Nennweite in mm;Preis (EUR/m)\n100;27,5\n600;1250\n",
        "DN;Prix par m\n100;27,5\n600;1 250\n",
        "Diameter,Price\nmm,EUR/m\n100,27.5\n600,1250\n",
        "Prices, by diameter\nValid from May\n" + PLAIN,
        PLAIN + "0,0\nTotal,1277.5\nPrices exclude tax, and delivery\n",
        "ID,OD (mm),ID (mm),Weight (kg/m),Price excl/VAT (EUR/m)\n1,110,100,3,27.5\n2,630,600,90,1250\n",
        "diameter (m),price (EUR/km)\n0.1,27500\n0.6,1250000\n",
    ],
)
def test_a_price_list_as_people_save_it(tmp_path, content):
    assert sizes(read(tmp_path, content)) == SIZES


def test_inches_priced_per_foot(tmp_path):
    catalog = read(tmp_path, "Diameter (inches),Unit-Cost ($/ft)\n1 1/2,3.048\n12,30.48\n")
    assert (sizes(catalog), catalog.currency) == ([(38.1, 10), (304.8, 100)], "$")


def test_roughness_and_cleaning_per_size(tmp_path):
    content = "Diameter (mm),Roughness (mm),Cost new ($/m),Cost cleaned ($/m)\n100,0.03,50,40\n200,0.1,60,\n"
    found = [(size.price, size.roughness, size.clean_price) for size in read(tmp_path, content).sizes]
    assert found == [(50, Quantity(0.03, "mm"), 40), (60, Quantity(0.1, "mm"), None)]


def test_two_price_columns_are_asked_about_until_one_is_named(tmp_path):
    content = "Diameter (mm),Cost (£/m) - Minor Road,Cost (£/m) - Major Road\n110,85,100\n"
    with pytest.raises(InputError, match="Which one applies"):
        read(tmp_path, content)
    assert sizes(read(tmp_path, content, price_column="major road")) == [(110, 100)]


def test_an_outside_diameter_is_not_taken_silently(tmp_path):
    (note,) = read(tmp_path, PLAIN.replace("diameter", "Outside diameter")).notes
    assert "inside diameters" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter,price (EUR/m)\n100,20\n", "'diameter' has no unit"),
        ("diameter (mm),price\n100,20\n", "'price' has no unit"),
        ("diameter (mm),price (EUR/100 m)\n100,20\n", "has no unit"),
        ("diameter (mm),price (k€/km)\n100,20\n", "in thousands"),
        ("diameter (mm);price (EUR/m)\n100;1.200\n", "line 2: .* could mean 1200 or 1.2"),
        (PLAIN + "700,1,400\n", "line 4: has 3 values under 2 headings"),
        (PLAIN + "700,\n", "line 4: the column .* is empty"),
        (PLAIN + "700,on request\n", "line 4: .* is not a number"),
        (PLAIN + "700,-5\n", "negative price"),
        (PLAIN + "100,30\n", "100 mm twice"),
        (PLAIN + "0.7,30\n", "no pipe has a diameter of 0.7 mm"),
        (PLAIN + "700,$1400\n800,£1500\n", "mixes the currencies"),
        (PLAIN + "".join(f"{size},1300\n" for size in range(601, 1100)), "limit of 500"),
        (PLAIN + "diameter (in),price (€/ft)\n30,500\n", "line 4: starts a second table"),
        ("100,27.5\n", "no header row"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_doubtful_price_list_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        read(tmp_path, content)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, price in (("PVC", 1.125), ("Iron", 40)):
        sheet = book.create_sheet(name)
        for row in (["Prices"], [], [None, "Diameter (mm)", "Price (EUR/m)"], [None, 100, price]):
            sheet.append(row)
    book.save(path := tmp_path / "prices.xlsx")
    assert sizes(read_catalog(path, Units("LPS"), Reading(sheet="pvc"))) == [(100, 1.125)]
    with pytest.raises(InputError, match="sheets PVC and Iron"):
        read_catalog(path, Units("LPS"), Reading())
