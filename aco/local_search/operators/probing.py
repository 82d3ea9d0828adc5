"""A local search on true scores, for limits, costs and objectives that no prediction knows of.

It scores single moves, which shows what each does to the true cost and objective. Then it scores sets of moves that
should gain by those differences, and that keep the limits which the prediction does know.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.local_search.move_sets import Moves, MoveSets
from aco.local_search.neighbourhood import region
from aco.local_search.trajectory import Solution, Trajectory, weighted_cost
from aco.parameters import Count
from aco.scores import Scores
from aco.space import SearchSpace


class Probing(MoveSets):
    stage, for_every_ant = 80, True

    evaluations: Count = 200  # Of one ant, which is enough for a few rounds.
    points: Count = 16  # Each has up to four moves, so a round on more would leave an ant too few rounds.
    solved: Count = 32  # The sets of moves in a round, which are one batch of the solver.

    @classmethod
    def supports(cls, space: SearchSpace) -> bool:
        return space.black_box

    def allowance(self, space: SearchSpace) -> int:
        return self.evaluations

    def run(self, trajectory: Trajectory) -> None:
        """Probe around the best design so far. On a front, then probe where the ant began, and what has joined it."""
        end, current, probed = trajectory.evaluations + self.evaluations, trajectory.incumbent, set[bytes]()
        known = dict[bytes, Floats]()
        while trajectory.evaluations < end:
            probed.add(current.design.tobytes())
            known[current.design.tobytes()] = current.solved.scores
            self._round(trajectory, current, known)
            scores = Scores.from_table(np.array([*known.values()]).T)
            best = [*known][np.lexsort((weighted_cost(scores, trajectory.weight), scores.total_violation))[0]]
            designs = [np.frombuffer(best, np.int16).copy()]
            if trajectory.front is not None:
                designs += [trajectory.task.design, *(design for design, _ in reversed(trajectory.joined))]
            if (design := next((each for each in designs if each.tobytes() not in probed), None)) is None:
                return
            current = trajectory.visit(design)

    def _round(self, trajectory: Trajectory, current: Solution, known: dict[bytes, Floats]) -> None:
        space, rng, design, own = trajectory.space, trajectory.rng, current.design, current.solved.scores
        points, options = self._moves(trajectory, design)
        tried = rng.permutation(np.flatnonzero(options != design[points]))
        singles = np.tile(design, (len(tried), 1))
        singles[np.arange(len(tried)), points[tried % len(points)]] = options.ravel()[tried]
        _score(trajectory, singles := space.mended(singles), known, len(singles))
        if not len(tried) or any(each.tobytes() not in known for each in singles):
            return
        table = np.array([known[each.tobytes()] - own for each in singles]).T
        differences = Scores.from_table(table)
        order = np.lexsort((weighted_cost(differences, trajectory.weight), differences.total_violation * own[1]))
        margins, effects = np.empty(0, np.float32), np.empty((0, options.size), np.float32)
        if space.pipes:  # A move that the prediction does not cover may mend any limit.
            margins, effects, _ = current.solved.predict(points, options)
            effects = np.where(np.tile(space.is_predicted[points], len(options)), effects, np.float32(1e9))
        tried, changes = tried[order], table[[0, -1]][:, order]  # On a front, the last row is the second objective.
        moves = Moves(points[tried % len(points)], options.ravel()[tried], changes, effects.T[tried], margins)

        def gain(changes: Floats) -> Floats:
            """A set that seems to gain much is likely to break a hidden limit, so all that gain have equal chances."""
            gains = not current.feasible or changes[0] < 0
            if trajectory.front is not None:
                gains = trajectory.front.gains(own[0] + changes[0], own[-1] + changes[1]) > 0
            return np.asarray(gains + rng.random(changes.shape[1]))

        sets = self.promising(design, moves, gain, self.checked_sets, rng)
        _score(trajectory, space.mended(sets), known, self.solved)

    def _moves(self, trajectory: Trajectory, design: Designs) -> tuple[Indices, Indices]:
        """Some points near the ant's own changes or a random place, and a column of four near options for each."""
        space, rng = trajectory.space, trajectory.rng
        anywhere = rng.permutation(space.points)[: self.points].tolist()
        nearby = region(space, [*rng.permutation(trajectory.fixed)[:2], anywhere[0]], self.points)
        points = np.sort(list(dict.fromkeys([*nearby, *anywhere]))[: self.points])
        distances = np.abs(np.arange(space.costs.shape[1]) - design[points, None]) * 1.0
        is_move = space.offered[points] & (distances > 0)
        distances = distances * space.is_ordered[points, None] + rng.random(distances.shape)
        nearest = np.argsort(np.where(is_move, distances, np.inf), axis=1)[:, np.arange(4) % is_move.shape[1]]
        return points, np.where(np.take_along_axis(is_move, nearest, 1), nearest, design[points, None]).T.copy()


def _score(trajectory: Trajectory, designs: Designs, known: dict[bytes, Floats], most: int) -> None:
    """Add the scores of up to `most` new designs to `known`. One evaluation is kept to solve the best of them."""
    trajectory.require_budget()
    new = {each.tobytes(): each for each in designs if each.tobytes() not in known}
    if due := list(new.values())[: min(most, trajectory.evaluations_left - 1)]:
        known.update(zip(new, trajectory.scores(np.array(due)).T, strict=False))
