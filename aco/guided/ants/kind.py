"""What a kind of ant is."""

from typing import ClassVar

from aco.guided.memory import Ant, Memory
from aco.local_search.operator import Operator, Part


class AntKind(Part):
    """It has keys, and no state: all that it knows is in the colony's memory."""

    seeks_least_cost: ClassVar[bool] = True
    renews_pool: ClassVar[bool] = False  # Whether its ants replace the pool's members, and count towards `patience`.
    needs: ClassVar[type[Operator] | None] = None  # Without this operator, other kinds do better on pipes.

    def is_due(self, memory: Memory) -> bool:
        """Whether it has had less than its share of the evaluations."""
        return True

    def send(self, memory: Memory) -> list[Ant]:
        """The ants of one iteration."""
        raise NotImplementedError
