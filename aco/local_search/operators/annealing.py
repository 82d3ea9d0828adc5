"""Simulated annealing on an augmented Lagrangian.

Where many limits bind, hardly a move keeps them all, and a descent stalls far from the best layout. Here the design
may break limits. Each limit has a Lagrange multiplier, which rises while it is broken and decays while it is not.
The temperature falls and the penalties stiffen, and a last quench makes the design feasible.
"""

from aco.local_search.operator import Operator, PerAnt, geometric
from aco.local_search.trajectory import Trajectory
from aco.local_search.walks import Heat, SurrogateWalk, Walk, WalkParameters
from aco.parameters import Count, Positive, Share
from aco.space import SearchSpace


class Annealing(Operator, WalkParameters):
    stage, needs_whole_run = 50, True

    steps: PerAnt[int] = 100
    temperature: PerAnt[float] = 0.12
    last_temperature: Positive = 0.02  # So low that hardly a move is made that does not pay.
    first_smoothing: Positive = 24.0  # In metres. At first nearly every limit is felt, which evens out the margins.
    last_smoothing: Positive = 0.7  # At the end only those that bind are.
    first_floor: Positive = 0.006  # No multiplier falls below the floor. It rises, so that no limit is forgotten.
    last_floor: Positive = 0.4
    budget_share: Share = 0.7  # Of what is left, for the cooling on the surrogate, and then for the quench.
    reserve: Count = 30  # True solves are too dear for such a share. So many are kept for the quench and the descent.
    # The steps between true solves. They double while the surrogate is right to a share of the smoothing, or halve.
    first_interval: Count = 25
    shortest_interval: Count = 10
    longest_interval: Count = 400
    agreement: Positive = 0.3
    quench_steps: Count = 80  # The most. The quench ends at its first feasible design.
    weakening_share: Share = 0.3  # Among thousands of savings some always break a limit, so they end this early in it.
    denials: Count = 6  # If true solves reject so many of its feasible designs, the descent must do the rest.
    inaccuracy: Positive = 0.05  # A denial by fewer metres is the solver's noise, which the walk then keeps clear of.

    def allowance(self, space: SearchSpace) -> int:
        """Steps that are undone count twice, and the true solves between steps count too."""
        return 2 * self.steps + 4 * self.reserve

    def run(self, trajectory: Trajectory) -> None:
        walk = self._walk(trajectory)
        if isinstance(walk, SurrogateWalk):
            self._cool_on_surrogate(trajectory, walk)
        else:
            for progress in trajectory.progress(self.steps, reserve=self.reserve):
                walk.solve(heat := self._heat(progress))
                walk.move(heat)
        self._quench(trajectory, walk)

    def _walk(self, trajectory: Trajectory) -> Walk:
        surrogate = trajectory.incumbent.solved.surrogate()
        return SurrogateWalk(trajectory, self, surrogate) if surrogate else Walk(trajectory, self)

    def _heat(self, progress: float) -> Heat:
        return Heat(
            geometric(self.temperature, self.last_temperature, progress),
            geometric(self.first_smoothing, self.last_smoothing, progress),
            geometric(self.first_floor, self.last_floor, progress),
        )

    def _cool_on_surrogate(self, trajectory: Trajectory, walk: Walk) -> None:
        interval = due = self.first_interval
        for progress in trajectory.progress(self.steps, self.budget_share):
            walk.solve(heat := self._heat(progress))
            if not (due := due - 1):
                if abs(walk.confirm(heat) - walk.violation) < self.agreement * heat.smoothing:
                    due = interval = min(2 * interval, self.longest_interval)
                else:
                    due = interval = max(interval // 2, self.shortest_interval)
                walk.solve(heat)
            walk.move(heat)

    def _quench(self, trajectory: Trajectory, walk: Walk) -> None:
        """Go on cooling until a true solve finds the design feasible."""
        denials = 0
        for progress in trajectory.progress(self.quench_steps, self.budget_share):
            walk.solve(heat := self._heat(1 + progress))
            if not walk.violation:
                violation, denials = walk.confirm(heat), denials + 1
                if not violation or denials == self.denials:
                    return
                walk.clearance += 2 * violation * (violation < self.inaccuracy)
                walk.solve(heat)
            walk.move(heat, may_weaken=progress < self.weakening_share)
        walk.confirm(self._heat(1))

    def preload(self, trajectory: Trajectory) -> None:
        walk = self._walk(trajectory)
        walk.solve(self._heat(0))
        walk.move(self._heat(0))
