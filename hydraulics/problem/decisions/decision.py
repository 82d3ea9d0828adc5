"""What every kind of decision offers: options, each with a cost, a patch on the file and settings for a solver."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.bill import BillItem

# An "action" is what a rule does to a link.
Element = Literal["link", "node", "pattern", "action"]


class Setting(NamedTuple):
    """One property of some elements, which a solver sets for each design. NaN leaves a value as it is."""

    element: Element
    # The toolkit's code for a property of a link or a node, or a pattern's period, or an action's place among all
    # that rules take on its link.
    code: int
    ids: Sequence[str]
    points: Indices  # The decision point that each element follows.
    values: Floats  # By element and option.


class Decision(ABC):
    """Some decision points of one kind. `options` is always their own part of a design."""

    file_name: ClassVar[str]
    is_ordered: ClassVar[bool] = True  # False for plain choices, where the next option is no nearer than any other.

    @property
    @abstractmethod
    def option_counts(self) -> Indices: ...

    @property
    @abstractmethod
    def costs(self) -> Floats:
        """By point and option, from the weakest option to the strongest."""

    @abstractmethod
    def as_built(self) -> Designs:
        """The options that are nearest to the network's file."""

    @abstractmethod
    def patch(self, patch: Patch, options: Designs | None) -> None:
        """Write options into the network. For None, write every element that `settings` names."""

    @abstractmethod
    def settings(self) -> Iterator[Setting]:
        """What `patch` writes, for a solver that keeps the network open. They are applied in this order."""

    @abstractmethod
    def bill(self, options: Designs) -> list[BillItem]: ...

    @abstractmethod
    def to_csv(self, options: Designs) -> bytes: ...

    @abstractmethod
    def read(self, path: Path, *, fill: bool) -> Designs:
        """The options in a file. With `fill`, what it does not give is left as built."""
