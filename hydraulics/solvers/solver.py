"""What both solvers offer."""

from typing import Protocol

from hydraulics.arrays import Designs, Floats

# The certificate's second solve, tightest first. Ordinary networks with many valves never balance at the first.
TIGHT_ACCURACIES, TIGHT_TRIALS = (1e-6, 1e-5, 1e-4), 200
# The rows of a table of outcomes, which has a column per design: the least margin over all limits, which is negative
# where one is violated, and the sum of the violations, both in metres of head. Then the least index of any step.
LEAST, SHORTFALL, RESILIENCE, OUTCOMES = range(4)


class Solver(Protocol):
    def outcomes(self, designs: Designs) -> Floats:
        """How they fare in one scenario. A design's outcome never depends on what else is solved."""


def margin_of_error(accuracy: float) -> float:
    """The margin, in metres, below which a file's own accuracy may give the wrong verdict."""
    return max(0.002, 2 * accuracy)
