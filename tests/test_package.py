import shutil
import subprocess
import sys
import zipfile

import pytest

from pipeline.version import SOURCE_ROOT

PACKAGES = ("aco", "hydraulics", "pipeline", "conf")


@pytest.mark.slow
def test_the_wheel_holds_every_source_and_data_file_and_nothing_else(tmp_path):
    for package in PACKAGES:
        shutil.copytree(SOURCE_ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(SOURCE_ROOT / name, tmp_path)
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."], cwd=tmp_path, check=True)
    (wheel,) = tmp_path.glob("antpipe-*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == files
