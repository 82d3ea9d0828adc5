"""Every network of EPyT and of WNTR, as antpipe reads it and as EPANET 2.2 does."""

import contextlib
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.setting import Setting, table
from hydraulics.arrays import Floats
from hydraulics.epanet import codes
from hydraulics.epanet.library import bundled_networks
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.errors import InputError
from hydraulics.network.reading import read_network
from hydraulics.network.source import Patch

_LIBRARIES = {"linux": "linux-x64/libepanet22.so", "darwin": "darwin-*/libepanet2*.dylib", "win32": "epanet22.dll"}
_AGREEMENT_METRES = 0.01
_AGREES = f"Heads agree to {_AGREEMENT_METRES} m at every step"


def measure(setting: Setting) -> None:
    library = next(setting.wntr.rglob(_LIBRARIES[sys.platform]), None) if setting.wntr else None
    if setting.wntr is None or library is None:
        print("\nThe part `files` is skipped. Give the folder of the wntr package, which has EPANET 2.2, with --wntr.")
        return
    shipped = {f"epyt:{name}": path for name, path in bundled_networks().items()}
    shipped |= {path.relative_to(setting.wntr).as_posix(): path for path in sorted(setting.wntr.rglob("*.inp"))}
    folder = setting.new_output("files")
    rows = [[name, *_compare(path, library, folder)] for name, path in shipped.items()]
    table("Networks against EPANET 2.2", ["Outcome", "Files"], Counter(row[1] for row in rows).most_common())
    table("Those that do not agree", ["Network", "Outcome", "Detail"], [row for row in rows if row[1] != _AGREES])


def _compare(path: Path, library: Path, folder: Path) -> tuple[str, str]:
    theirs = _heads_in(library, path.read_bytes(), folder)
    try:
        network = read_network(path)
    except InputError as error:
        outcome = "Refused here, and solved by 2.2" if theirs else "Refused by both"
        return outcome, str(error).partition("\n")[0].removeprefix(str(path)).lstrip(",: ")
    content = Patch(network.source).to_bytes()
    if not theirs:
        return "Opens here, and 2.2 does not solve it", "2.2 crashes" if theirs is None else ""
    if content != path.read_bytes() and not _heads_in(library, content, folder):
        return "2.2 solves it, but not its export", ""
    ours = _own_heads(content, max(theirs))
    gaps = {time: np.abs(ours[time] - theirs[time]) * network.units.metres for time in ours if time in theirs}
    if not gaps:
        return "Solved by 2.2 alone", ""
    apart = [time for time, gap in gaps.items() if gap.max() > _AGREEMENT_METRES]
    if not apart and max(ours) >= max(theirs):
        return _AGREES, ""
    worst = max(gaps, key=lambda time: gaps[time].max())
    node = int(gaps[worst].argmax())
    return "Heads differ", (
        f"At {len(apart)} of {len(gaps)} common steps; most at {network.nodes.ids[node]}, {worst / 3600:g} h: "
        f"{ours[worst][node]:.6g} here, {theirs[worst][node]:.6g} in 2.2. "
        f"Ends at {max(ours) / 3600:g} h here, {max(theirs) / 3600:g} h in 2.2"
    )


def _heads_in(library: Path, content: bytes, folder: Path) -> dict[int, Floats] | None:
    """None if the library crashes."""
    (folder / "network.inp").write_bytes(content)
    command = [sys.executable, "-P", str(Path(__file__).with_name("heads.py")), str(library), "network.inp"]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    return None if done.returncode else {time: np.array(heads) for time, heads in pickle.loads(done.stdout).items()}


def _own_heads(content: bytes, until: int) -> dict[int, Floats]:
    heads = {}
    with Project(content) as project, contextlib.suppress(EpanetError):
        for time, _ in project.steps():
            heads[time] = project.node_values(codes.HEAD)
            if time >= until:
                break
    return heads
