"""The code of a user's own algorithm. It travels to actors, and is kept with the results."""

import hashlib
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class AlgorithmCode:
    name: str
    sources: tuple[tuple[str, str], ...]  # Each file's name, as a traceback gives it, and its text.
    pickled: bytes | None = None  # Of a class that was given from Python, whose sources are only for reading.

    @cached_property
    def text(self) -> str:
        return "\n\n".join(text for _, text in self.sources)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode() or self.pickled or b"").hexdigest()
