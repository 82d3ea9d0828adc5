"""Which antpipe this is."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.1.0"
SOURCE_ROOT = Path(__file__).resolve().parent.parent


@cache
def fingerprint() -> str:
    """The version and a hash of the code, since two checkouts can share a version number."""
    digest = hashlib.sha256()
    for package in ("aco", "hydraulics", "pipeline"):
        for path in sorted((SOURCE_ROOT / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:10]}"


@cache
def package_versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = ("epyt", "numpy", "numba", "scipy", "pymoo", "ray", "hydra-core", "mlflow", "pyarrow")
    return {"antpipe": fingerprint()} | {name: version(name) for name in libraries}
