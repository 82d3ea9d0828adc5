"""What the local search asks of the system that it designs."""

from typing import Protocol

from aco.arrays import Designs, Flags, Floats, Indices, Singles


class SolvedDesign(Protocol):
    @property
    def scores(self) -> Floats:
        """Its column of the table of scores."""

    def predict(self, points: Indices, options: Indices) -> tuple[Singles, Singles, Flags]:
        """The effects of giving each point, alone, each of the options in its column of `options`.

        Returns the margins of the limits that matter, a row of changes for each of them, and which moves
        are worth trying. Moves are in the order of `options.ravel()`.
        """

    def predict_by_limit(self, points: Indices, options: Indices) -> tuple[Indices, Singles, Singles, Flags]:
        """As `predict`, after a number for each limit that is the same in any design."""

    def resize(self, free: Flags, damping: float) -> Designs:
        """The cheapest design that would pass if the loads stayed as they are. Only `free` points change.

        More `damping` keeps it nearer to this design wherever a change would shift the loads.
        """

    def losses(self) -> Floats:
        """The power that each option of each point would lose under the present loads. Less is safer."""


class Simulator(Protocol):
    def solve(self, design: Designs) -> SolvedDesign:
        """Each call is one evaluation."""
