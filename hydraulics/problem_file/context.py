"""What every part of a problem file is read against."""

from dataclasses import dataclass, field
from pathlib import Path

from hydraulics.network.model import Network
from hydraulics.network.reading import beside
from hydraulics.problem_file.document import Document


@dataclass
class Context:
    document: Document
    network: Network
    files: dict[str, Path] = field(default_factory=dict)  # By the names that the document gives them.

    def file(self, name: str) -> Path:
        """The path of a file that the problem names, noted as one of its inputs."""
        return self.files.setdefault(name, self.document.moved.get(name) or beside(name, self.document.path.parent))
