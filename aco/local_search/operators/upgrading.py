"""Choosing the works for a town that exists: search on the steps that bind, and simulate the whole period to confirm.

A round searches the binding model of the incumbent, and simulates some designs from along the way in one batch. The
best of them is solved, which shows what binds in it, and the next round begins there.
"""

import numpy as np

from aco.arrays import Designs
from aco.local_search.linearisation import LinearisationParameters, search_model
from aco.local_search.operator import Operator, PerAnt
from aco.local_search.simulator import BindingModel
from aco.local_search.trajectory import Trajectory
from aco.local_search.upgrades import Changes, Upgrades, wider_mains, with_each
from aco.local_search.zones import cost_to_mend, cross_by_zones
from aco.parameters import Count, NonNegative, Positive, Share
from aco.scores import Scores
from aco.space import SearchSpace


class Upgrading(Operator, LinearisationParameters):
    stage, needs_whole_run = 55, True

    stops_when_feasible: PerAnt[bool] = False
    changes: PerAnt[Changes] = ()  # Of pipes, which the first round begins with.
    widened_zones: PerAnt[tuple[int, ...]] = ()  # Where it also begins with wider mains.
    rounds: Count = 6  # A design that is still infeasible then may take as many again.
    candidates: Count = 16  # The lanes of the batch solver.
    # For a metre of violation, in typical upgrades. It is low enough to leave alone what cannot be mended.
    penalty: Positive = 3.0
    most_penalty: Positive = 81.0
    risk: Positive = 0.3  # A candidate's violation counts for this share, since the next round mends it.
    stalling: Share = 0.7  # A repair is given up when two rounds leave this share of the violation.
    far_off: Positive = 15.0  # A candidate that misses by so many metres more than others is no guide.
    near_miss: Positive = 1.5  # In metres. A design that misses by less gets so many small changes tried:
    nudges: Count = 16
    hope: NonNegative = 1.0  # A repair goes on while it is no more than so many typical upgrades too dear.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        """A single moment is quick to solve, and the annealing does better on it."""
        return space.has_existing_pipes and bool(space.contingencies or space.has_periods)

    def allowance(self, space: SearchSpace) -> int:
        return self.rounds * (self.steps + self.candidates + self.nudges + 2)

    def run(self, trajectory: Trajectory) -> None:
        """Leave the best design as the incumbent."""
        model, penalty, parent = None, self.penalty, trajectory.task.parent
        if trajectory.cost_to_beat == np.inf and parent is not None:
            penalty *= self.penalty_growth**2  # Its parent's repair has failed at less.
        least_violations = [trajectory.best.rank[0]]
        for number in range(2 * self.rounds):
            was_feasible = trajectory.incumbent.feasible
            if was_feasible and (self.stops_when_feasible or number >= self.rounds):
                break
            if not (model := trajectory.binding_model(model)):
                break
            changes = (
                () if number else sum((wider_mains(trajectory, zone) for zone in self.widened_zones), self.changes)
            )
            found = search_model(trajectory, self, model, penalty, changes, must_pass=trajectory.cost_to_beat == np.inf)
            design, merit = self._best_candidate(trajectory, model, found, penalty)
            # A change of plan deserves a solve even if it is dearer on the whole, since it may gain in some zones.
            is_crossed = not number and parent is not None and trajectory.space.zones is not None
            hope = self.hope * trajectory.neighbourhood.typical_upgrade * (not (was_feasible and number))
            is_done = self.stops_when_feasible and trajectory.best.feasible
            if design is None or is_done or (merit > trajectory.cost_to_beat + hope and not is_crossed):
                break
            trajectory.require_budget()
            trajectory.accept(design)
            if is_crossed and parent is not None:
                cross_by_zones(trajectory, parent)
            if (
                0 < trajectory.incumbent.rank[0] < self.near_miss
                and trajectory.incumbent.cost < trajectory.cost_to_beat
            ):
                self._nudge(trajectory, model)
            if not (was_feasible or trajectory.incumbent.feasible):
                penalty = min(penalty * self.penalty_growth, self.most_penalty)
            least_violations.append(trajectory.best.rank[0])
            if number and least_violations[-1] > self.stalling * least_violations[-3]:
                break
        trajectory.incumbent = trajectory.best

    def _best_candidate(
        self, trajectory: Trajectory, model: BindingModel, found: list[Designs], penalty: float
    ) -> tuple[Designs | None, float]:
        """The one to go on from, with its cost and that of mending it. Another that is a new best is solved at once."""
        distinct = list({design.tobytes(): design for design in reversed(found)}.values())
        places = np.linspace(0, len(distinct) - 1, min(self.candidates, len(distinct))).round().astype(int)
        if not len(designs := trajectory.take_unseen((distinct[place] for place in places), self.candidates)):
            return None, np.inf
        scores = Scores.from_table(trajectory.estimate(model, designs))
        merits = scores.cost + cost_to_mend(trajectory, scores.total_violation, self.risk * penalty)
        merits[scores.total_violation > self.far_off + 3 * scores.total_violation.min()] = np.inf
        costs, chosen = np.where(scores.violation == 0, scores.cost, np.inf), int(merits.argmin())
        if costs.min() < min(trajectory.cost_to_beat, costs[chosen]):
            trajectory.visit(designs[costs.argmin()])
        return designs[chosen], float(merits[chosen])

    def _nudge(self, trajectory: Trajectory, model: BindingModel) -> None:
        """A near miss may rest on the very second at which a level switches a link. Any small change can mend that."""
        current, rng = trajectory.incumbent, trajectory.rng
        upgrades = Upgrades.of_incumbent(trajectory, self.points, self.narrows)
        harm = (-upgrades.margins.clip(min=0)[:, None] - upgrades.effects).max(axis=0, initial=0)
        reach = np.abs(upgrades.effects).clip(max=self.near_miss).sum(axis=0) * rng.standard_exponential(len(harm))
        prices = (upgrades.capital + upgrades.energy).ravel().clip(
            min=0
        ) + trajectory.neighbourhood.typical_upgrade / 10
        moves = np.flatnonzero(upgrades.is_open.ravel() & (harm < 0.01))
        points, options = upgrades.at(moves[np.argsort(-(reach / prices)[moves], kind="stable")[: self.nudges]])
        if len(designs := with_each(current.design, points, options)):
            scores = Scores.from_table(trajectory.estimate(model, designs))
            costs = np.where(scores.violation == 0, scores.cost, np.inf)
            if costs.min() < trajectory.cost_to_beat:
                trajectory.accept(designs[costs.argmin()])

    def preload(self, trajectory: Trajectory) -> None:
        if model := trajectory.binding_model(None):
            search_model(trajectory, self.model_copy(update={"steps": 1}), model, self.penalty)
