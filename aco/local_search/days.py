"""The search of a long period by single days, which have fewer choices, and are far quicker to solve."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from aco.arrays import Designs
from aco.local_search.operator import Operator
from aco.local_search.trajectory import Trajectory
from aco.schedules import Cycle, alike_days_of, day_count
from aco.scores import Scores
from aco.space import SearchSpace

_BUDGET_SHARE = 0.9  # Of what is left. The rest is for the whole period.


class Days:
    """Cuts a design into one for each day. Those share all but their schedules."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self.alike = space, alike_days_of(space.choices)
        self.count = day_count(space.choices)
        # The steps that each group gets, as a share of those for a period of one day. A small group matters less.
        self.effort = np.sqrt([len(group) / self.count for group in self.alike])
        points = np.tile(np.arange(space.points), (self.count, 1))
        is_kept = np.ones(space.points, bool)
        for first, intervals, _ in space.schedules:
            length = intervals // self.count
            points[:, first : first + length] += length * np.arange(self.count)[:, None]
            is_kept[first + length : first + intervals] = False
        self._points = points[:, is_kept]  # By day: the point of the whole design that each of its own stands for.

    @property
    def points(self) -> int:
        """Of one day."""
        return len(self._points[0])

    def of(self, design: Designs) -> Designs:
        """A row for each day."""
        return design[self._points]

    def repeated(self, design: Designs, of_a_day: Designs, days: tuple[int, ...]) -> Designs:
        """The design with the schedules of one day on all of these. Where unlike days meet, it may need mending."""
        design = design.copy()
        design[self._points[list(days)]] = of_a_day
        return design

    def space(self, day: int) -> SearchSpace:
        """That of one day, which has an equal share of the starts, and whose energy counts for all the days."""
        whole, points, kinds = self._space, self._points[day], []
        for kind in whole.choices:
            own = replace(kind, points=np.flatnonzero(np.isin(points, kind.points)).tolist())
            if isinstance(own, Cycle):
                own = replace(own, max_starts=own.max_starts // self.count, alike_days=Cycle.alike_days)
            kinds.append(own)
        places = {point: place for place, point in enumerate(points.tolist())}
        neighbours = tuple(
            tuple(places[each] for each in whole.neighbours[point] if each in places) for point in places
        )
        return SearchSpace(
            whole.costs[points], whole.option_counts[points], whole.extents[points], neighbours, whole.contingencies,
            running_cost=whole.running_cost, kinds=tuple(kinds),
            energy_estimates=None if whole.energy_estimates is None else whole.energy_estimates[points] * self.count,
        )  # fmt: skip


def search_by_day(trajectory: Trajectory, operators: Callable[[float, bool], Iterable[Operator]]) -> bool:
    """Improve one day of each group, and repeat it on the others. Returns whether each of those days passes alone.

    `operators` gives those for a day, by its `effort` and by whether it is the hardest.
    """
    days, design, do_all_pass = Days(trajectory.space), trajectory.incumbent.design, True
    for place, group in enumerate(days.alike):
        share = _BUDGET_SHARE * days.effort[place] / days.effort[place:].sum()
        if share * trajectory.evaluations_left < days.count + 2 or trajectory.seconds_left() <= 0:
            break
        space = days.space(group[0])
        # It begins with the best of its own days and of those that have just been improved.
        known = space.mended(days.of(design)[[*group, *(earlier[0] for earlier in days.alike[:place])]])
        with trajectory.of_day(group[0], space, known[0], share) as day:
            if len(others := day.take_unseen(known, len(known))):
                scores = Scores.from_table(day.scores(others, confirm=False))
                day.visit(others[np.lexsort((scores.cost, scores.total_violation))[0]])
            for operator in operators(days.effort[place], place == 0):
                if operator.supports(space):
                    operator.run(day)
        design = days.repeated(design, day.result.design, group)
        do_all_pass &= bool(Scores.from_table(day.result.scores).violation == 0)
    if not trajectory.has_seen(design := trajectory.space.mended(design[None])[0]):
        trajectory.accept(design)
    return do_all_pass


def preload_days(trajectory: Trajectory) -> None:
    """Open the solvers of the hardest day. Those of the others use the same compiled code."""
    if (days := Days(trajectory.space)).count > 1:
        hardest = days.alike[0][0]
        design = days.of(trajectory.incumbent.design)[hardest]
        with trajectory.of_day(hardest, days.space(hardest), design, 1.0) as day:
            for confirm in (False, True):
                day.scores(design[None], confirm=confirm)
