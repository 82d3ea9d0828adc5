"""What the search loop asks of an algorithm."""

from typing import Protocol, runtime_checkable

from aco.arrays import Designs, Floats
from aco.local_search.task import LocalSearchTask
from aco.scores import Scores


class Algorithm(Protocol):
    """Proposes designs, and learns from their scores.

    Its class is called with `(space, parameters, rng, start)`: the `SearchSpace`, its scaled `Parameters`, the
    NumPy generator from which it must draw all its random numbers, and a `Start` or None.

    A class that sets `searches_fronts = True` may be run with `front=`. Its space then `has_front`, and the first of
    its scores' `other_objectives` is the second objective. The run keeps the front of all that it asks for.
    """

    @property
    def chances(self) -> Floats:
        """The chance of each option being chosen next, by point and option."""

    def ask(self) -> Designs:
        """Returns the next designs to evaluate: an `int16` array with a row per design."""

    def tell(self, designs: Designs, scores: Scores) -> None:
        """Learn from an iteration.

        Args:
            designs: The rows that `ask` returned, or only the first of them when the budget ends. A schedule with too
                many starts has been mended.
            scores: One value per row.
        """


@runtime_checkable
class WithLocalSearch(Protocol):
    """An algorithm whose designs are improved by a local search. It is told the improved designs."""

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        """Returns a task for each of the `designs` just asked for, with at most `evaluations` between them."""
