"""The guided colony: a local search improves every ant, and the trails learn from the improved designs.

Scouts size a design from scratch, and the best of them found nests. Every other ant leaves a nest with a
small variation of its design, and takes the nest over if it comes back with a better one.
"""

from typing import NamedTuple

import numpy as np

from aco import parameters as shared
from aco import trails
from aco.arrays import Designs
from aco.guidance.errand import Errand
from aco.guidance.moves import MOST_POINTS
from aco.guidance.nests import Nest, Settlement
from aco.guidance.variations import DIVERSIONS, VARIATIONS, Materials
from aco.space import Scores, SearchSpace, Start

_TRAIL_FLOOR = 0.01
_DEPOSITING_ANTS = 2
# The share of grafts that come from outside the nests, and of diversions after which points follow their loads.
_DONOR_SHARE, _FOLLOWING_SHARE = 0.3, 0.3
# The share of ants that refit a nest's design as it is, and of the others that refit their variation of it.
_PLAIN_REFIT_SHARE, _REFIT_SHARE = 0.1, 0.1


class Parameters(shared.Parameters):
    ants: shared.Count = 8
    alpha: shared.Exponent = 1.0
    beta: shared.Exponent = 0.0
    rho: shared.Persistence = 0.95
    scouts: shared.Count | None = None
    nests: shared.Count = 4
    patience: shared.Count | None = None  # Ants that may bring no progress before the nests are renewed.
    steps: shared.Count = 60  # The most evaluations of one ant. 1 turns the local search off.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        # On a problem too large to look at whole, a scout's rough design says little, and costs much.
        return {"scouts": max(2, min(24, 12 * MOST_POINTS // space.points)), "patience": space.points // 2 + 30}


class _Trip(NamedTuple):
    resize: bool
    nest: Nest | None = None
    left: Nest | None = None  # The nest as it was.


class Algorithm:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._space, self._parameters, self._rng = space, parameters, rng
        self._heuristic = trails.heuristic(space, parameters.beta, None)
        self._begin(Settlement(parameters.nests, int(shared.resolved(parameters.patience)), [], rng))
        if start is not None and start.trails is not None:
            self._trails += start.trails * _DEPOSITING_ANTS / (1 - parameters.rho)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)
        self._trips: list[_Trip] = []
        # The strongest design is the likeliest to be feasible, so the first scout begins there.
        self._first = [(space.strongest, True)]
        if start is not None:
            self._first += [(start.design, False)] * parameters.ants

    def _begin(self, settlement: Settlement) -> None:
        self._settlement = settlement
        self._trails = np.full(self._space.costs.shape, _TRAIL_FLOOR)
        self._scouts_due = int(shared.resolved(self._parameters.scouts))

    def ask(self) -> Designs:
        counts = self._space.option_counts
        designs = trails.sample(self.chances, counts, self._parameters.ants, self._rng)
        self._trips = []
        for ant in range(len(designs)):
            if self._first:
                designs[ant], is_scout = self._first.pop()
                self._trips.append(_Trip(is_scout))
                self._scouts_due -= is_scout
            elif self._scouts_due > 0:
                # Strong options spread the load, so that chance and not a narrow pipe decides the layout.
                designs[ant] = self._rng.integers(counts // 2, counts)
                self._trips.append(_Trip(resize=True))
                self._scouts_due -= 1
            elif self._settlement.nests:
                self._trips.append(self._vary(designs[ant]))
            else:
                break
        return designs[: len(self._trips)]

    def _vary(self, design: Designs) -> _Trip:
        """Replace an ant's own choices by a variation of a nest's design. Better nests send more ants."""
        rng, nests = self._rng, self._settlement.nests
        nest = next((nest for nest in nests if nest.gifts), None)
        if nest is None:
            weights = np.cumsum(1 / np.arange(1, len(nests) + 1))
            nest = nests[int(np.searchsorted(weights, rng.random() * weights[-1]))]
        drawn, left = design.copy(), Nest(nest.design, nest.rank)
        design[:] = nest.design
        if nest.gifts or rng.random() < _PLAIN_REFIT_SHARE:
            design[list(nest.gifts)] = list(nest.gifts.values())
            nest.gifts = {}
            return _Trip(False, nest, left)
        rivals = self._settlement.donors if rng.random() < _DONOR_SHARE else [other.design for other in nests]
        using = Materials(self._space, rng, drawn, rivals[rng.integers(len(rivals))])
        for _ in range(2 * len(VARIATIONS)):
            variation = VARIATIONS[rng.integers(len(VARIATIONS))]
            variation(design, using)
            if (design != nest.design).any():
                break
        return _Trip(variation in DIVERSIONS and rng.random() < _FOLLOWING_SHARE, nest, left)

    def errands(self, designs: Designs, evaluations: float) -> list[Errand]:
        allowance = int(min(self._parameters.steps, evaluations / len(designs)))
        errands = []
        for design, (resize, _, left) in zip(designs, self._trips, strict=False):
            seed = int(self._rng.integers(2**62))
            if left is None:
                errands.append(Errand(design, seed, allowance, resize=resize, refit=resize))
            else:
                held, (violation, cost) = tuple(np.flatnonzero(design != left.design).tolist()), left.rank
                refit = not held or self._rng.random() < _REFIT_SHARE
                errands.append(
                    Errand(design, seed, allowance, held, resize, refit, left.design, np.inf if violation else cost)
                )
        return errands

    def tell(self, designs: Designs, scores: Scores) -> None:
        order = np.lexsort((scores.cost, scores.total_violation))
        for ant in order:
            rank, (_, nest, left) = (float(scores.total_violation[ant]), float(scores.cost[ant])), self._trips[ant]
            if nest is None or left is None:
                self._settlement.found(designs[ant], rank)
            else:
                self._settlement.receive(nest, left, designs[ant], rank)
        if self._settlement.review(len(designs)):
            leaders = designs[order[:_DEPOSITING_ANTS]]
            trails.update(self._trails, self._parameters.rho, leaders, np.ones(len(leaders)), _TRAIL_FLOOR, np.inf)
        else:
            self._begin(self._settlement.successor())
        self.chances = trails.probabilities(self._trails, self._parameters.alpha, self._heuristic)
