import pytest

from hydraulics import ceilings
from hydraulics.epanet.library import bundled_networks
from hydraulics.errors import InputError
from hydraulics.network.reading import read_network
from tests.networks import HAMLET, with_sections

# A byte-order mark would hide this first section from EPANET, which would then assume gallons.
OPTIONS_FIRST = "[OPTIONS]\nUnits LPS\n" + HAMLET.replace("Units LPS\n", "").replace("spur", "Allée")


def read(folder, content, encoding=None):
    (folder / "town.inp").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_network(folder / "town.inp", encoding)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending(tmp_path, encoding, newline):
    network = read(tmp_path, (OPTIONS_FIRST.replace("\n", newline) + "\x1a\0\0").encode(encoding))
    assert (network.units.flow_unit, network.links.ids[-1]) == ("LPS", "Allée")
    assert network.links.length.tolist() == [800, 600, 750, 500, 650, 700]
    assert bool(network.notes) == (encoding == "cp1252")


def test_a_stated_code_page_is_used(tmp_path):
    network = read(tmp_path, HAMLET.replace("spur", "Řeka").encode("cp1250"), "cp1250")
    assert (network.links.ids[-1], network.notes) == ("Řeka", ())


def test_a_length_left_to_epanets_default_is_noted(tmp_path):
    (note,) = read(tmp_path, HAMLET.replace(" 700 150 120 0 Open", "")).notes
    assert "spur" in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HAMLET.replace("B 34", "B 34,5"), r"line 7: .*decimal comma in 34,5\. Write 34\.5"),
        (HAMLET.replace("C E", "C Z"), "line 22: undefined node Z"),
        (HAMLET.replace("spur", "x" * 32), "line 22: invalid ID"),
        (HAMLET.replace("[PIPES]", "[PIPE]"), "line 15: invalid section keyword"),
        (HAMLET.replace("D 36", "D NaN"), "line 9: 'NaN' is not a number"),
        (HAMLET.replace("E 700", "E 1e999"), "line 22: '1e999' is not a number"),
        (HAMLET.replace("D 36", "D\u00a036"), "no-break space in line 9"),
        (HAMLET.replace("under the", "word " * 300), "line 18, which is longer"),
        ("[PIPES]\nfirst A E 1 100 100\n" + HAMLET, "order of the sections"),
        (with_sections("[PATTERNS]\nday" + " 1" * 48), "line 37: has 48 factors"),
        (with_sections("[JUNCTIONS]\nF 1 1\nG 1 1\n[PIPES]\nisle F G 9 99 99"), "every source: F and G"),
        (with_sections("[JUNCTIONS]\nF 1 1"), "unconnected node with ID: F"),
        (HAMLET.replace("[RESERVOIRS]\n", ""), "no tanks or reservoirs"),
        ("diameter,price\n", "Is it an EPANET .inp file"),
        ("\n", "is empty"),
        (b"\x89PNG\0\0\0\rIHDR and so on, for some length", "binary file"),
    ],
    ids=lambda value: value if len(value) < 50 and isinstance(value, str) else "",
)
def test_a_bad_network_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"(?s)town.inp.*{message}"):
        read(tmp_path, content)


def test_the_limit_on_links(tmp_path):
    pipes = "".join(f"p{number} A B\n" for number in range(ceilings.LINKS))
    with pytest.raises(InputError, match="200,006 links, more than the limit of 200,000"):
        read(tmp_path, with_sections(f"[PIPES]\n{pipes}"))


def test_the_limit_on_size(tmp_path):
    with (tmp_path / "town.inp").open("wb") as file:
        file.truncate(ceilings.NETWORK_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_network(tmp_path / "town.inp")


def test_every_network_that_epyt_ships_loads_except_the_broken_one():
    refused = {}
    for path in bundled_networks().values():
        try:
            read_network(path)
        except InputError as error:
            refused[path.name] = str(error)
    assert list(refused) == ["Net1broken.inp"]
    assert "line 24: duplicate ID" in refused["Net1broken.inp"]
