"""The ants that anneal on true solves. Some start hot from the trails, and the others reheat one of the leaders."""

import numpy as np

from aco import schedules
from aco.arrays import Designs
from aco.guided.ants.kind import AntKind
from aco.guided.ants.upgraders import FEW_PIPES, Upgraders
from aco.guided.elite import Elite
from aco.guided.memory import Ant, Memory
from aco.local_search.days import Days
from aco.local_search.operator import geometric
from aco.local_search.operators.chains import Chains
from aco.parameters import Count, Positive, Share
from aco.space import SearchSpace

_BY_DAY = "by day"  # The family of the ants that anneal single days of a long period.


class Annealers(AntKind):
    needs = Chains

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
    # In a long period most ants anneal single days, and this share free the days, for about as long as those take.
    freeing_share: Share = 0.25
    freeing_coolest: Positive = 0.03
    freeing_hottest: Positive = 0.6
    repeated_share: Share = 0.25  # Those of them that begin at the best repeated days, and not at the best design.
    # Where freeing has saved this share of the cost, or half of the violation, more ants do it, and for longer.
    paying_gain: Share = 0.005
    paying_share: Share = 0.5
    paying_length: Positive = 6.0

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        """Among hundreds of pipes a random move seldom pays, and the upgraders find the hardware sooner."""
        is_for_upgraders = Upgraders.supports(space) and space.pipes > FEW_PIPES
        return Chains.supports(space) and bool(space.schedules or space.black_box or not is_for_upgraders)

    def is_due(self, memory: Memory) -> bool:
        """In a long period they go first, and get more, since a sizer's every solve takes all the days."""
        days = schedules.day_count(memory.space.choices)
        shares = days * min(1 + memory.allowed_cheap_end / self.evaluations_per_share, self.most_shares)
        return (own := memory.allowed["Annealers"]) < shares * (memory.allowed_cheap_end - own) + (days > 1)

    def send(self, memory: Memory) -> list[Ant]:
        designs, sent = memory.follow_trails(max(memory.keys.ants // self.ants_each, 1)), memory.sent["Annealers"]
        days = Days(memory.space)
        # Each ant solves the whole period at its start and its end, so a long one takes more steps to be worth it.
        with np.errstate(over="ignore"):
            per_point = self.first_steps * np.sqrt(days.count) * np.power(self.growth, memory.iterations["Annealers"])
        steps = int(np.clip(min(per_point, self.last_steps) * days.points, self.fewest_steps, self.most_steps))
        return [self._ant(memory, design, number, steps, days) for number, design in enumerate(designs, sent)]

    def _ant(self, memory: Memory, drawn: Designs, number: int, steps: int, days: Days) -> Ant:
        """`drawn` holds its choices by the trails, and `steps` are those for a period of one day."""
        rng, family = memory.rng, _BY_DAY if days.count > 1 else ""
        leaders, pays = memory.leaders_of.get(family, memory.leaders), self._does_freeing_pay(memory)
        share = self.paying_share if pays else self.freeing_share
        values = {"steps": max(steps // days.count, self.fewest_steps)} if family else {"steps": steps}
        if family in memory.leaders_of and number >= len(_first_designs(memory)) and (number + 1) * share % 1 < share:
            design, family = (leaders if rng.random() < self.repeated_share else memory.leaders)[0].design, ""
            temperatures = self.freeing_coolest, self.freeing_hottest
            values["steps"] = int(values["steps"] * days.effort.sum() * (self.paying_length if pays else 1))
        else:
            # Only the overall leaders have what the sizers found.
            is_resized = family and memory.space.pipes and rng.random() < 0.5
            design, temperatures = self._beginning(memory, drawn, number, memory.leaders if is_resized else leaders)
            values["day_steps"] = steps if family else 0
        temperature = geometric(*temperatures, rng.random())
        return Ant(design, memory.seed(), {Chains: values | {"temperature": temperature}}, family=family)

    def _does_freeing_pay(self, memory: Memory) -> bool:
        if _BY_DAY not in memory.leaders_of:
            return False
        (violation, cost), (least_violation, least_cost) = memory.leaders_of[_BY_DAY][0].rank, memory.leaders[0].rank
        return least_violation < violation / 2 if violation else cost - least_cost > self.paying_gain * abs(cost)

    def _beginning(
        self, memory: Memory, drawn: Designs, number: int, leaders: list[Elite]
    ) -> tuple[Designs, tuple[float, float]]:
        """An ant's first design, and the range of its temperature."""
        space, rng, first = memory.space, memory.rng, _first_designs(memory)
        if number < len(first):
            return first[number], (self.first_coolest, self.first_hottest)
        if not leaders:
            return np.where(space.is_predicted, first[0], drawn), (self.first_coolest, self.first_hottest)
        design = leaders[int(len(leaders) * rng.random() ** 2)].design.copy()
        share = self.infeasible_scout_share if leaders[0].rank[0] else self.scout_share
        if (space.equipment or space.black_box) and rng.random() < share:
            return np.where(space.is_predicted, design, drawn), (self.scout_coolest, self.scout_hottest)
        if rng.random() < self.crossover:
            schedules.cross(design, leaders[rng.integers(len(leaders))].design, schedules.table_of(space.choices), rng)
        return design, (self.reheated_coolest, self.reheated_hottest)


def _first_designs(memory: Memory) -> list[Designs]:
    """Each gets an ant, since none is sure to be the best: pumps that never stop may stall, or burst a main."""
    known = memory.start.design if memory.start else None, memory.space.as_built, memory.space.strongest
    return [*{design.tobytes(): design for design in known if design is not None}.values()]
