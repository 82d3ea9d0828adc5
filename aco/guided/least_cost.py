"""The guided colony's search for the least cost: a local search improves every ant, and the trails learn from it.

It is an iterated local search from an elite pool. The first ants, the scouts, build designs from scratch, and the
best of those fill the pool. Every other ant perturbs an elite design, and replaces it if it ends with a better one.
"""

from typing import NamedTuple

import numpy as np

from aco import parameters as shared
from aco import trails
from aco.arrays import Designs
from aco.guided import scouting
from aco.guided.elite import Elite, ElitePool
from aco.guided.parameters import Parameters
from aco.guided.perturbations import AFTER_ANNEALING, PERTURBATIONS, REROUTING, Context
from aco.guided.scouting import Scout
from aco.local_search.task import LocalSearchTask, within_budget
from aco.scores import Scores
from aco.space import SearchSpace, Start

_TRAIL_FLOOR = 0.01
_DEPOSITING_ANTS = 2
# The share of crossovers with a design from outside the pool, and of reroutings that greedy sizing follows.
_DONOR_SHARE, _GREEDY_SHARE = 0.3, 0.3
# The share of ants that size an elite design jointly as it is, and of the others that do so after perturbing it.
_UNPERTURBED_SHARE, _JOINT_SHARE = 0.1, 0.1


class _Origin(NamedTuple):
    """Where an ant's design came from."""

    greedy_sizing: bool = False
    member: Elite | None = None
    parent: Elite | None = None  # The member as it then was.
    scout: Scout | None = None


