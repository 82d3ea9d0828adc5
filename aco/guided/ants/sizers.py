"""The ants that size what the prediction covers, in an iterated local search from the elite pool.

A pool's first ants, the scouts, build designs from scratch, and the best of those fill it. Every other ant perturbs
a member, and replaces it if it ends with a better design.
"""

import numpy as np

from aco.arrays import Designs
from aco.guided.ants.kind import AntKind
from aco.guided.ants.scouts import Scouts
from aco.guided.elite import Elite
from aco.guided.memory import Ant, Memory
from aco.guided.perturbations import AFTER_ANNEALING, PERTURBATIONS, Context
from aco.local_search.operators.joint_sizing import JointSizing
from aco.parameters import Share, resolved


class Sizers(AntKind, Scouts):
    renews_pool = True

    donor_share: Share = 0.3  # The crossovers with a design from outside the pool, whose members grow alike.
    # Joint sizing is slow, and often leads back to the same design. So few ants use it alone, or after a perturbation.
    unperturbed_share: Share = 0.1
    joint_share: Share = 0.1

    def send(self, memory: Memory) -> list[Ant]:
        keys, pool, start, sent = memory.keys, memory.pool, memory.start, memory.sent["Sizers"]
        # A start gets an iteration of plain descents. Then the strongest design, the likeliest to pass, gets a scout.
        from_start = max(keys.ants - sent, 0) if start else 0
        in_waves = pool.scouts < resolved(keys.scouts) and not from_start and self.has_waves(memory)
        ants: list[Ant] = []
        for design in memory.follow_trails(self.wave_size(memory) if in_waves else keys.ants):
            if start and len(ants) < from_start:
                ants.append(Ant(start.design, 0, {}))
            elif pool.scouts < resolved(keys.scouts):
                ants.append(self.scout(memory, design, pool.members[0] if in_waves and pool.members else None))
                pool.scouts += 1
            elif pool.members:
                ants.append(self._perturbed(memory, design))
        return [self._seeded(memory, ant) for ant in ants]

    def _perturbed(self, memory: Memory, drawn: Designs) -> Ant:
        """Better members are drawn more often. `drawn` holds the ant's own choices by the trails."""
        rng, members = memory.rng, memory.pool.members
        chances = np.cumsum(1 / np.arange(1, len(members) + 1))
        member = members[int(np.searchsorted(chances, rng.random() * chances[-1]))]
        design = member.design.copy()
        if rng.random() >= self.unperturbed_share:
            donors = memory.pool.donors if rng.random() < self.donor_share else [other.design for other in members]
            context = Context(memory.space, rng, drawn, donors[rng.integers(len(donors))])
            perturbations = AFTER_ANNEALING if self.annealing_steps(memory) else PERTURBATIONS
            for _ in range(2 * len(perturbations)):
                perturbations[rng.integers(len(perturbations))](design, context)
                if (design != member.design).any():
                    break
        fixed = tuple(np.flatnonzero(design != member.design).tolist())
        return Ant(design, 0, {}, fixed, Elite(member.design, member.rank), member)

    def _seeded(self, memory: Memory, ant: Ant) -> Ant:
        ant = ant._replace(seed=memory.seed())
        if ant.member is not None and (not ant.fixed or memory.rng.random() < self.joint_share):
            ant.operators[JointSizing] = {}
        return ant
