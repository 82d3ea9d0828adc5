"""Pareto local search: solve the neighbours that are predicted to join the front, and go on from those that do."""

from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Floats, Indices, Singles
from aco.front import Front
from aco.local_search.descent import window
from aco.local_search.neighbourhood import Neighbourhood, shifted_district
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory
from aco.scores import Scores

# Besides every single move, this many sets of moves are drawn. A few of the most promising are solved.
_SETS, _LARGEST_SET, _PROMISING, _SOLVED = 3000, 4, 256, 31
# Neighbours that match may be worth more together than any prediction of single moves shows. So these are just solved.
_DISTRICTS = 12


class _Moves(NamedTuple):
    """By rising reduced cost, and then one that does nothing."""

    points: Indices
    options: Indices
    changes: Floats  # In the cost and in the second objective, as two rows.
    effects: Singles  # By move and limit.
    margins: Singles


def explore(trajectory: Trajectory, neighbourhood: Neighbourhood) -> None:
    """Begin at the incumbent."""
    assert trajectory.front is not None
    end, pending = trajectory.evaluations + trajectory.task.exploration, list[Designs]()
    design, solved = trajectory.incumbent.design, trajectory.incumbent.solved
    points = window(trajectory, neighbourhood.window)
    while True:
        moves = _predict(trajectory, neighbourhood, points, design, solved)
        sets = _promising(moves, trajectory.front, Scores.from_table(solved.scores), trajectory.rng)
        designs = np.tile(np.append(design, np.int16(0)), (len(sets), 1))
        designs[np.arange(len(sets))[:, None], moves.points[sets]] = moves.options[sets]
        districts = [shifted_district(trajectory.space, design, trajectory.rng) for _ in range(_DISTRICTS)]
        unseen = {each.tobytes(): each for each in (*districts, *designs[:, :-1]) if not trajectory.has_seen(each)}
        if unseen:
            pending += list(trajectory.offer_to_front(np.array(list(unseen.values())[:_SOLVED])))
        if not pending or trajectory.evaluations >= end:
            return
        trajectory.require_budget()
        solved = trajectory.solve(design := pending.pop(trajectory.rng.integers(len(pending))))


def _predict(
    trajectory: Trajectory, neighbourhood: Neighbourhood, points: Indices, design: Designs, solved: SolvedDesign
) -> _Moves:
    options, costs = neighbourhood.options(design, points), trajectory.space.costs
    margins, effects, allowed = solved.predict(points, options)
    extra_cost = costs[points, options] - costs[points, design[points]]
    changes = np.array([extra_cost.ravel(), solved.hidden_costs(points, options, 1.0).ravel()])
    moves = np.flatnonzero((options != design[points]).ravel() & allowed)
    moves = moves[np.argsort(changes[0, moves] + trajectory.task.price * changes[1, moves], kind="stable")]
    return _Moves(
        np.append(points[moves % len(points)], len(design)), np.append(options.ravel()[moves], 0),
        np.pad(changes[:, moves], ((0, 0), (0, 1))), np.pad(effects.T[moves], ((0, 1), (0, 0))), margins,
    )  # fmt: skip


def _promising(moves: _Moves, front: Front, scores: Scores, rng: np.random.Generator) -> Indices:
    """Rows of moves that should keep the limits, with the greatest predicted gain on the front first."""
    count = len(moves.points) - 1
    if not count:
        return np.empty((0, _LARGEST_SET), np.int64)
    # Moves with a low reduced cost stay near the front, so they are drawn most.
    sets = ((count + 1) ** rng.random((count + _SETS, _LARGEST_SET))).astype(np.int64) - 1
    sets[:count, 0], sets[:count, 1:] = np.arange(count), count
    sets[count:][rng.integers(2, _LARGEST_SET + 1, (_SETS, 1)) <= np.arange(_LARGEST_SET)] = count
    points = moves.points[sets]
    for later in range(1, _LARGEST_SET):
        sets[(points[:, :later] == points[:, later, None]).any(axis=1), later] = count
    costs, values = moves.changes[:, sets].sum(axis=2)
    gains = front.gains(scores.cost + costs, scores.other_objectives[0] + values)
    # A set that saves much seems to gain much, but seldom keeps the limits. One limit's check rules out most.
    for limit in np.argsort(moves.margins)[:3]:
        gains[moves.margins[limit] + moves.effects[:, limit][sets].sum(axis=1) < 0] = -np.inf
    best = np.argsort(-gains, kind="stable")[:_PROMISING]
    passes = (moves.margins + moves.effects[sets[best]].sum(axis=1) >= 0).all(axis=1)
    return np.asarray(sets[best[passes]][: 2 * _SOLVED])
