"""The decisions on pumps, tanks and valves, which share one file."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.inputs.table import as_text_cell
from hydraulics.network.control_editing import drop_controls
from hydraulics.network.editing import close_links, drop_statuses
from hydraulics.network.model import Network
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.bill import BillItem, csv_bytes
from hydraulics.problem.decisions.decision import Decision, Setting
from hydraulics.problem.decisions.equipment_file import COLUMNS, SCHEDULE, read_equipment
from hydraulics.problem.decisions.hardware import LEFT_OUT, Hardware, Option, PumpModels, TankSizes
from hydraulics.problem.decisions.interlocks import Interlock, find_interlocks
from hydraulics.problem.decisions.schedules import AsOperated, Schedule, as_operated
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import clock

_DAY = 86_400


@dataclass(frozen=True, eq=False)
class Equipment(Decision):
    """Its points are one for each piece of hardware, and then the intervals of each schedule in turn."""

    network: Network
    hardware: tuple[Hardware[Any], ...]
    schedules: tuple[Schedule, ...]
    out_of_service: tuple[int, ...] = ()  # The links that the load case of the schedules closes.
    file_name = "equipment.csv"

    @cached_property
    def option_counts(self) -> Indices:
        of_schedules = (len(each.speeds) for each in self.schedules for _ in range(each.intervals))
        return np.array([*(len(each.options) for each in self.hardware), *of_schedules])

    @cached_property
    def costs(self) -> Floats:
        costs = np.zeros((len(self.option_counts), self.option_counts.max()))
        for row, each in zip(costs, self.hardware, strict=False):
            row[:], row[: len(each.options)] = each.options[-1].price, [option.price for option in each.options]
        return costs

    @cached_property
    def first_points(self) -> list[int]:
        """Of each schedule."""
        return list(accumulate((each.intervals for each in self.schedules), initial=len(self.hardware)))[:-1]

    @cached_property
    def as_operated(self) -> AsOperated:
        return as_operated(self.schedules)

    @cached_property
    def interlocks(self) -> tuple[Interlock, ...]:
        return tuple(find_interlocks(self.network, self.schedules))

    def interlocks_in(self, closed: Collection[int]) -> Iterator[tuple[Interlock, int, bool]]:
        """Those that act while these links are closed, with their first point and whether their pump can run."""
        first_points = {each.link: first for each, first in zip(self.schedules, self.first_points, strict=True)}
        for each in self.interlocks:
            if each.link not in closed:
                yield each, first_points[each.schedule.link], each.schedule.link not in closed

    def write_interlocks(self, patch: Patch, options: Designs, scenario: Scenario) -> None:
        """Add the timed controls that make them follow the schedules in `options`."""
        for each, first, pump_can_run in self.interlocks_in({*scenario.closed, *self.left_out(options)}):
            own = options[first : first + each.schedule.intervals]
            patch.add_section("CONTROLS", list(each.controls(own, scenario, pump_can_run=pump_can_run)))

    @property
    def pumps(self) -> list[int]:
        """The links of those whose model or schedule is decided."""
        of_models = (each.element for each in self.hardware if isinstance(each, PumpModels))
        return sorted({*of_models, *(each.link for each in self.schedules)})

    def chosen(self, options: Designs) -> list[tuple[Hardware[Any], Option[Any]]]:
        return [(each, each.options[option]) for each, option in zip(self.hardware, options, strict=False)]

    def scheduled(self, options: Designs) -> list[tuple[Schedule, Designs]]:
        """Each schedule with its own options, of one design or of a row for each of many."""
        pairs = zip(self.schedules, self.first_points, strict=True)
        return [(each, options[..., first : first + each.intervals]) for each, first in pairs]

    def left_out(self, options: Designs) -> list[int]:
        """The links that are closed for it."""
        absent = (each for each, option in self.chosen(options) if option.name == LEFT_OUT)
        return sorted({link for each in absent for link in each.links(self.network)})

    def absent_tanks(self, options: Designs) -> list[int]:
        absent = (each for each, option in self.chosen(options) if option.name == LEFT_OUT)
        return [each.element for each in absent if isinstance(each, TankSizes)]

    def rebuild(self, patch: Patch, options: Designs) -> None:
        """Write the hardware into the user's network, and hand the pumps over to their schedules."""
        closed, scheduled = self.left_out(options), [each.link for each in self.schedules]
        replaced = {*closed, *scheduled, *(each.link for each in self.interlocks)}
        drop_controls(patch, self.network, replaced, self.absent_tanks(options))
        drop_statuses(patch, [self.network.links.ids[link] for link in scheduled])
        for each, option in self.chosen(options):
            if option.value is not None:
                each.write(patch, self.network, option.value)
        for schedule in self.schedules:
            schedule.prepare(patch, is_built=schedule.link not in closed)
        close_links(patch, self.network, closed)

    def patch(self, patch: Patch, options: Designs | None) -> None:
        """Write the schedules into a network that has been rebuilt."""
        for schedule, own in () if options is None else self.scheduled(options):
            schedule.write(patch, own)

    def settings(self) -> Iterator[Setting]:
        for schedule, first in zip(self.schedules, self.first_points, strict=True):
            yield from schedule.settings(first)

    def as_built(self) -> Designs:
        hardware = np.array([each.as_built(self.network) for each in self.hardware], np.int16)
        return np.concatenate([hardware, *(self.as_operated.options if self.schedules else ())])

    def excess_starts(self, options: Designs) -> Iterator[tuple[Schedule, Indices]]:
        for schedule, own in self.scheduled(options):
            if schedule.max_starts is not None:
                yield schedule, np.maximum(schedule.starts(own) - schedule.max_starts, 0)

    def bill(self, options: Designs) -> list[BillItem]:
        chosen = self.chosen(options)
        return [BillItem(f"{each.kind} {each.name}: {option.name}", 0, 0, 0, option.price) for each, option in chosen]

    def to_csv(self, options: Designs) -> bytes:
        rows = [(each.kind, each.name, "", option.name, f"{option.price:.2f}") for each, option in self.chosen(options)]
        for each, own in self.scheduled(options):
            rows += [(SCHEDULE, each.name, clock(at * each.every), each.choice(own[at]), "") for at in range(len(own))]
        return csv_bytes([COLUMNS, *([as_text_cell(cell) for cell in row] for row in rows)])

    def read(self, path: Path, *, fill: bool) -> Designs:
        options = read_equipment(self.hardware, self.schedules, path, fill=fill)
        return np.where(options < 0, self.as_built(), options) if (options < 0).any() else options

    def timetable(self, options: Designs) -> list[tuple[str, str, str, float, float]]:
        """For an operator: each pump's runs, with the clock times of their start and stop, their hours and speed.

        A period that divides a day is repeated to fill one.
        """
        closed, period = {*self.left_out(options), *self.out_of_service}, self._period
        repeats = _DAY // period if period and not _DAY % period else 1
        span = period * repeats

        def when(time: int) -> str:
            # The clock shows the same at the end of whole days as at their start, and after no other span.
            day, rest = divmod((time if span % _DAY else time % span) + self.network.times.start_clock, _DAY)
            return f"day {day + 1}, " * (span > _DAY) + clock(rest).zfill(5)

        return [
            (schedule.name, when(start), when(stop), (stop - start) / 3600, speed)
            for schedule, own in self.scheduled(options)
            if schedule.link not in closed
            for start, stop, speed in schedule.runs(np.tile(own, repeats))
        ]

    @property
    def repetition(self) -> str:
        """How often the runs of the timetable come round, if that is not after whole days."""
        return f"every {self._period / 3600:g} h" if self._period % _DAY else ""

    @property
    def _period(self) -> int:
        return self.schedules[0].period if self.schedules else 0
