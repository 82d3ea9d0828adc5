import re

import pytest

from hydraulics.network.source import Patch
from tests.hydraulics.export.toolkit import solve
from tests.hydraulics.network.samples import BOROUGH, changed, exported, line_of

PROSE = " ".join(f"é{number}" for number in range(600))


def visible(text):
    return re.sub(r"[\s;]", "", text)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("by the church", PROSE),
        ("by the church", "x" * 5000),
        (";homes", f";{PROSE}"),
        ("[CURVES]", f"[CURVES]\n;{PROSE}"),
        ("[PIPES]", f"[PIPES] ;{PROSE}"),
        ("[PIPES]", f'[PIPES] "{PROSE}"'),
        ("Borough", PROSE),
        ("Borough", "x" * 1023 + "[PIPES]"),
        ("Old town", PROSE[:800]),
        ("LEVEL ABOVE 2", f"LEVEL ABOVE 2 ;{PROSE}"),
        ("main Out A", "main Out" + " " * 2000 + "A"),
    ],
    ids=lambda text: text[:14],
)
def test_a_long_line_is_read_and_none_of_it_is_lost(read_apart, tmp_path, old, new, newline):
    text = changed(old, new).replace("\n", newline)
    network = read_apart(text)
    content = exported(network)
    assert max(map(len, content.splitlines())) <= 1023
    assert visible(content.decode()) == visible(text)
    assert content.count(b"\n") == content.count(newline.encode())
    assert solve(tmp_path, content) == solve(tmp_path, BOROUGH)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LINK north centre", "LINK north " + "t" * 1200),
        ("mg/L", "u" * 100),
        ("Nodes A B", "Nodes" + " Tower" * 300),
        ("flat 1 1", "flat" + " 1.0000000000000000000000000000" * 38),
    ],
    ids=lambda text: text[:14],
)
def test_a_long_value_is_read_with_a_note(read_apart, tmp_path, old, new):
    network = read_apart(changed(old, new))
    assert f"line {line_of(old, BOROUGH)}:" in network.notes[0]
    assert solve(tmp_path, exported(network)) == solve(tmp_path, BOROUGH)


@pytest.mark.parametrize("name", ['"B"', '"Church Green North"'])
def test_quoted_ids_are_read_whatever_follows_them(read_apart, tmp_path, name):
    network = read_apart(re.sub(r"\bB\b", name, BOROUGH))
    heads = [list(step.head.values()) for step in solve(tmp_path, exported(network))]
    assert heads == [list(step.head.values()) for step in solve(tmp_path, BOROUGH)]
    assert (network.nodes.ids[2], network.notes) == (name.strip('"'), ())


def test_a_patch_that_makes_a_line_too_long_still_opens(read_apart, tmp_path):
    line = "cross B C 650 150 120 ;"
    source = read_apart(changed("cross B C 650 150 120", line.ljust(1023, "x"))).source
    patch = Patch(source)
    patch.set_words(source.pipe_lines["cross"], {4: "152.4000"})
    assert solve(tmp_path, patch.to_bytes()) == solve(tmp_path, changed("650 150", "650 152.4"))
