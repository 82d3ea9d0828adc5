"""Stand-ins for a user's measures, for commands that must not run the user's code."""

from dataclasses import dataclass

from hydraulics.measures.measure import Measure
from hydraulics.measures.simulation import Simulation


@dataclass
class StoredMeasure(Measure):
    """It has the value that a run stored for one design."""

    name: str
    stored: float

    def __post_init__(self) -> None:
        self.title = self.name

    def value(self, simulation: Simulation) -> float:
        return self.stored
