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

    links: Indices  # In the solver's own numbering.
    first_point: Indices  # Of the schedule, in a design.
    every: Indices
    intervals: Indices
    is_open: Flags  # By the schedule's option.
    start: int  # Of the scenario.


def interlocks_of(problem: Problem, scenario: Scenario, link_places: Indices) -> Interlocks:
    equipment, pipes = problem.equipment, len(problem.choices.option_counts)
    acting = list(equipment.interlocks_in(problem.closed_links(scenario))) if equipment else []
    columns, is_open = np.zeros((4, len(acting)), np.int64), np.zeros((len(acting), problem.costs.shape[1]), bool)
    for row, (interlock, first_point, pump_can_run) in enumerate(acting):
        schedule = interlock.schedule
        columns[:, row] = link_places[interlock.link], pipes + first_point, schedule.every, schedule.intervals
        is_open[row, : len(schedule.speeds)] = interlock.is_open(pump_can_run=pump_can_run)
    return Interlocks(columns[0], columns[1], columns[2], columns[3], is_open, scenario.start)


@inner
def new_status(interlocks: Interlocks, row: int, design: Designs, time: int) -> int:
    """1 if the link opens at this time, 0 if it closes, and else `UNCHANGED`."""
    first, count = interlocks.first_point[row], interlocks.intervals[row]
    interval, into_it = divmod(interlocks.start + time, interlocks.every[row])
    now = interlocks.is_open[row, design[first + interval % count]]
    before = interlocks.is_open[row, design[first + (interval - 1) % count]]
    return (1 if now else 0) if time == 0 or (into_it == 0 and now != before) else UNCHANGED
