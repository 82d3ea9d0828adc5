"""The network files that hold a design."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from hydraulics.arrays import Designs
from hydraulics.export.load_case import apply_case
from hydraulics.export.pipes import apply_design
from hydraulics.network.source import Patch
from hydraulics.problem.model import Case, Problem

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


@dataclass(frozen=True)
class NetworkFile:
    content: bytes
    twins: dict[int, str]  # The ID of each duplicate, by the link that it doubles.


def network_file(
    problem: Problem, design: Designs | None, case: Case | None = None, *, every_twin: bool = False
) -> NetworkFile:
    """The user's file with a design in it, or as it stands for None, and optionally set to a load case."""
    patch = Patch(problem.network.source)
    twins = {} if design is None else apply_design(patch, problem, design, every_twin=every_twin)
    if case is not None:
        apply_case(patch, problem.network, case)
    return NetworkFile(patch.to_bytes(), twins)


def file_stems(names: Iterable[str]) -> list[str]:
    """Distinct file names, on any system, that cannot lead out of their folder."""
    stems: dict[str, str] = {}
    for name in names:
        base = re.sub(r"[^\w -]+", "-", name)[:60].strip("- ") or "unnamed"
        base += "-" if _WINDOWS_DEVICES.fullmatch(base) else ""
        stem, copy = base, 1
        while stem.casefold() in stems:
            copy += 1
            stem = f"{base}-{copy}"
        stems[stem.casefold()] = stem
    return list(stems.values())
