"""How the solvers switch a link with a pump's schedule, just as the timed controls of an exported design do."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Indices
from hydraulics.compiled import inner
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario

UNCHANGED = -1


class Interlocks(NamedTuple):
    """A row for each link that follows a schedule."""

    links: Indices  # In the solver's own numbering, as the pumps are.
    pumps: Indices
    first_point: Indices  # Of the schedule, in a design.
    every: Indices
    intervals: Indices
    is_open: Flags  # By row, by whether the pump is built, and by the schedule's option.
    start: int  # Of the scenario.


def interlocks_of(problem: Problem, scenario: Scenario, link_places: Indices) -> Interlocks:
    equipment, pipes = problem.equipment, len(problem.choices.option_counts)
    acting = [each for each in equipment.interlocks if each.link not in scenario.closed] if equipment else []
    columns, is_open = np.zeros((5, len(acting)), np.int64), np.zeros((len(acting), 2, problem.costs.shape[1]), bool)
    for row, each in enumerate(acting):
        assert equipment is not None
        schedule, first_point = each.schedule, pipes + equipment.first_point(each.schedule)
        columns[:, row] = *link_places[[each.link, schedule.link]], first_point, schedule.every, schedule.intervals
        can_run = False, schedule.link not in scenario.closed
        is_open[row, :, : len(schedule.speeds)] = [each.is_open(pump_can_run=either) for either in can_run]
    return Interlocks._make([*columns, is_open, scenario.start])


@inner
def new_status(interlocks: Interlocks, row: int, design: Designs, time: int, has_pump: bool) -> int:
    """1 if the link opens at this time, 0 if it closes, and else `UNCHANGED`."""
    first, count, built = interlocks.first_point[row], interlocks.intervals[row], 1 if has_pump else 0
    interval, seconds_into_it = divmod(interlocks.start + time, interlocks.every[row])
    now = interlocks.is_open[row, built, design[first + interval % count]]
    before = interlocks.is_open[row, built, design[first + (interval - 1) % count]]
    return (1 if now else 0) if time == 0 or (seconds_into_it == 0 and now != before) else UNCHANGED
