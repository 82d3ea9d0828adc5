"""Taking the cheapest design for the present loads, which can change dozens of points that only pay together."""

import numpy as np

from aco.local_search.operator import Operator, geometric
from aco.local_search.trajectory import Trajectory
from aco.parameters import Count, Positive, Share


class JointSizing(Operator):
    stage = 40

    rounds: Count = 4  # New sizes shift the loads, so the design is sized again for those.
    least_damping: Positive = 1.0  # No one damping suits every network, so each ant draws its own from this range.
    most_damping: Positive = 30.0
    # On a front, some ants leave the points with the greatest losses alone. Those may be what balances two sources,
    # which a sizing for fixed loads cannot see.
    holding_share: Share = 0.5
    most_held: Share = 0.15  # Of the points.

    def run(self, trajectory: Trajectory) -> None:
        rng, design = trajectory.rng, trajectory.incumbent.design
        damping = geometric(self.least_damping, self.most_damping, rng.random())
        free = np.ones(len(design), bool)
        free[trajectory.fixed] = False
        if trajectory.weight and rng.random() < self.holding_share:
            losses = trajectory.incumbent.solved.losses()[np.arange(len(design)), design]
            free[np.argsort(-losses)[: int((self.most_held * len(design)) ** rng.random())]] = False
        for _ in range(self.rounds):
            trajectory.require_budget()
            if trajectory.has_seen(design := trajectory.incumbent.solved.resize(free, damping, trajectory.weight)):
                return
            trajectory.accept(design)

    def preload(self, trajectory: Trajectory) -> None:
        for weight in {0.0, trajectory.weight}:  # The cheap end of a front has no weight.
            trajectory.incumbent.solved.resize(np.ones(trajectory.space.points, bool), 1.0, weight)
