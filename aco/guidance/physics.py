"""What the local search asks of the system that it designs."""

from typing import Protocol

from aco.arrays import Designs, Flags, Floats, Indices, Singles


class Observation(Protocol):
    """One solved design."""

    @property
    def scores(self) -> tuple[float, float, float]:
        """The cost, the worst violation and the total violation."""

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """The effects of giving each point, alone, each of the options in its column of `options`.

        Returns the margins of the limits that matter, a row of changes for each of them, and which moves
        are worth trying. Moves are in the order of `options.ravel()`.
        """

    def refit(self, free: Flags, caution: float) -> Designs:
        """The cheapest design that would pass if the loads stayed as they are. Only `free` points change.

        More `caution` keeps it nearer to this design wherever a change would shift the loads.
        """

    def strain(self) -> Floats:
        """How hard each option of each point would work under the present loads. Less is safer."""


class Physics(Protocol):
    def observe(self, design: Designs) -> Observation:
        """Solve a design. Each call is one evaluation."""
