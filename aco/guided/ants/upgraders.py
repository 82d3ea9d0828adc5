"""The ants that plan the works for a town that exists. The first repairs it as it is, and the others improve on that.

The prediction finds the pipes that a given plan needs. It cannot tell whether another pump, tank or trunk main would
make a better plan, so those are what an ant changes, and what it reads from the trails.
"""

from typing import Any

import numpy as np

from aco.arrays import Designs, Indices
from aco.guided.ants.kind import AntKind
from aco.guided.elite import Elite
from aco.guided.memory import Ant, Memory
from aco.local_search.operator import Operator
from aco.local_search.operators.descent import Descent
from aco.local_search.operators.screening import Screening
from aco.local_search.operators.upgrading import Upgrading
from aco.parameters import Count, Share
from aco.space import SearchSpace

# Up to so many pipes, true solves are quick, and the sizers and the annealers get their turns too.
FEW_PIPES = 100
# A change is half as likely for costing this share of the best design more.
_DEAR_SHARE = 0.01


class Upgraders(AntKind):
    renews_pool, needs = True, Upgrading

    ants_each: Count = 4  # One takes long, and so counts as this many of the colony's `ants`.
    rebuilding_share: Share = 0.3  # While no design passes, the ants that begin again with other hardware.
    narrowing_share: Share = 0.3  # The ants that may throttle a pipe. While no design passes, all may.
    screening_share: Share = 0.4  # The ants that screen single changes. The others change the plan,
    zone_share: Share = 0.6  # in this share of the zones at once.
    hardware_share: Share = 0.4  # The changes that are of hardware, where the zone has any.
    widening_share: Share = 0.4  # Where energy counts, the changes that widen the mains that lose most.
    trail_share: Share = 0.4  # Of the rest, those that lay a main of the trails. The others give one up.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return Upgrading.supports(space)

    def is_due(self, memory: Memory) -> bool:
        return memory.space.pipes > FEW_PIPES or memory.allowed["Upgraders"] <= memory.allowed["Sizers"]

    def send(self, memory: Memory) -> list[Ant]:
        if not memory.pool.members:
            return [self._scout(memory)]
        return [self._improver(memory) for _ in range(max(memory.keys.ants // self.ants_each, 1))]

    def _scout(self, memory: Memory) -> Ant:
        """The first of a run ends as soon as it is feasible. Later ones take their hardware from the trails."""
        space = memory.space
        if not memory.leaders:
            return _ant(memory, memory.start.design if memory.start else space.origin, stops_when_feasible=True)
        design = np.where(space.is_predicted, space.origin, memory.leaders[0].design)
        design[space.hardware] = memory.follow_trails(1)[0, space.hardware]
        return _ant(memory, design, narrows=memory.pool.number % 2 == 1)

    def _improver(self, memory: Memory) -> Ant:
        """Those of the second iteration trim the repair, or try other hardware if it failed. The next screen."""
        rng, iteration, members = memory.rng, memory.iterations["Upgraders"], memory.pool.members
        member = members[int(len(members) * rng.random() ** 3)]
        parent, fails = member.design, member.rank[0] > 0
        if fails and (iteration < 2 or rng.random() < self.rebuilding_share):
            ant = _ant(memory, self._rebuilt(memory, parent))
        elif iteration < 2:
            ant = _ant(memory, parent)
        elif iteration == 2 or fails or rng.random() < self.screening_share:
            ant = _ant(memory, parent)
            ant.operators[Screening] = {"hardware_share": 1.0} if iteration == 2 else {}
        else:
            ant = self._changing(memory, parent)
        ant.operators[Upgrading]["narrows"] = fails or rng.random() < self.narrowing_share
        return ant._replace(parent=Elite(parent, member.rank), member=member)

    def _rebuilt(self, memory: Memory, parent: Designs) -> Designs:
        """The town as built, with other hardware in some zones. One pump may help only together with the next."""
        space, rng = memory.space, memory.rng
        design, drawn = np.where(space.is_predicted, space.origin, parent), memory.follow_trails(1)[0]
        zones = _zones(space)
        for zone in np.unique(zones[space.hardware]):
            hardware = space.hardware[zones[space.hardware] == zone]
            design[hardware] = (parent, drawn, space.strongest)[rng.integers(3)][hardware]
        return design

    def _changing(self, memory: Memory, parent: Designs) -> Ant:
        """An ant that changes the plan in some zones at once."""
        space, rng, design, widened = memory.space, memory.rng, parent.copy(), list[int]()
        zones = _zones(space)
        for zone in np.unique(zones).tolist():
            if space.zones is not None and rng.random() >= self.zone_share:
                continue
            hardware = space.hardware[zones[space.hardware] == zone]
            pipes = np.flatnonzero((zones == zone) & space.is_predicted)
            is_equipped = (
                len(hardware) and rng.random() < self.hardware_share and _follow_trails(memory, design, hardware)
            )
            if len(pipes) and space.running_cost and rng.random() < self.widening_share:
                widened.append(zone)  # Another pump may pay only together with that.
            elif is_equipped or not len(pipes):
                continue
            elif not (rng.random() < self.trail_share and _follow_trails(memory, design, pipes)):
                _give_up_a_main(memory, design, pipes)
        # A few other pipes need no solve of their own, since the binding model holds for them.
        pipes = np.flatnonzero((design != parent) & space.is_predicted)
        changes = tuple(zip(pipes.tolist(), design[pipes].tolist(), strict=True))
        return _ant(memory, np.where(space.is_predicted, parent, design), changes=changes, widened_zones=tuple(widened))


def _zones(space: SearchSpace) -> Indices:
    return np.zeros(space.points, np.int64) if space.zones is None else space.zones


def _ant(memory: Memory, design: Designs, **of_upgrading: Any) -> Ant:
    """A descent would take a true solve for each of its steps."""
    operators: dict[type[Operator], dict[str, Any]] = {Upgrading: of_upgrading, Descent: {"enabled": False}}
    return Ant(design, memory.seed(), operators, confirms_last=True)


def _follow_trails(memory: Memory, design: Designs, points: Indices) -> bool:
    """Give one of the points another option, by Eq. 1 over all their other options. Says whether there was any."""
    space, chances = memory.space, memory.chances[points]
    if space.is_predicted[points[0]]:  # The floors of hundreds of pipes would outweigh the few mains with a trail.
        chances = chances - np.where(space.offered[points], chances, np.inf).min(axis=1, keepdims=True)
    extra = (space.costs[points] - space.costs[points, design[points], None]).clip(min=0)
    chances = chances.clip(min=0) / (1 + extra / (_DEAR_SHARE * abs(memory.leaders[0].rank[1]) + 1e-9))
    chances[np.arange(len(points)), design[points]] = 0
    if chances.sum() < 1e-9:
        return False
    row, option = divmod(memory.rng.choice(chances.size, p=chances.ravel() / chances.sum()), chances.shape[1])
    design[points[row]] = option
    return True


def _give_up_a_main(memory: Memory, design: Designs, pipes: Indices) -> None:
    """The dearer its works, the likelier."""
    costs = np.where(memory.space.offered[pipes], memory.space.costs[pipes], np.inf)
    savings = costs[np.arange(len(pipes)), design[pipes]] - costs.min(axis=1)
    if savings.any():
        row = memory.rng.choice(len(pipes), p=savings / savings.sum())
        design[pipes[row]] = costs[row].argmin()
