"""What both solvers offer."""

from typing import NamedTuple, Protocol

from hydraulics.arrays import Designs, Floats

# The certificate's second solve, tightest first. Ordinary networks with many valves never balance at the first.
TIGHT_ACCURACIES, TIGHT_TRIALS = (1e-6, 1e-5, 1e-4), 200


class Margins(NamedTuple):
    """How a batch of designs fares in one scenario, in metres of head."""

    least: Floats  # The least margin over all limits. Negative where one is violated.
    shortfall: Floats  # The sum of the violations.


class Solver(Protocol):
    def margins(self, designs: Designs) -> Margins:
        """A design's result never depends on what else is solved."""


def margin_of_error(accuracy: float) -> float:
    """The margin, in metres, below which a file's own accuracy may give the wrong verdict."""
    return max(0.002, 2 * accuracy)
