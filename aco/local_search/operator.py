"""What an operator is: one step of an ant's local search, with its own keys."""

import re
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import Field

from aco.local_search.trajectory import Trajectory
from aco.parameters import Parameters
from aco.space import SearchSpace

T = TypeVar("T")
# A field that each ant sets for itself, and that is therefore no key.
PerAnt = Annotated[T, Field(exclude=True)]


def geometric(first: float, last: float, progress: float) -> float:
    """From `first` at a `progress` of 0 to `last` at 1, and on beyond that."""
    return float(first * (last / first) ** progress)


class Part(Parameters):
    """A part of the guided search. The field `rounds` of a class `JointSizing` is the key `joint_sizing_rounds`."""

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        """Whether it is of use in this space. Most parts work on the points that the prediction covers."""
        return space.pipes > 0

    @classmethod
    def config_keys(cls) -> dict[str, str]:
        """The name of the field that each key sets."""
        prefix = re.sub(r"(?<=.)([A-Z])", r"_\1", cls.__name__).lower()
        return {f"{prefix}_{name}": name for name, field in cls.model_fields.items() if not field.exclude}

    @classmethod
    def from_keys(cls, keys: Parameters) -> Self:
        return cls(**{name: getattr(keys, key) for key, name in cls.config_keys().items() if hasattr(keys, key)})


class Operator(Part):
    """A subclass gives `stage` and `run`."""

    enabled: bool = True
    stage: ClassVar[int]  # An ant applies its operators in this order.
    for_every_ant: ClassVar[bool] = False  # If not, only the ants that ask for it apply it.
    # Whether one whole run is worth more than many that are cut short, when the budget cannot pay for all ants.
    needs_whole_run: ClassVar[bool] = False

    def for_ant(self, **values: Any) -> Self:
        """A copy with one ant's values of the fields that are `PerAnt`."""
        return self.model_copy(update=values) if values else self

    def allowance(self, space: SearchSpace) -> int:
        """The evaluations that an ant gets for it, beyond those of the key `steps`."""
        return 0

    def run(self, trajectory: Trajectory) -> None:
        """Begin at the incumbent, and leave as the incumbent the design that the next operator should begin at."""
        raise NotImplementedError

    def preload(self, trajectory: Trajectory) -> None:
        """Call each compiled loop that `run` uses once, so that the search's clock does not count its loading."""
