"""Finding EPyT's files. EPyT is never imported: its class writes and deletes files beside its input."""

import ctypes
import importlib.util
import platform
import sys
from functools import cache
from pathlib import Path

from hydraulics.errors import InputError, suggestion

_LIBRARIES = {"linux": "glnx/libepanet2.so", "darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"}


def _epyt_folder() -> Path:
    spec = importlib.util.find_spec("epyt")
    if spec is None or spec.origin is None:
        raise InputError("EPyT, which ships the EPANET library, is not installed. Run `pip install epyt`.")
    return Path(spec.origin).parent


@cache
def library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(_epyt_folder() / "libraries" / _LIBRARIES[sys.platform]))
    except (KeyError, OSError) as error:
        raise InputError(
            f"EPyT ships no EPANET library that runs on {platform.system()} {platform.machine()} ({error}). "
            "antpipe needs Linux or Windows on x86-64, or a Mac with Apple silicon."
        ) from None


def version() -> str:
    number = ctypes.c_int()
    library().EN_getversion(ctypes.byref(number))
    return f"{number.value // 10_000}.{number.value // 100 % 100}.{number.value % 100}"


def bundled_networks() -> dict[str, Path]:
    """The networks that EPyT ships, by the name that follows `epyt:` in a problem file."""
    folder = _epyt_folder() / "networks"
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*.inp"))}


def bundled_network(name: str) -> Path:
    networks = bundled_networks()
    if name not in networks:
        same_file = [known for known, path in networks.items() if path.name.lower() == Path(name).name.lower()]
        hint = f" Did you mean '{same_file[0]}'?" if same_file else suggestion(name, networks)
        raise InputError(f"EPyT ships no network '{name}'.{hint}")
    return networks[name]
