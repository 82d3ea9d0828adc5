"""The guided colony: a local search improves every ant, and the trails learn from the improved designs.

Scouts size a design from scratch, and the best of them found nests. Every other ant leaves a nest with a
small variation of its design, and takes the nest over if it comes back with a better one. A nest that
stops improving is given up for new scouts.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aco import parameters as shared
from aco import trails
from aco.arrays import Designs, Indices
from aco.guidance.errand import Errand
from aco.guidance.moves import MOST_POINTS
from aco.guidance.variations import VARIATIONS, Materials
from aco.space import Scores, SearchSpace, Start

_TRAIL_FLOOR = 0.01
_DEPOSITING_ANTS = 2
# A nest accepts a design that is dearer by about this share of the cost of one decision point.
_TOLERANCE = 0.01
_SCOUTS_PER_LOST_NEST = 2
_WEIGHTS = (1, 1, 1, 1, 1)
_MERGE = 1
_BIAS = 1.0
_NO_POINTS = np.empty(0, np.int64)
Rank = tuple[float, float]  # Total violation, then cost.


class Parameters(shared.Parameters):
    ants: shared.Count = 8
    alpha: shared.Exponent = 1.0
    beta: shared.Exponent = 0.0
    rho: shared.Persistence = 0.95
    scouts: shared.Count | None = None
    nests: shared.Count = 4
    patience: shared.Count | None = None  # Ants that leave a nest in vain before it is given up.
    steps: shared.Count = 60  # The most evaluations of one ant. 1 turns the local search off.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        # On a network too large to look at whole, a scout's rough design says little, and costs much.
        return {
            "scouts": max(2, min(24, 12 * MOST_POINTS // space.points)),
            "patience": 2 * space.points + 10,
        }


@dataclass(eq=False)
class _Nest:
    design: Designs
    rank: Rank
    record: Rank
    idle: int = 0
    # The changes of ants that beat the design they left, but came back after a better sibling.
    gifts: dict[int, int] = field(default_factory=dict)


class _Trip(NamedTuple):
    nest: _Nest | None = None
    home: Designs | None = None
    rank: Rank = (np.inf, np.inf)  # Of the home.
    held: Indices = _NO_POINTS
    resize: bool = False


class Algorithm:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._space, self._parameters, self._rng = space, parameters, rng
        self._heuristic = trails.heuristic(space, parameters.beta, None)
        self._trails = np.full(space.costs.shape, _TRAIL_FLOOR)
        if start is not None and start.trails is not None:
            self._trails += start.trails * _DEPOSITING_ANTS / (1 - parameters.rho)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)
        self._nests: list[_Nest] = []
        self._trips: list[_Trip] = []
        self._scouts_due = int(shared.resolved(parameters.scouts))
        # The strongest design is the likeliest to be feasible, so one scout begins there.
        self._first = [(space.strongest, True)] + ([] if start is None else [(start.design, False)] * 2)

    def ask(self) -> Designs:
        space = self._space
        designs = trails.sample(self.chances, space.option_counts, self._parameters.ants, self._rng)
        self._trips = []
        for design in designs:
            if self._first:
                design[:], resize = self._first.pop()
                self._scouts_due -= resize
                self._trips.append(_Trip(resize=resize))
            elif self._scouts_due > 0 or not self._nests:
                self._scouts_due = max(0, self._scouts_due - 1)
                self._trips.append(self._scout(design))
            else:
                self._trips.append(self._vary(design))
        return designs

    def _scout(self, design: Designs) -> _Trip:
        """Half of the scouts keep to the trails. The others begin from strong random options, which spread the load."""
        if (
            self._rng.random() < 0.5
            and trails.concentration(self.chances) > 0.5
            and self._nests
            and _SCOUT_TRAILS
        ):
            return _Trip()
        counts = self._space.option_counts
        design[:] = self._rng.integers(counts // 2, counts)
        return _Trip(resize=True)

    def _vary(self, design: Designs) -> _Trip:
        """Replace an ant's choices by a variation of a nest's design. Better nests send more ants."""
        rng, nests = self._rng, self._nests
        if nest := next((nest for nest in nests if nest.gifts), None):
            design[:] = nest.design
            design[list(nest.gifts)] = list(nest.gifts.values())
            nest.gifts = {}
        else:
            weights = np.cumsum(1 / np.arange(1, len(nests) + 1) ** _BIAS)
            nest = nests[int(np.searchsorted(weights, rng.random() * weights[-1]))]
            using = Materials(self._space, rng, design.copy(), nests[rng.integers(len(nests))].design)
            design[:] = nest.design
            for _ in range(2 * len(VARIATIONS)):
                VARIATIONS[rng.choice(len(VARIATIONS), p=np.array(_WEIGHTS) / sum(_WEIGHTS))](design, using)
                if (design != nest.design).any():
                    break
        return _Trip(nest, nest.design, nest.rank, np.flatnonzero(design != nest.design))

    def errands(self, designs: Designs, evaluations: float) -> list[Errand]:
        allowance = int(min(self._parameters.steps, evaluations / len(designs)))
        seeds = self._rng.integers(2**62, size=len(designs)).tolist()
        return [
            Errand(
                design,
                seed,
                allowance,
                trip.held,
                trip.resize,
                trip.home,
                np.inf if trip.rank[0] else trip.rank[1],
            )
            for design, seed, trip in zip(designs, seeds, self._trips, strict=False)
        ]

    def tell(self, designs: Designs, scores: Scores) -> None:
        parameters = self._parameters
        order = np.lexsort((scores.cost, scores.total_violation))
        for ant in order:
            self._receive(designs[ant], (scores.total_violation[ant], scores.cost[ant]), self._trips[ant])
        ranked = sorted(self._nests, key=lambda nest: nest.rank)[: parameters.nests]
        self._nests = [nest for nest in ranked if nest.idle < shared.resolved(parameters.patience)]
        self._scouts_due += _SCOUTS_PER_LOST_NEST * (len(ranked) - len(self._nests))
        leaders = designs[order[:_DEPOSITING_ANTS]]
        trails.update(self._trails, parameters.rho, leaders, np.ones(len(leaders)), _TRAIL_FLOOR, np.inf)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)

    def _receive(self, design: Designs, rank: Rank, trip: _Trip) -> None:
        nest = trip.nest
        if nest is not None:
            nest.idle += 1
        if any(rank == other.rank for other in self._nests):
            return  # Two nests on one design would do the same work twice.
        if nest is None:
            self._nests.append(_Nest(design, rank, rank))
            return
        tolerance = _TOLERANCE * nest.rank[1] / self._space.points * self._rng.exponential()
        if nest.design is trip.home and rank < (nest.rank[0], nest.rank[1] + tolerance):
            nest.design, nest.rank = design, rank
            if rank < nest.record:
                nest.record, nest.idle = rank, 0
        elif rank < trip.rank and _MERGE:
            changed = np.flatnonzero(design != trip.home)
            if trip.home is not None and (nest.design[changed] == trip.home[changed]).mean() > 0.9:
                nest.gifts |= zip(changed.tolist(), design[changed].tolist(), strict=True)


_SCOUT_TRAILS = 0
