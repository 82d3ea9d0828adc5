"""The deliberate breaks keep up with the source. `scripts/breaks` shows that the tests catch them."""

import ast

import pytest

from tests.breaks import runner
from tests.breaks.catalog import BREAKS, Break


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_still_applies_and_its_tests_exist(name):
    each = BREAKS[name]
    assert each.applies(runner.ROOT), f"Carry it over to the new code in catalog.py, and run `scripts/breaks {name}`."
    ast.parse((runner.ROOT / each.file).read_text("utf-8").replace(each.old, each.new))
    for file, _, function in (test.partition("::") for test in each.tests):
        assert f"def {function.partition('[')[0]}" in (runner.ROOT / file).read_text("utf-8")


@pytest.mark.slow
def test_the_script_tells_what_became_of_each_and_leaves_the_source_alone(tmp_path, monkeypatch, capsys):
    source = "def double(x):\n    return 2 * x  # Twice.\n"
    (tmp_path / "sums.py").write_text(source)
    (tmp_path / "test_sums.py").write_text("from sums import double\n\ndef test_it():\n    assert double(3) == 6\n")
    edits = {"wrong": ("2 *", "3 *"), "harmless": ("Twice", "Again"), "gone": ("4 *", ""), "no-python": ("2 *", "(")}
    breaks = {name: Break("", "sums.py", *edit, ("test_sums.py",)) for name, edit in edits.items()}
    for name, value in {"ROOT": tmp_path, "COPIED": ("sums.py", "test_sums.py"), "BREAKS": breaks}.items():
        monkeypatch.setattr(runner, name, value)
    assert runner.main([]) == 1
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == [
        "caught", "SURVIVED", "STALE", "STALE", "1",
    ]  # fmt: skip
    assert runner.main(["wrong"]) == 0
    assert (tmp_path / "sums.py").read_text() == source
    (tmp_path / "sums.py").write_text(source.replace("* x", "* x + 1"))
    assert runner.main(["wrong"]) == 1 and "fail with no break" in capsys.readouterr().out
