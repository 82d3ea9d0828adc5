"""The ants that extend a front.

Each takes a place on the front, where the slope gives a weight for the second objective. It improves a design there
for the least cost plus that weighted objective, and most then explore the designs around it.
"""

import numpy as np

from aco.arrays import Designs
from aco.guided.ants.kind import AntKind
from aco.guided.elite import Elite
from aco.guided.memory import Ant, Memory
from aco.guided.perturbations import ON_A_FRONT, ON_A_SMALL_FRONT, Context
from aco.local_search.operator import Operator, geometric
from aco.local_search.operators.annealing import Annealing
from aco.local_search.operators.chains import Chains
from aco.local_search.operators.joint_sizing import JointSizing
from aco.local_search.operators.pareto import Pareto
from aco.parameters import Count, CountOrZero, NonNegative, Positive, Share, resolved
from aco.space import SearchSpace

# What the ants of each iteration do, in turn.
_CYCLE = ("resize", "anneal", "perturb", "explore", "resize", "explore")


class FrontAnts(AntKind):
    seeks_least_cost = False

    # The cheap end is the hardest point to find, and gets a share of the evaluations between these. It is the greater
    # until it has had `patience` times those that last brought it progress.
    least_cheap_share: Share = 0.1
    most_cheap_share: Share = 0.45
    patience: NonNegative = 4.0
    few_points: Count = 50  # With fewer, only a perturbation reaches another family of designs,
    extra_perturbations: CountOrZero = 12  # so each cycle has so many more iterations of those.
    exploration: Count = 128  # The evaluations of a Pareto local search by itself: four batches of the solver.
    short_exploration: Count = 32  # Those after a perturbation or an annealing: one batch.
    weight_noise: Share = 0.2  # Spreads the weights, so that ants at one place end at different points.
    coolest: Positive = 0.05  # The range of an annealing's temperature, from a polish to a new layout.
    hottest: Positive = 2.0
    growth: Share = 0.3  # Its steps grow with this power of the cycles, so that a long run reaches further.
    # The ants that begin with one option at every point, since the dear end of a front has even sizes.
    uniform_sizing: Share = 0.3
    uniform_annealing: Share = 0.15
    chain_share: Share = 0.2  # The ants that anneal on true solves, where pipes are not all that there is.
    chain_steps: Count = 20  # They are few, since each design on the way is solved in full.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return space.has_front

    def is_due(self, memory: Memory) -> bool:
        least, most = (share * memory.allowed.total() for share in (self.least_cheap_share, self.most_cheap_share))
        has_had_enough = memory.allowed_cheap_end > min(most, least + self.patience * memory.allowed_at_progress)
        return len(_inherited(memory)) > 0 or (has_had_enough and len(memory.front) > 0)

    def send(self, memory: Memory) -> list[Ant]:
        if len(inherited := _inherited(memory)):
            return [Ant(design, 0, {}, is_improved=False) for design in inherited]
        space, cycle = memory.space, _CYCLE + ("perturb",) * self.extra_perturbations * self._is_small(memory)
        turn = memory.iterations["FrontAnts"] - bool(memory.start and len(memory.start.front))
        ants = [self._ant(memory, cycle[turn % len(cycle)], turn / len(cycle)) for _ in range(memory.keys.ants)]
        if not turn:  # The dear end: at this weight, a thousandth of the objective's range outweighs any cost.
            ants[0] = Ant(space.strongest, ants[0].seed, {}, weight=1e3 * space.dearest / _span(space))
        return ants

    def _is_small(self, memory: Memory) -> bool:
        return memory.space.points < self.few_points

    def _ant(self, memory: Memory, job: str, cycles: float) -> Ant:
        space, rng, front, (place, weight) = memory.space, memory.rng, memory.front, self._place(memory)
        ant = Ant(front.designs[place], memory.seed(), {}, weight=weight)
        if memory.keys.steps == 1 or job == "perturb" or (job == "anneal" and not memory.keys.annealing):
            return self._perturbed(memory, ant, place)
        if (space.equipment or space.black_box) and (not space.pipes or rng.random() < self.chain_share):
            return self._annealed(memory, ant, Chains, self.chain_steps)
        if job == "explore":
            return ant._replace(operators={Pareto: {"evaluations": self.exploration}})
        if job == "anneal":
            costs, values = front.points
            ant = ant._replace(design=front.designs[np.argmin(costs + weight * values)])
            return self._annealed(memory, ant, Annealing, resolved(memory.keys.annealing) * (1 + cycles) ** self.growth)
        # The loads that it sizes for are those of a uniform design, of any on the front, or of its own.
        if rng.random() < self.uniform_sizing:
            ant = ant._replace(design=_uniform(space, int(rng.integers(space.costs.shape[1]))))
        elif rng.random() < 0.5:
            ant = ant._replace(design=front.designs[rng.integers(len(front))])
        return ant._replace(operators={JointSizing: {}})

    def _place(self, memory: Memory) -> tuple[int, float]:
        """A point of the front, and the weight of the second objective near it."""
        rng, (costs, values) = memory.rng, memory.front.points
        # One more point stands for what may lie beyond the dear end.
        costs = np.append(costs, max(memory.space.dearest, costs[-1] + 0.01 * abs(costs[-1]), 1))
        values = np.append(values, values[-1] - max(1e-3 * _span(memory.space), 1e-9 * abs(values[-1])))
        widths, falls = np.diff(costs), -np.diff(values)
        # Evenly by cost, by value, by the size of the gaps, or by points.
        chances = np.cumsum((widths, falls, np.sqrt(widths * falls), np.ones(len(widths)))[rng.integers(4)])
        place = int(np.searchsorted(chances, rng.random() * chances[-1]))
        reach = 1 + int(rng.random() * len(widths) / 10)
        first, last = max(place + 1 - reach, 0), min(place + reach, len(widths))
        slope = (costs[last] - costs[first]) / (values[first] - values[last])
        return min(place + int(rng.integers(2)), len(widths) - 1), float(slope * rng.lognormal(0, self.weight_noise))

    def _perturbed(self, memory: Memory, ant: Ant, place: int) -> Ant:
        """Its donor lies near it on the front. Any design of the front stands in for the trails."""
        rng, front, design = memory.rng, memory.front, ant.design.copy()
        donor = front.designs[np.clip(place + round(rng.normal() * len(front) / 10), 0, len(front) - 1)]
        context = Context(memory.space, rng, front.designs[rng.integers(len(front))], donor)
        perturbations = ON_A_SMALL_FRONT if self._is_small(memory) else ON_A_FRONT
        perturbations[rng.integers(len(perturbations))](design, context)
        fixed = tuple(np.flatnonzero(design != ant.design).tolist())
        ant.operators[Pareto] = {"evaluations": self.short_exploration}
        return ant._replace(design=design, fixed=fixed, parent=Elite(ant.design, (0, np.inf)))

    def _annealed(self, memory: Memory, ant: Ant, operator: type[Operator], steps: float) -> Ant:
        rng, design = memory.rng, ant.design
        if rng.random() < self.uniform_annealing:
            design = _uniform(memory.space, int(np.quantile(design, rng.uniform(0.5, 1), method="higher")))
        temperature = geometric(self.coolest, self.hottest, rng.random())
        ant.operators[operator] = {"steps": int(steps), "temperature": temperature}
        ant.operators[Pareto] = {"evaluations": self.short_exploration}
        return ant._replace(design=design)


def _inherited(memory: Memory) -> Designs | list[Designs]:
    """The designs of an earlier front, which the first iteration only solves."""
    return memory.start.front if memory.start and not memory.iterations["FrontAnts"] else []


def _uniform(space: SearchSpace, option: int) -> Designs:
    return np.minimum(np.int16(option), space.strongest)


def _span(space: SearchSpace) -> float:
    return abs(space.objective_range[1] - space.objective_range[0]) or 1.0
