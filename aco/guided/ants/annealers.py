"""The ants that anneal on true solves. Some start hot from the trails, and the others reheat one of the leaders."""

import numpy as np

from aco import schedules
from aco.arrays import Designs
from aco.guided.ants.kind import AntKind
from aco.guided.memory import Ant, Memory
from aco.local_search.operator import geometric
from aco.local_search.operators.chains import Chains
from aco.parameters import Count, Positive, Share
from aco.space import SearchSpace


class Annealers(AntKind):
    ants_each: Count = 4  # One has many chains, and so counts as this many of the colony's `ants`.
    # Their steps for each point grow at each iteration, so that a run of any length ends well.
    first_steps: Positive = 0.3
    last_steps: Positive = 12.0
    growth: Positive = 1.5
    fewest_steps: Count = 10  # In all. Fewer cannot cool.
    most_steps: Count = 2000  # In all. More would leave too few iterations to learn from.
    # Each ant draws its temperature from a range. That of the first ants is cool, so that a short run ends well.
    first_coolest: Positive = 0.2
    first_hottest: Positive = 0.45
    scout_coolest: Positive = 0.3
    scout_hottest: Positive = 3.0
    reheated_coolest: Positive = 0.1
    reheated_hottest: Positive = 0.7
    scout_share: Share = 0.35  # The ants that start from the trails.
    infeasible_scout_share: Share = 0.8  # More do while no design is feasible, since the leaders may be a dead end.
    crossover: Share = 0.5  # The reheated designs that take some schedules from another leader.
    # Their solves are batched, and so cheaper than the sizers'. They begin with as many evaluations, so that a short
    # run is not all theirs, and gain one more share after each so many, up to a limit.
    evaluations_per_share: Count = 100_000
    most_shares: Positive = 6.0

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return Chains.supports(space)

    def is_due(self, memory: Memory) -> bool:
        shares = min(1 + memory.allowed_cheap_end / self.evaluations_per_share, self.most_shares)
        return memory.allowed["Annealers"] < shares * memory.allowed["Sizers"]

    def send(self, memory: Memory) -> list[Ant]:
        designs, sent = memory.follow_trails(max(memory.keys.ants // self.ants_each, 1)), memory.sent["Annealers"]
        ranges = (self._begin(memory, design, number) for number, design in enumerate(designs, sent))
        temperatures = [geometric(*each, memory.rng.random()) for each in ranges]
        with np.errstate(over="ignore"):
            per_point = min(self.first_steps * np.power(self.growth, memory.iterations["Annealers"]), self.last_steps)
        steps = int(np.clip(per_point * memory.space.points, self.fewest_steps, self.most_steps))
        return [
            Ant(design, memory.seed(), {Chains: {"steps": steps, "temperature": temperature}})
            for design, temperature in zip(designs, temperatures, strict=True)
        ]

    def _begin(self, memory: Memory, design: Designs, number: int) -> tuple[float, float]:
        """Turn a design from the trails into an ant's first. Returns the range of its temperature."""
        space, rng, leaders = memory.space, memory.rng, memory.leaders
        parent = leaders[int(len(leaders) * rng.random() ** 2)].design if leaders else space.strongest
        if number < len(first := [memory.start.design, space.strongest] if memory.start else [space.strongest]):
            design[:] = first[number]
            return self.first_coolest, self.first_hottest
        share = self.infeasible_scout_share if leaders and leaders[0].rank[0] else self.scout_share
        if not leaders or ((space.equipment or space.black_box) and rng.random() < share):
            design[space.is_predicted] = parent[space.is_predicted]
            return (self.scout_coolest, self.scout_hottest) if leaders else (self.first_coolest, self.first_hottest)
        design[:] = parent
        if rng.random() < self.crossover:
            schedules.cross(design, leaders[rng.integers(len(leaders))].design, schedules.table_of(space.choices), rng)
        return self.reheated_coolest, self.reheated_hottest
