"""How scouts build designs from scratch."""

import numpy as np

from aco.arrays import Designs
from aco.guided.elite import Elite
from aco.guided.memory import Ant, Memory
from aco.guided.parameters import WAVES
from aco.local_search.operators.annealing import Annealing
from aco.local_search.operators.descent import Descent
from aco.local_search.operators.greedy_sizing import GreedySizing
from aco.local_search.operators.joint_sizing import JointSizing
from aco.local_search.operators.relaxation import Relaxation
from aco.parameters import Count, NonNegative, Parameters, Positive, Share, resolved


class Scouts(Parameters):
    growth: Count = 3  # Each pool anneals this many times as long as the last, so that a run of any length ends well,
    longest: Count = 27  # up to this many times as long as the first.
    few_points: Count = 300  # With fewer, perturbations reach every layout, and ever fewer pools anneal.
    very_few_points: Count = 30  # With fewer, the first pool seldom needs to.
    # A scout with no trails looks for a new layout, and so begins hotter and more convex than one that follows them.
    free_convexity: NonNegative = 0.3
    free_temperature: Positive = 0.5
    guided_convexity: NonNegative = 0.1
    guided_temperature: Positive = 0.3
    relaxation_steps: Count = 100  # It has settled by then, unless a long annealing makes more steps worth their time.
    melting_steps: Positive = 0.3  # Per point. With fewer, there is no time to melt the layout and let it set again,
    coolest: Positive = 0.04  # so the annealing begins cooler, down to this.
    # A long main's next size may save more than any temperature can bridge, if all else is built around it. Where a
    # point saves this share of the whole cost, some later scouts build their design around its weaker option.
    dear_share: Share = 0.03
    forcing_share: Share = 0.5
    # In a town that exists, a few junctions that can never have much head to spare decide most of the cost. So there an
    # annealing feels a limit only from nearby, and its multipliers move fast enough to grow by orders of magnitude.
    town_smoothing: Positive = 1.5
    town_multiplier_step: Share = 0.5

    def annealing_steps(self, memory: Memory) -> int:
        """Of the scouts of the present pool."""
        points, first = memory.space.points, int(resolved(memory.keys.annealing)) * (memory.keys.steps > 1)
        annealed, longest = memory.pool.number, first * self.longest
        if not memory.space.contingencies:
            period = 1 + self.few_points**2 // points**2
            annealed, is_plain = divmod(memory.pool.number - (points < self.very_few_points), period)
            longest = 0 if is_plain else max(first, min(longest, 10 * points))
        return int(min(first * self.growth ** min(annealed, self.longest), longest))

    def has_waves(self, memory: Memory) -> bool:
        return not memory.space.contingencies and self.annealing_steps(memory) > 0

    def wave_size(self, memory: Memory) -> int:
        if memory.space.has_existing_pipes and not memory.leaders:  # So that a first design is soon there.
            return 1
        return min(memory.keys.ants, -(-int(resolved(memory.keys.scouts)) // WAVES))

    def scout(self, memory: Memory, drawn: Designs, best: Elite | None) -> Ant:
        """`drawn` holds its choices by the trails, and `best` is the best design of the earlier waves."""
        space, rng = memory.space, memory.rng
        if not (memory.pool.number or memory.pool.scouts):
            return self._ant(memory, space.origin, anneals=True)
        forced = () if best is None else self._point_to_force(memory, best.design)
        # If nothing is feasible yet, what is in the way may be something that the surrogate does not see.
        anneals = best is None or not best.rank[0] or rng.random() < 0.5
        follows_trails = best is not None and memory.keys.alpha > 0 and anneals and not forced
        if not follows_trails:
            # Strong options spread the load, so that chance and not a narrow pipe decides the layout.
            drawn[:] = rng.integers(space.option_counts // 2, space.option_counts)
        if best is not None and anneals:
            drawn[list(forced)] = best.design[list(forced)] - 1
        # It sizes its pipes for the best equipment so far. Another pump or tank may pay only with pipes of its own.
        design = np.where(space.is_predicted, drawn, memory.leaders[0].design if memory.leaders else space.origin)
        if len(space.hardware) and rng.random() < 0.5:
            point = space.hardware[rng.integers(len(space.hardware))]
            design[point] = rng.integers(space.option_counts[point])
        return self._ant(memory, design, forced, anneals=anneals, follows_trails=follows_trails)

    def _point_to_force(self, memory: Memory, best: Designs) -> tuple[int, ...]:
        """One point or none, at which a scout keeps an option weaker than the best design has."""
        space, points = memory.space, np.arange(len(best))
        savings = space.costs[points, best] - space.costs[points, np.maximum(best - 1, 0)]
        dear = np.flatnonzero((savings > self.dear_share * space.cost(best)) & space.is_predicted)
        if not len(dear) or memory.rng.random() >= self.forcing_share:
            return ()
        return (int(memory.rng.choice(dear, p=savings[dear] / savings[dear].sum())),)

    def _ant(
        self, memory: Memory, design: Designs, fixed: tuple[int, ...] = (), *, anneals: bool,
        follows_trails: bool = False,
    ) -> Ant:  # fmt: skip
        if not (steps := self.annealing_steps(memory) * anneals):
            return Ant(design, 0, {GreedySizing: {}, JointSizing: {}})
        ant = Ant(design, 0, {GreedySizing: {}, Descent: {"follows_annealing": True}}, fixed)
        ant.operators[Annealing] = {"steps": steps}
        if memory.space.contingencies:  # True solves are too dear for the many steps that a hot start needs.
            return ant
        convexity = self.guided_convexity if follows_trails else self.free_convexity
        temperature = self.guided_temperature if follows_trails else self.free_temperature
        relaxation = max(min(steps, self.relaxation_steps), steps // 4) // (2 if follows_trails else 1)
        if (melting := steps / len(design) / self.melting_steps) < 1:
            # The shorter the annealing, the more the relaxation must do.
            relaxation *= 2 if melting < 0.25 else 1
            temperature = max(temperature * melting, self.coolest)
        ant.operators[Relaxation] = {"steps": relaxation, "convexity": convexity}
        ant.operators[Annealing]["temperature"] = temperature
        if memory.space.has_existing_pipes:
            ant.operators[Annealing].update(
                first_smoothing=self.town_smoothing, multiplier_step=self.town_multiplier_step
            )
        return ant
