"""The keys of the guided colony."""

from typing import Annotated

from pydantic import Field

from aco import parameters as shared
from aco.guided import scouting
from aco.space import SearchSpace


class Parameters(shared.Parameters):
    ants: shared.Count = 8
    alpha: shared.Exponent = 1.0
    beta: shared.Exponent = 0.0
    rho: shared.Persistence = 0.95
    scouts: shared.Count | None = None
    nests: shared.Count = 4  # The size of the elite pool.
    patience: shared.Count | None = None  # Ants that may bring no progress before the pool is renewed.
    steps: shared.Count = 60  # The most evaluations of one ant. 1 turns the local search off.
    annealing: Annotated[int, Field(ge=0, le=1_000_000)] | None = None  # The steps of the first pool's scouts.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        return scouting.defaults(space, self.ants, self.annealing)
