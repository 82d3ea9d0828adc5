"""A local search on true scores, for limits, costs and objectives that no prediction knows of.

It scores single moves, which shows what each does to the true cost and objective. Then it scores sets of moves that
should gain by those differences, and that keep the limits which the prediction does know.
"""

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.local_search.move_sets import Moves, MoveSets
from aco.local_search.neighbourhood import region
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory, weighted_cost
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
        """Go on from each better design. On a front, go on after that from the others that have joined it."""
        end, known, probed = trajectory.evaluations + self.evaluations, dict[bytes, Floats](), set[bytes]()
        design, solved = trajectory.incumbent.design, trajectory.incumbent.solved
        while trajectory.evaluations < end:
            probed.add(design.tobytes())
            known[design.tobytes()] = solved.scores
            self._round(trajectory, design, solved, known)
            scores = Scores.from_table(np.array([*known.values()]).T)
            ranks = weighted_cost(scores, trajectory.weight), scores.total_violation
            best = [*known][np.lexsort(ranks)[0]]
            waiting = [each for each, _ in trajectory.joined if each.tobytes() not in probed]
            if best in probed and not waiting:
                return
            design = waiting[-1] if best in probed else np.frombuffer(best, np.int16).copy()
            solved = trajectory.visit(design).solved

    def _round(self, trajectory: Trajectory, design: Designs, solved: SolvedDesign, known: dict[bytes, Floats]) -> None:
        space, rng, own = trajectory.space, trajectory.rng, Scores.from_table(solved.scores)
        points, options = self._moves(trajectory, design)
        tried = rng.permutation(np.flatnonzero(options != design[points]))
        singles = np.tile(design, (len(tried), 1))
        singles[np.arange(len(tried)), points[tried % len(points)]] = options.ravel()[tried]
        singles = space.mended(singles)
        _score(trajectory, singles, known, len(singles))
        if not len(tried) or any(each.tobytes() not in known for each in singles):
            return
        table = np.array([known[each.tobytes()] for each in singles]).T - solved.scores[:, None]
        differences = Scores.from_table(table)
        relief = differences.total_violation * (own.violation > 0)
        order = np.lexsort((weighted_cost(differences, trajectory.weight), relief))
        changes = np.array([differences.cost, table[-1]])[:, order]
        margins, effects = _predicted(space, solved, points, options)
        tried = tried[order]
        moves = Moves(points[tried % len(points)], options.ravel()[tried], changes, effects[tried], margins)

        def gain(changes: Floats) -> Floats:
            """A set that seems to gain much is likely to break a hidden limit, so all that gain have equal chances."""
            gains = own.violation > 0 or changes[0] + trajectory.weight * changes[1] < 0
            if trajectory.front is not None:
                gains |= trajectory.front.gains(own.cost + changes[0], own.other_objectives[0] + changes[1]) > 0
            return np.asarray(gains + rng.random(changes.shape[1]))

        _score(
            trajectory, space.mended(self.promising(design, moves, gain, self.checked_sets, rng)), known, self.solved
        )

    def _moves(self, trajectory: Trajectory, design: Designs) -> tuple[Indices, Indices]:
        """Some points around the ant's own changes, and a column of four options for each."""
        space, rng = trajectory.space, trajectory.rng
        seeds = [*rng.permutation(trajectory.fixed)[:2], *rng.permutation(space.points)[: self.points]]
        nearby = region(space, seeds[:3], self.points)
        points = np.sort(list(dict.fromkeys([*nearby, *seeds]))[: self.points])
        counts, steps = space.option_counts[points], np.array([[-1], [-2], [1], [2]])
        is_ordered = space.where(lambda kind: kind.is_ordered)[points]
        options = np.where(is_ordered, design[points] + steps, rng.integers(counts, size=(4, len(points))))
        return points, np.where((options >= 0) & (options < counts), options, design[points])


def _predicted(space: SearchSpace, solved: SolvedDesign, points: Indices, options: Indices) -> tuple[Singles, Singles]:
    """The known limits' margins, and each move's row of effects. A move that is not predicted may mend any limit."""
    if not space.pipes:
        return np.empty(0, np.float32), np.empty((options.size, 0), np.float32)
    margins, effects, _ = solved.predict(points, options)
    return margins, np.where(np.tile(space.is_predicted[points], len(options)), effects, np.float32(1e9)).T


def _score(trajectory: Trajectory, designs: Designs, known: dict[bytes, Floats], most: int) -> None:
    """Add the scores of up to `most` new designs to `known`. One evaluation is kept to solve the best of them."""
    trajectory.require_budget()
    new = {each.tobytes(): each for each in designs if each.tobytes() not in known}
    if due := list(new.values())[: min(most, trajectory.evaluations_left - 1)]:
        known.update(zip(new, trajectory.scores(np.array(due)).T, strict=False))
