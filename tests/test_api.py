"""docs/api.md lists the whole public API, its examples run, and each name explains itself."""

import importlib
import inspect
import re
from functools import cached_property

import pytest

from pipeline.version import SOURCE_ROOT

PAGE = (SOURCE_ROOT / "docs/api.md").read_text("utf-8")
NAMES = re.findall(r"^\| `([\w.]+)` \|", PAGE, re.MULTILINE)
PACKAGES = ("aco", "hydraulics", "pipeline")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) >= 3
    exec("\n".join(examples), {"__name__": "examples"})


@pytest.mark.parametrize("package", PACKAGES)
def test_every_exported_name_is_listed(package):
    assert {f"{package}.{name}" for name in importlib.import_module(package).__all__} <= set(NAMES)


def assert_explained(function):
    signature, text = inspect.signature(function), inspect.getdoc(function) or ""
    assert text, function
    for name in set(signature.parameters) - {"self", "cls"}:
        assert re.search(rf"^ +{name}:|`{name}`", text, re.MULTILINE), f"{function.__qualname__} leaves out {name}"
    assert signature.return_annotation is None or "returns" in text.lower(), function


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_says_what_it_takes_and_gives(name):
    module, _, attribute = name.rpartition(".")
    public = getattr(importlib.import_module(module), attribute)
    if not inspect.isclass(public):
        assert_explained(public)
        assert "Raises:" in public.__doc__
        return
    fields = [*vars(public).get("__annotations__", ()), *getattr(public, "_fields", ())]
    arguments = (
        inspect.signature(public.__init__).parameters if inspect.isfunction(vars(public).get("__init__")) else ()
    )
    for field in {*fields, *arguments} - {"self", "args", "kwargs"}:
        assert f"    {field}:" in public.__doc__, f"{name} leaves out {field}"
    for key, member in vars(public).items():
        if key.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            assert member.__doc__, f"{name}.{key}"
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            assert_explained(getattr(public, key))
