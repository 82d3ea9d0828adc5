"""A pump's schedule: a decision point for each interval of a period, whose options are its speeds.

It is written as a speed pattern, which every version of EPANET runs alike, and which repeats in a longer simulation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.corrections import open_corrected
from hydraulics.epanet.project import EpanetError
from hydraulics.network.editing import pattern_lines, set_pump_keywords, unused_name
from hydraulics.network.model import Network
from hydraulics.network.source import Patch, number
from hydraulics.problem.decisions.decision import Setting

START_WEIGHT = 1.0  # What a start too many counts as, in metres of head.


@dataclass(frozen=True)
class Schedule:
    network: Network
    link: int
    every: int  # In seconds. The network's pattern step divides it.
    intervals: int
    speeds: tuple[float, ...]  # Rising.
    max_starts: int | None

    @property
    def name(self) -> str:
        return self.network.links.ids[self.link]

    @property
    def period(self) -> int:
        return self.intervals * self.every

    @property
    def _pattern(self) -> str:
        return unused_name(self.network.source, "PATTERNS", f"schedule-{self.link + 1}")

    @property
    def _interval_of_factor(self) -> Indices:
        times = self.network.times
        moments = np.arange(0, self.period, times.pattern_step) - times.pattern_start
        return moments // self.every % self.intervals

    def choice(self, option: int) -> str:
        speed = self.speeds[option]
        return "off" if not speed else "on" if self.speeds == (0, speed) else f"{speed:g}"

    def starts(self, options: Designs) -> Indices:
        """Of one schedule, or of a row for each of many. The period is a circle."""
        is_on = np.take(self.speeds, options) > 0
        return np.asarray((is_on & ~np.roll(is_on, 1, axis=-1)).sum(axis=-1))

    def runs(self, options: Designs) -> Iterator[tuple[int, int, float]]:
        """When each stretch at one speed begins and ends, and that speed. One may run on beyond the period's end."""
        changes = np.flatnonzero(options != np.roll(options, 1)).tolist() or [0]
        for first, end in zip(changes, [*changes[1:], changes[0] + len(options)], strict=True):
            if speed := self.speeds[options[first]]:
                yield first * self.every, end * self.every, speed

    def prepare(self, patch: Patch, *, is_built: bool) -> None:
        """Give the pump its pattern, at top speed throughout."""
        factors = [number(self.speeds[-1])] * len(self._interval_of_factor)
        patch.add_section("PATTERNS", [f";Schedule of pump {self.name}", *pattern_lines(self._pattern, factors)])
        if is_built:
            set_pump_keywords(patch, self.name, "SPEED PATTern", ["PATTERN", self._pattern])

    def write(self, patch: Patch, options: Designs) -> None:
        """Into a network that has been prepared."""
        lines = pattern_lines(self._pattern, [number(self.speeds[each]) for each in options[self._interval_of_factor]])
        name = self._pattern
        positions = (position for position, words in patch.source.entries("PATTERNS") if words[0] == name)
        for position, line in zip(positions, lines, strict=True):
            patch.rewrite(position, line.split())

    def settings(self, first_point: int) -> Iterator[Setting]:
        name, speeds = self._pattern, np.array([self.speeds])
        for period, interval in enumerate(self._interval_of_factor.tolist(), 1):
            yield Setting("pattern", period, [name], np.array([first_point + interval]), speeds)


class AsOperated(NamedTuple):
    """A period under the file's own controls."""

    options: list[Designs]  # Of each schedule: the speeds that are nearest to each interval's mean.
    mean_step: float  # In seconds.


def as_operated(schedules: Sequence[Schedule]) -> AsOperated:
    network, period = schedules[0].network, schedules[0].period
    times, speeds = list[int](), list[Floats]()
    with open_corrected(network.source.to_bytes()) as project:
        project.set_time(codes.DURATION, period)
        project.set_time(codes.REPORTSTEP, network.times.report_step_for(period))
        try:
            for time, _ in project.steps():
                is_on = project.link_values(codes.PUMP_STATE) != codes.STATE_SHUT
                times.append(time)
                speeds.append(project.link_values(codes.SETTING) * is_on)
        except EpanetError:
            times, speeds = times or [0], speeds or [np.ones(project.link_count)]
    ends, found = np.array([*times, max(period, times[-1]) + 1]), []
    for schedule in schedules:
        so_far = np.append(0, np.cumsum(np.diff(ends) * [each[schedule.link] for each in speeds]))
        means = np.diff(np.interp(np.arange(0, period + 1, schedule.every), ends, so_far)) / schedule.every
        found.append(np.abs(means[:, None] + 1e-9 - schedule.speeds).argmin(axis=1).astype(np.int16))
    return AsOperated(found, float(ends[-1]) / len(times))
