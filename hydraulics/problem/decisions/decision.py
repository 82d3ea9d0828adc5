"""What every kind of decision offers: options, and for each option a cost and a patch."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.bill import BillItem


class Setting(NamedTuple):
    """One property of some elements, as EN_set<element>value takes it. NaN leaves a value as it is."""

    element: Literal["link", "node", "pattern"]
    code: int
    ids: Sequence[str]
    points: Indices  # The decision point that each element follows.
    values: Floats  # By element and option.


class Decision(ABC):
    """Some decision points of one kind. `options` is always their own part of a design."""

    file_name: ClassVar[str]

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
        """The same patches as toolkit calls, for a solver that keeps EPANET open. They are made in this order."""

    @abstractmethod
    def bill(self, options: Designs) -> list[BillItem]: ...

    @abstractmethod
    def to_csv(self, options: Designs) -> bytes: ...

    @abstractmethod
    def read(self, path: Path, *, fill: bool) -> Designs:
        """The options in a file. With `fill`, what it does not give is left as built."""
