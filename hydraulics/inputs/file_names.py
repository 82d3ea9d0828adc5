"""File names for load cases and problems."""

import re
from collections.abc import Iterable

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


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
