"""The moves of Markov chains, for every kind of choice."""

import numpy as np

from aco.arrays import Designs, Flags, Floats, Indices
from aco.choices import Choice
from aco.compiled import compiled
from aco.parameters import Count, NonNegative, Parameters, Persistence, Positive, Share
from aco.schedules import Cycle, alike_days_of, change, change_days, cross, mend, table_of
from aco.space import SearchSpace


class MoveParameters(Parameters):
    further_move: Persistence = 0.3  # The chance of one more move. Some only pay in pairs, as one pump for another.
    crossover: Share = 0.15  # The chance of taking schedules from another chain, in place of moves.
    tries: Count = 30  # To draw a move whose estimated energy is low enough. A draw costs far less than a solve.
    own_share: Share = 0.3  # The chains that try the `move` of a kind of choice, for each kind that has one.
    # How often each move of a schedule is drawn. The first keeps the volume that is pumped, and so most often passes.
    retiming: Positive = 0.35
    switching: NonNegative = 0.2
    sliding: NonNegative = 0.15
    trading: NonNegative = 0.1
    inserting: NonNegative = 0.2
    # How often a move in a long period is made on one day, on all the days like it, or on some days in a row, how often
    # a day is copied to the next few, and how often a move may reach from any day to any other.
    one_day: Positive = 0.45
    alike_days: NonNegative = 0.1
    days_in_a_row: NonNegative = 0.15
    copying: NonNegative = 0.1
    across_days: NonNegative = 0.2


class ChainMoves:
    def __init__(self, space: SearchSpace, keys: MoveParameters, *, only_schedules: bool = False) -> None:
        self._space, self._keys = space, keys
        self._own_moves = [kind.move for kind in space.choices if kind.move]
        self._needs_mending = any(type(kind).mend not in (Choice.mend, Cycle.mend) for kind in space.choices)
        self._schedules, predicted = table_of(space.choices), np.flatnonzero(space.is_predicted)
        # A group with many points gets more of the moves, but not in proportion. Schedules have more kinds of move.
        others = (0, 0) if only_schedules else (len(predicted), len(space.hardware))
        groups = np.cumsum(np.sqrt([*others, 4 * self._schedules[:, 1].sum()]))
        spans = np.cumsum([keys.one_day, keys.alike_days, keys.days_in_a_row, keys.copying, keys.across_days])
        pairs = sorted((day, group[0]) for group in alike_days_of(space.choices) for day in group)
        first_alike = np.array([first for _, first in pairs])
        moves = np.cumsum([keys.retiming, keys.switching, keys.sliding, keys.trading, keys.inserting])
        estimates = np.zeros(space.costs.shape) if space.energy_estimates is None else space.energy_estimates
        self._tables = (
            space.option_counts, space.is_ordered, predicted, space.hardware, self._schedules, groups / groups[-1],
            moves / moves[-1], first_alike, spans / spans[-1], estimates,
        )  # fmt: skip

    def propose(self, designs: Designs, most_energy: Floats, rng: np.random.Generator) -> Designs:
        """Each design after one move or a few. One that should add more than its `most_energy` is drawn again."""
        keys = self._keys
        proposed = _propose(designs, most_energy, *self._tables, keys.tries, keys.crossover, keys.further_move, rng)
        for move in self._own_moves:
            for row in np.flatnonzero(rng.random(len(designs)) < keys.own_share):
                proposed[row] = designs[row]
                move(proposed[row], rng)
        return self._space.mended(proposed) if self._own_moves or self._needs_mending else proposed

    def preload(self) -> None:
        design, rng = self._space.strongest, np.random.default_rng(0)
        cross(design, design, self._schedules, rng)  # The colony calls it too.
        self.propose(design[None], np.ones(1), rng)


@compiled
def _propose(
    designs: Designs, most_energy: Floats, counts: Indices, is_ordered: Flags, predicted: Indices,
    hardware: Indices, schedules: Indices, group_shares: Floats, schedule_shares: Floats, first_alike: Indices,
    span_shares: Floats, estimates: Floats, tries: int, crossover: float, further_move: float, rng: np.random.Generator,
) -> Designs:  # fmt: skip
    proposed = designs.copy()
    for row, design in enumerate(proposed):
        for _ in range(tries):
            design[:] = designs[row]
            moves_on = rng.random() >= crossover
            if not moves_on:
                cross(design, designs[int(rng.random() * len(designs))], schedules, rng)
            while moves_on:
                group = rng.random()
                if group >= group_shares[1]:
                    _change(design, schedules, counts, schedule_shares, first_alike, span_shares, rng)
                else:
                    _step(design, predicted if group < group_shares[0] else hardware, counts, is_ordered, rng)
                moves_on = rng.random() < further_move
            mend(design, schedules)
            added, differs = 0.0, False
            for point, before in enumerate(designs[row]):
                added += estimates[point, design[point]] - estimates[point, before]
                differs |= design[point] != before
            if differs and added <= most_energy[row]:
                break
    return proposed


@compiled
def _change(
    design: Designs, schedules: Indices, counts: Indices, shares: Floats, first_alike: Indices, span_shares: Floats,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Move the schedules. `first_alike` holds for each day the first that is like it."""
    count = len(first_alike)
    span = rng.random() if count > 1 else 1.0
    if span >= span_shares[3]:
        change(design, schedules, counts, shares, rng)
        return
    days, taken = np.full(count, int(rng.random() * count)), 1
    if span >= span_shares[0]:
        step, most = 1 if rng.random() < 0.5 else count - 1, 2 + int(rng.random() * (count - 1))
        for distance in range(1, count):
            day = (days[0] + step * distance) % count
            if (first_alike[day] == first_alike[days[0]]) if span < span_shares[1] else taken < most:
                days[taken], taken = day, taken + 1
    change_days(design, schedules, counts, shares, days[:taken], span >= span_shares[2], count, rng)


@compiled
def _step(design: Designs, points: Indices, counts: Indices, is_ordered: Flags, rng: np.random.Generator) -> None:
    """Move one of the points. An ordered one takes a step up or down, and each longer step is a quarter as likely."""
    point = points[int(rng.random() * len(points))]
    if is_ordered[point]:
        steps = 1 - int(np.log2(1 - rng.random()) / 2)
        design[point] = min(max(design[point] + (steps if rng.random() < 0.5 else -steps), 0), counts[point] - 1)
    else:
        design[point] = int(rng.random() * counts[point])
