"""An edit recompiles the code that depends on it, and no other."""

import ast
import importlib
import os
import re
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core.registry import cpu_target

from pipeline.version import SOURCE_ROOT

FILES = {
    "far": """
from typing import NamedTuple
import numpy as np
from PACKAGE.compiled import inner

FACTOR, OFFSET, UNUSED = 3, 100, 1
TABLE = np.array([0, 1000])

class Taken(NamedTuple):
    first: int
    second: int

class Built(NamedTuple):
    low: int
    high: int

    def width(self):
        return self.high - self.low

def make(step):
    @inner
    def stepped(value):
        return value + step
    return stepped

stepped = make(10000)

@inner
def helper(value, times=2):
    "What it does."
    # Why it does it.
    return stepped(value * times * FACTOR) + TABLE[1] + Built(0, 7).high
""",
    "caller": """
from PACKAGE.compiled import compiled
from PACKAGE.edited import far
from PACKAGE.edited.far import helper

@compiled
def kernel(taken):
    return helper(taken.first) + far.OFFSET + _later()

def first():
    raise ValueError("A message")

@compiled
def _later():
    return 0
""",
}
# With `Taken(1, 5)`, it is 1 · 2 · 3 + 10,000 + 1,000 + 7 + 100.
RESULT = 11_113
CHANGES = {
    "a constant of a helper": ("FACTOR, OFFSET, UNUSED = 3", "FACTOR, OFFSET, UNUSED = 4", RESULT + 2),
    "a constant of a module": ("3, 100", "3, 200", RESULT + 100),
    "an array": ("[0, 1000]", "[0, 2000]", RESULT + 1000),
    "a helper": ("value * times", "value + times", RESULT + 1),
    "a helper further down": ("return 0", "return 1", RESULT + 1),
    "a default": ("times=2", "times=3", RESULT + 3),
    "a closure": ("make(10000)", "make(20000)", RESULT + 10_000),
    "the fields of an argument": ("first: int\n    second: int", "second: int\n    first: int", RESULT + 24),
    "the fields of a tuple that it builds": ("low: int\n    high: int", "high: int\n    low: int", RESULT - 7),
}
HARMLESS = {
    "a comment": ("# Why it does it.", "# Why\n    # it does it."),
    "a docstring": ("What it does.", "What it is for."),
    "a message": ("A message", "Another"),
    "a method": ("self.high - self.low", "abs(self.high - self.low)"),
    "another constant": ("100, 1\n", "100, 2\n"),
    "the kernel's own file": ("@compiled\ndef kernel", "def plain():\n    return 1\n\n@compiled\ndef kernel"),
}


@pytest.fixture(params=["aco", "hydraulics"])
def edited(request, tmp_path, monkeypatch):
    """Writes `FILES` into a folder of the package, with one text replaced, and imports them afresh."""
    package, folder = importlib.import_module(request.param), tmp_path / "edited"
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    folder.mkdir()

    def forget():
        for name in [name for name in sys.modules if name.startswith(f"{request.param}.edited")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def load(old="", new="", files=FILES):
        assert not old or "".join(files.values()).count(old) == 1
        for name, text in files.items():
            (folder / f"{name}.py").write_text(text.replace(old, new).replace("PACKAGE", request.param))
        forget()
        return importlib.import_module(f"{request.param}.edited.caller")

    yield load
    forget()


def key_of(kernel, *arguments):
    return kernel._cache._index_key(tuple(map(numba.typeof, arguments)), cpu_target.target_context.codegen())


def test_only_an_edit_of_what_is_compiled_changes_the_key(edited):
    def key(old="", new=""):
        caller = edited(old, new)
        return key_of(caller.kernel, caller.far.Taken(1, 5))

    before = key()
    assert [name for name, (old, new, _) in CHANGES.items() if key(old, new) == before] == []
    assert [name for name, edit in HARMLESS.items() if key(*edit) != before] == []
    assert key("@inner\ndef helper", "from PACKAGE.compiled import compiled\n@compiled\ndef helper") != before


def test_code_runs_where_no_folder_can_be_written_to(edited, tmp_path, monkeypatch):
    kernel = edited()._later
    for blocked in (tmp_path / "edited/__pycache__", tmp_path / "cache"):
        blocked.touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert kernel() == 0


@pytest.mark.slow
def test_cached_code_is_used_after_a_harmless_edit_and_never_after_a_change(edited, request, tmp_path):
    # Each call has a process of its own, since Numba keeps the types of named tuples for as long as it runs.
    package = request.node.callspec.params["edited"]
    script = (
        f"import {package}; {package}.__path__.append({str(tmp_path)!r})\n"
        f"from {package}.edited.caller import far, kernel\n"
        "print(kernel(far.Taken(1, 5)), sum(kernel.stats.cache_hits.values()))"
    )

    def run(*edits):
        files = FILES
        for old, new, *_ in edits:
            files = {name: text.replace(old, new) for name, text in files.items()}
        edited(files=files)
        printed = subprocess.check_output([sys.executable, "-Bc", script], cwd=SOURCE_ROOT, text=True)
        return tuple(map(int, printed.split()))

    assert run() == (RESULT, 0)
    assert run(*HARMLESS.values()) == (RESULT, 1)
    for name in ("a constant of a helper", "the fields of an argument"):
        assert run(CHANGES[name]) == (CHANGES[name][2], 0)


KEY_OF_THE_STEADY_KERNEL = """
from numba.core.registry import cpu_target
from hydraulics.solvers.batch.kernel import solve_designs
print(solve_designs._cache._index_key((), cpu_target.target_context.codegen()))
"""


@pytest.mark.slow
def test_the_key_of_a_real_kernel_follows_its_vector_type_and_is_the_same_in_every_process(tmp_path):
    shutil.copytree(SOURCE_ROOT / "hydraulics", tmp_path / "hydraulics", ignore=shutil.ignore_patterns("*.nb?"))
    path = tmp_path / "hydraulics/physics/lanes/vectors.py"
    source = path.read_text("utf-8")

    def key(old, new):
        assert old in source
        path.write_text(source.replace(old, new), "utf-8")
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONHASHSEED": "random"}
        return subprocess.check_output([sys.executable, "-Bc", KEY_OF_THE_STEADY_KERNEL], cwd=tmp_path, env=environment)

    before = key("", "")
    assert key("import operator", "# A comment.\nimport operator") == before
    # An operator, which no code names; an intrinsic; and how the type is laid out.
    for edit in (
        ("builder.fadd(a, b)", "builder.fsub(a, b)"),
        ('"fabs"', '"floor"'),
        ("PrimitiveModel", "OpaqueModel"),
    ):
        assert key(*edit) != before


def test_numba_is_extended_only_in_ways_that_the_cache_follows():
    for path in (path for package in ("aco", "hydraulics") for path in (SOURCE_ROOT / package).rglob("*.py")):
        text = path.read_text("utf-8")
        if re.search(r"(from|import) numba", text) and "compiled" not in (path.stem, path.parent.name):
            imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom | ast.Import)]
            names = {each.name for node in imports if "numba" in ast.unparse(node) for each in node.names}
            allowed = {
                "types",
                "cgutils",
                "intrinsic",
                *["overload", "models", "register_model"] * ("intrinsic" in names),
            }
            assert names <= (set() if path.is_relative_to(SOURCE_ROOT / "aco") else allowed), path