class LeastCostColony:
    def __init__(
        self, space: SearchSpace, parameters: Parameters, rng: np.random.Generator, start: Start | None
    ) -> None:
        self._space, self._parameters, self._rng = space, parameters, rng
        self._heuristic = trails.heuristic(space, parameters.beta, None)
        self._pools = 0
        self._begin(ElitePool(parameters.nests, int(shared.resolved(parameters.patience)), [], rng))
        if start is not None and start.trails is not None:
            self._trails += start.trails * _DEPOSITING_ANTS / (1 - parameters.rho)
        self.chances = trails.probabilities(self._trails, parameters.alpha, self._heuristic)
        self._origins: list[_Origin] = []
        self.equipment_of: Designs | None = None  # The design whose equipment the scouts size their pipes for.
        # The strongest design is the likeliest to be feasible, so the first scout begins there.
        self._first = [(space.strongest, True)]
        if start is not None:
            self._first += [(start.design, False)] * parameters.ants

    def _begin(self, pool: ElitePool) -> None:
        first = int(shared.resolved(self._parameters.annealing)) * (self._parameters.steps > 1)
        self._pool, self._annealing = pool, scouting.annealing_steps(self._space, first, self._pools)
        self._pools += 1
        self._trails = np.full(self._space.costs.shape, _TRAIL_FLOOR)
        self._scouts_due = int(shared.resolved(self._parameters.scouts))

    def ask(self) -> Designs:
        counts, scouts = self._space.option_counts, int(shared.resolved(self._parameters.scouts))
        in_waves = not self._space.contingencies and self._annealing and self._scouts_due > 0 and len(self._first) <= 1
        ants = min(self._parameters.ants, -(-scouts // scouting.WAVES) if in_waves else self._parameters.ants)
        designs = trails.sample(self.chances, counts, ants, self._rng)
        self._origins = []
        for ant in range(len(designs)):
            if self._first:
                designs[ant], is_scout = self._first.pop()
                self._origins.append(_Origin(scout=Scout() if is_scout else None))
                self._scouts_due -= is_scout
            elif self._scouts_due > 0:
                best = self._pool.members[0] if in_waves and self._pool.members else None
                scout = scouting.send(self._space, designs[ant], best, self._rng, has_trails=self._parameters.alpha > 0)
                self._equip(designs[ant])
                self._origins.append(_Origin(scout=scout))
                self._scouts_due -= 1
            elif self._pool.members:
                self._origins.append(self._perturb(designs[ant]))
            else:
                break
        return designs[: len(self._origins)]

    def _equip(self, design: Designs) -> None:
        """Another pump or tank may pay only with pipes of its own, so some scouts try one."""
        space, pipes = self._space, self._space.pipes
        design[pipes:] = (space.strongest if self.equipment_of is None else self.equipment_of)[pipes:]
        hardware = space.equipment - sum(schedule.intervals for schedule in space.schedules)
        if hardware and self._rng.random() < 0.5:
            point = pipes + self._rng.integers(hardware)
            design[point] = self._rng.integers(space.option_counts[point])

    def _perturb(self, design: Designs) -> _Origin:
        """Replace an ant's own choices by a perturbation of an elite design. Better ones are drawn more often."""
        rng, members = self._rng, self._pool.members
        member = next((member for member in members if member.pending_changes), None)
        if member is None:
            weights = np.cumsum(1 / np.arange(1, len(members) + 1))
            member = members[int(np.searchsorted(weights, rng.random() * weights[-1]))]
        drawn, parent = design.copy(), Elite(member.design, member.rank)
        design[:] = member.design
        if member.pending_changes or rng.random() < _UNPERTURBED_SHARE:
            design[list(member.pending_changes)] = list(member.pending_changes.values())
            member.pending_changes = {}
            return _Origin(False, member, parent)
        donors = self._pool.donors if rng.random() < _DONOR_SHARE else [other.design for other in members]
        context = Context(self._space, rng, drawn, donors[rng.integers(len(donors))])
        perturbations = AFTER_ANNEALING if self._annealing else PERTURBATIONS
        for _ in range(2 * len(perturbations)):
            perturbation = perturbations[rng.integers(len(perturbations))]
            perturbation(design, context)
            if (design != member.design).any():
                break
        return _Origin(perturbation in REROUTING and rng.random() < _GREEDY_SHARE, member, parent)

    def local_search_tasks(self, designs: Designs, evaluations: float) -> list[LocalSearchTask]:
        return within_budget([self._task(*ant) for ant in zip(designs, self._origins, strict=False)], evaluations)

    def _task(self, design: Designs, origin: _Origin) -> LocalSearchTask:
        seed, steps, parent = int(self._rng.integers(2**62)), self._parameters.steps, origin.parent
        if origin.scout is not None:
            return scouting.task_of(origin.scout, self._space, design, seed, steps, self._annealing)
        if parent is None:
            return LocalSearchTask(design, seed, steps)
        fixed, (violation, cost) = tuple(np.flatnonzero(design != parent.design).tolist()), parent.rank
        joint, to_beat = not fixed or self._rng.random() < _JOINT_SHARE, np.inf if violation else cost
        return LocalSearchTask(design, seed, steps, fixed, origin.greedy_sizing, joint, parent.design, to_beat)

    def adopt(self, designs: Designs, scores: Scores) -> None:
        """Let the best of another colony's designs into the pool."""
        ant = np.lexsort((scores.cost, scores.total_violation))[0]
        self._pool.add(designs[ant], (float(scores.total_violation[ant]), float(scores.cost[ant])))

    def tell(self, designs: Designs, scores: Scores) -> None:
        order = np.lexsort((scores.cost, scores.total_violation))
        for ant in order:
            rank, origin = (float(scores.total_violation[ant]), float(scores.cost[ant])), self._origins[ant]
            if origin.member is None or origin.parent is None:
                self._pool.add(designs[ant], rank)
            else:
                self._pool.offer(origin.member, origin.parent, designs[ant], rank)
        if self._pool.end_iteration(sum(origin.parent is not None for origin in self._origins[: len(designs)])):
            leaders = designs[order[:_DEPOSITING_ANTS]]
            trails.update(self._trails, self._parameters.rho, leaders, np.ones(len(leaders)), _TRAIL_FLOOR, np.inf)
        else:
            self._begin(self._pool.restarted())
        self.chances = trails.probabilities(self._trails, self._parameters.alpha, self._heuristic)
