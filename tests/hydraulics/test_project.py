import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hydraulics import check, load_problem
from tests.networks import write_problem


def test_threads_load_problems_by_relative_paths_at_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_problem(Path("inputs"))
    with ThreadPoolExecutor(8) as threads:
        costs = set(threads.map(lambda _: check(load_problem("inputs/problem.yaml"), "as_built").cost, range(60)))
    assert costs == {204_250}
    assert [path.name for path in tmp_path.iterdir()] == ["inputs"]


def test_a_temporary_folder_may_have_any_name_and_the_working_folder_may_be_gone(tmp_path, monkeypatch):
    for name in ("Zürich 水", "gone"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Zürich 水"))
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    assert check(load_problem(write_problem(tmp_path)), "as_built").feasible
