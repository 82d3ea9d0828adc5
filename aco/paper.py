"""The reward of Maier et al. (2003), which its two colonies share, and the points that it leaves open."""

from typing import Literal

import numpy as np

from aco.arrays import Floats
from aco.colony import Colony, Iteration
from aco.parameters import ColonyParameters, NonNegative, Positive, Share, resolved
from aco.penalty import above_zero
from aco.space import SearchSpace


def deposit(reward: float, cost: Floats, pheromone_penalty: float, violation: Floats) -> Floats:
    """Eq. 7, which is Eq. 5 for a feasible design: Δτ = R / f − P · ΔHmax."""
    return reward / cost - pheromone_penalty * violation


class PaperParameters(ColonyParameters):
    reward: Positive | None = None  # R.
    pheromone_penalty: NonNegative | None = None  # P, per unit of violation.
    # The paper does not state the rest.
    initial_pheromone: Positive | None = None
    pheromone_floor: NonNegative = 0.0  # No trail falls below this.
    floor_share: Share | None = None  # Nor below this share of the strongest trail at its point.
    at_floor: Literal["hold", "refill"] = "hold"  # `refill` gives a trail that has run out its initial value again.
    reward_cost: Literal["penalised", "plain"] = "penalised"  # Whether f in Eq. 7 is Eq. 8 or Eq. 6.
    negative_deposits: bool = True  # False stops an ant's Δτ at 0.

    def depositing_ants(self, space: SearchSpace) -> float:
        return 1

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        reward = self.reward or space.typical_cost
        typical_deposit = reward / space.typical_cost
        # The trail of an option that is rewarded in every iteration.
        settled = typical_deposit * self.depositing_ants(space) / (1 - self.rho)
        # At this share of it on all other options, a settled colony still changes two choices per ant.
        stray = min(1.0, 2 / max(1, space.option_counts.sum() - space.points)) ** (1 / max(self.alpha, 0.1))
        return super().defaults(space) | {
            "reward": reward,
            # Random designs can be kilometres of head short, and must still earn more than they lose.
            "pheromone_penalty": 1e-10 * typical_deposit,
            "initial_pheromone": settled,
            "floor_share": stray,
        }


class PaperColony(Colony[PaperParameters]):
    def initial_trail(self) -> float:
        return resolved(self.parameters.initial_pheromone)

    def reward(self, iteration: Iteration, ants: slice) -> None:
        """Lay the pheromone of some of the iteration's ants."""
        given, scores = self.parameters, iteration.scores
        is_plain = given.reward_cost == "plain"
        cost = above_zero(scores.cost[ants], self.space.typical_cost) if is_plain else iteration.objective[ants]
        deposits = deposit(resolved(given.reward), cost, resolved(given.pheromone_penalty), scores.violation[ants])
        if not given.negative_deposits:
            deposits = np.maximum(deposits, 0)
        self.lay(iteration.designs[ants], deposits, least=given.pheromone_floor)
        if given.at_floor == "refill":
            self.trails[self.trails <= given.pheromone_floor] = self.initial_trail()
        np.maximum(self.trails, resolved(given.floor_share) * self.trails.max(axis=1, keepdims=True), out=self.trails)
