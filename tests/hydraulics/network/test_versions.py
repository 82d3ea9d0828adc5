import pytest

from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.network.samples import BOROUGH, changed, exported, line_of, read

PUMP = "HEAD lift SPEED 1 PATTERN flat"
THREE_POINTS = "HEAD three\n[CURVES]\nthree 0 70\nthree 40 50\nthree 70 20"


def test_an_ordinary_file_is_left_as_it_is(tmp_path):
    network = read(tmp_path, BOROUGH)
    assert (exported(network), network.notes) == (BOROUGH.encode(), ())


@pytest.mark.parametrize(
    ("old", "written", "meant"),
    [
        (PUMP, "50 40", "HEAD lift"),
        (PUMP, "70 50 40 20 70", THREE_POINTS),
        (PUMP, "70 50 40 20 70 95", THREE_POINTS),
        (PUMP, "18", "POWER 18"),
        (PUMP, "POWER 18kW", "POWER 18"),
        (PUMP, "HEAD lift POWER 18", "POWER 18"),
        ("Demand Multiplier 1.0", "[DEMANDS]\nMULTIPLY 1.3\n[OPTIONS]", "Demand Multiplier 1.3"),
        ("C 4 ;works", "Multiply 1.3\nC 4", "C 4"),
        ("30 0.2", "30 -2", "30 0"),
        ("1.5 Open", "1.5 Open PVC 1987", "1.5 Open"),
        ("AT TIME 2", "AT TIME 2 HOURS daily", "AT TIME 2"),
        ("Out 20 0", "Out", "Out 0"),
        ("30 0.2", "", "0"),
        ("yield 40 75", "yield 5 75", ""),
        ("loss 10 2", "loss 10 2\nloss 10 2", "loss 10 2"),
        ("bowl 6 700", "bowl 5.9 690\nbowl 5.9 695\nbowl 6 700", "bowl 5.9 690\nbowl 5.900000059 695\nbowl 6 700"),
        ("Tolerance 0.01", "Hydraulics Use last.hyd", ""),
        ("B 34 8", "B 34\u00a0 8\u200b", "B 34 8"),
        ("low D E", "\u00a0\nlow D E", "low D E"),
    ],
    ids=lambda text: text[:20],
)
def test_a_line_is_read_as_it_was_meant(tmp_path, old, written, meant):
    network = read(tmp_path, changed(old, written))
    (note,) = network.notes
    assert note.startswith("town.inp, line ")
    assert solve(tmp_path, exported(network)) == solve(tmp_path, changed(old, meant))


@pytest.mark.parametrize(
    ("section", "line"),
    [
        ("TAGS", "LINK gone centre"),
        ("TAGS", "NODE north centre"),
        ("TAGS", "LINK north"),
        ("TAGS", "Zone"),
        ("COORDINATES", "Gone 1 2"),
        ("COORDINATES", "C 1,5 2,5"),
        ("COORDINATES", "C 1\u00a0500 2"),
        ("VERTICES", "gone 1 2"),
        ("QUALITY", "Gone 1"),
        ("MIXING", "Gone FIFO"),
    ],
)
def test_a_stale_line_with_no_bearing_on_the_heads_becomes_a_comment(tmp_path, section, line):
    network = read(tmp_path, changed(f"[{section}]\n", f"[{section}]\n{line}\n"))
    (note,) = network.notes
    assert f"line {line_of(f'[{section}]', BOROUGH) + 1}:" in note
    assert exported(network).decode() == changed(f"[{section}]\n", f"[{section}]\n;{line}\n")


def test_text_before_the_first_section_becomes_a_comment(tmp_path):
    assert exported(read(tmp_path, f"Exported on Monday\n{BOROUGH}")).decode() == f";Exported on Monday\n{BOROUGH}"


@pytest.mark.parametrize("ending", ["[END]\n", ""])
def test_a_tag_before_its_pipe_still_holds(tmp_path, ending):
    network = read(tmp_path, "[TAGS]\nLINK low estate\n" + changed("\n[END]\n", f"\n{ending}" if ending else ""))
    assert network.links.tags[network.pipe_names.index("low")] == "estate"


def test_a_file_from_2_3_keeps_that_versions_reading(tmp_path):
    text = changed(PUMP, "HEAD lift POWER 18").replace("[END]", "[LEAKAGE]\n[END]")
    assert exported(read(tmp_path, text)) == text.encode()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Pressure Meters", "Pressure psi", "EPANET 2.2 ignores it"),
        ("Pressure Meters", "Pressure kPa", "emitter coefficients"),
        ("Gravity 1", "Gravity 1.1", "specific gravity"),
        ("E 0.1", "E 1 000", "ignores a number"),
    ],
)
def test_a_line_that_reads_two_ways_is_noted(tmp_path, old, new, words):
    (note,) = read(tmp_path, changed(old, new)).notes
    assert f"line {line_of(old, BOROUGH)}:" in note and words in note
