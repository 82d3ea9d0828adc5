import pytest

from hydraulics import ceilings
from hydraulics.epanet.library import bundled_networks
from hydraulics.errors import InputError
from hydraulics.network.reading import read_network
from tests.hydraulics.network.samples import exported, read
from tests.networks import HAMLET, with_sections

# A byte-order mark would hide this first section from EPANET, which would then assume gallons.
OPTIONS_FIRST = "[OPTIONS]\nUnits LPS\n" + HAMLET.replace("Units LPS\n", "").replace("spur", "Allée")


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
    network = read(tmp_path, HAMLET.replace(" 700 150 120 0 Open", ""))
    (note,) = network.notes
    assert "spur" in note
    # EPANET 2.2 needs them written out. 2.3 takes its US defaults, as it has not yet read the units.
    assert b"spur C E 330 10 130\n" in exported(network)


@pytest.mark.parametrize("encoding", ["undefined", "hex", "utf\0"])
def test_a_codec_that_is_no_encoding_is_refused(tmp_path, encoding):
    with pytest.raises(InputError, match="is not an encoding"):
        read(tmp_path, HAMLET, encoding)


def test_an_island_that_draws_nothing_opens_if_epanet_solves_it(tmp_path):
    island = "[JUNCTIONS]\nF 1\nG 1\n[PIPES]\nisle F G 9 99 99\n"
    # Its equations are singular, unless an emitter ties them to the ground.
    (note,) = read(tmp_path, with_sections(f"{island}[EMITTERS]\nF 1")).notes
    assert "cut off from every source: F and G" in note
    with pytest.raises(InputError, match="line 37: cut off from every source: F and G"):
        read(tmp_path, with_sections(f"{island}[EMITTERS]\nF 1\n[DEMANDS]\nG 2"))


@pytest.mark.parametrize(
    ("formula", "roughness", "name"),
    [("D-W", 120, "Darcy-Weisbach"), ("H-W", 0.1, "Hazen-Williams"), ("C-M", 120, "Chezy-Manning")],
)
def test_the_roughness_of_another_formula_is_noted(tmp_path, formula, roughness, name):
    (note,) = read(tmp_path, HAMLET.replace("H-W", formula).replace(" 120 ", f" {roughness} ")).notes
    assert name in note and f"roughness such as {roughness}" in note


def test_one_choked_pipe_is_not_taken_for_another_formula(tmp_path):
    assert read(tmp_path, HAMLET.replace("700 150 120", "700 150 10")).notes == ()
    assert "for spur" in read(tmp_path, HAMLET.replace("700 150 120", "700 150 0.1")).notes[0]


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000"])
def test_an_id_is_found_as_it_looks(tmp_path, space):
    names = read(tmp_path, HAMLET.replace("spur", f"Mill{space}Lane\u200b")).pipe_names
    assert names.select(["Mill Lane"]) == names.select(["Mill *"]) == names.select([f"Mill{space}Lane"]) == [5]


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


@pytest.mark.slow
def test_every_network_that_epyt_ships_loads_except_the_broken_one():
    refused = {}
    for path in bundled_networks().values():
        try:
            network = read_network(path)
            assert exported(network) == path.read_bytes().partition(b"\0")[0], path.name
        except InputError as error:
            refused[path.name] = str(error)
    assert list(refused) == ["Net1broken.inp"]
    assert "line 24: duplicate ID" in refused["Net1broken.inp"]
