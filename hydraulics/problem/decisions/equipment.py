"""The decisions on pumps, tanks and valves, which share one file."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.inputs.table import as_text_cell
from hydraulics.network.control_editing import drop_controls
from hydraulics.network.curves import curves_in
from hydraulics.network.editing import Points, add_curve, close_links, drop_statuses
from hydraulics.network.model import Network
from hydraulics.network.reading import patched_network
from hydraulics.network.source import Patch
from hydraulics.problem.decisions.bill import BillItem, csv_bytes
from hydraulics.problem.decisions.decision import Decision, Setting
from hydraulics.problem.decisions.equipment_file import COLUMNS, SCHEDULE, read_equipment
from hydraulics.problem.decisions.hardware import LEFT_OUT, Hardware, Option, Properties
from hydraulics.problem.decisions.interlocks import Interlock, find_interlocks
from hydraulics.problem.decisions.schedules import AsOperated, Schedule, as_operated
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import DAY, clock


class LeftOut(NamedTuple):
    """What a design does not build. These links stay closed, and no control or rule watches these tanks."""

    links: frozenset[int] = frozenset()
    tanks: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Equipment(Decision):
    """Its points are one for each piece of hardware, and then the intervals of each schedule in turn."""

    network: Network
    hardware: tuple[Hardware[Any], ...]
    schedules: tuple[Schedule, ...]
    out_of_service: tuple[int, ...] = ()  # The links that the load case of the schedules closes.
    file_name = "equipment.csv"

    def __post_init__(self) -> None:
        if len({(each.is_node, each.element) for each in self.hardware}) < len(self.hardware):
            raise ValueError("Two pieces of hardware change one element. Make them one, whose options combine theirs.")

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process takes the simulation of today's operation along, which is dear to repeat."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | ({"as_operated": self.as_operated} if self.schedules else {})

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

    def first_point(self, schedule: Schedule) -> int:
        return self.first_points[[each.link for each in self.schedules].index(schedule.link)]

    def write_interlocks(self, patch: Patch, options: Designs, scenario: Scenario) -> None:
        """Add the timed controls that make them follow the schedules in `options`."""
        closed = self.left_out(options).links.union(scenario.closed)
        for each in (each for each in self.interlocks if each.link not in closed):
            own = options[self.first_point(each.schedule) :][: each.schedule.intervals]
            lines = each.controls(own, scenario, pump_can_run=each.schedule.link not in closed)
            patch.add_section("CONTROLS", list(lines))

    @property
    def pumps(self) -> list[int]:
        """The links of those whose model or schedule is decided."""
        links = {*(each.element for each in self.hardware if not each.is_node), *(each.link for each in self.schedules)}
        return sorted(link for link in links if self.network.links.kind[link] == LinkType.PUMP)

    def chosen(self, options: Designs) -> list[tuple[Hardware[Any], Option[Any]]]:
        return [(each, each.options[option]) for each, option in zip(self.hardware, options, strict=False)]

    def scheduled(self, options: Designs) -> list[tuple[Schedule, Designs]]:
        """Each schedule with its own options, of one design or of a row for each of many."""
        pairs = zip(self.schedules, self.first_points, strict=True)
        return [(each, options[..., first : first + each.intervals]) for each, first in pairs]

    @cached_property
    def omissions(self) -> dict[tuple[int, int], LeftOut]:
        """For each point and option that leaves its element out, all that goes with it."""
        return {
            (point, place): LeftOut(frozenset(each.links(self.network)), frozenset([each.element] * each.is_node))
            for point, each in enumerate(self.hardware)
            for place, option in enumerate(each.options)
            if option.name == LEFT_OUT
        }

    def left_out(self, options: Designs | None) -> LeftOut:
        """For None, all that any design leaves out."""
        chosen = [each for (point, at), each in self.omissions.items() if options is None or options[point] == at]
        return LeftOut(*(frozenset[int]().union(*sets) for sets in zip(*chosen, strict=True)))

    def written_network(self, options: Designs) -> Network:
        """The user's file with this hardware in it, and with its pumps handed over to their schedules."""
        return self._written(Patch(self.network.source), options, self.left_out(options))

    def nth_options(self, place: int) -> Designs:
        """The option at this place for each piece of hardware, or its last one."""
        return np.minimum(self.option_counts[: len(self.hardware)] - 1, place).astype(np.int16)

    @cached_property
    def networks_by_option(self) -> list[Network]:
        """The network with all its hardware at the first option, then all at the second, and so on. None is left out.

        Each element follows one point, so these few hold every pump, tank and valve that any design has.
        The solvers open the first, which also has every curve that a setting names.
        """
        patches = [Patch(self.network.source) for _ in range(self.option_counts[: len(self.hardware)].max(initial=1))]
        for points, name in self._curve_names.items():
            add_curve(patches[0], name, points)
        return [self._written(patch, self.nth_options(place), LeftOut()) for place, patch in enumerate(patches)]

    def _written(self, patch: Patch, options: Designs, left_out: LeftOut) -> Network:
        scheduled, interlocked = [each.link for each in self.schedules], {each.link for each in self.interlocks}
        drop_statuses(patch, [self.network.links.ids[link] for link in scheduled])
        for each, option in self.chosen(options):
            if option.value is not None:
                each.write(patch, self.network, option.value)
        drop_controls(patch, self.network, {*left_out.links, *scheduled, *interlocked}, left_out.tanks)
        for schedule in self.schedules:
            schedule.prepare(patch, is_built=schedule.link not in left_out.links)
        close_links(patch, self.network, sorted(left_out.links))
        network = patched_network(self.network, patch)
        network.links.controlled[list(interlocked - left_out.links)] = True  # Their controls come with each schedule.
        return network

    @cached_property
    def _properties(self) -> list[list[Properties]]:
        """By point and option."""
        return [[each.properties(self.network, option.value) for option in each.options] for each in self.hardware]

    @cached_property
    def _curve_names(self) -> dict[Points, str]:
        values = (value for options in self._properties for each in options for value in each.values())
        curves = dict.fromkeys(value for value in values if isinstance(value, tuple) and value)
        return {points: f"option-{place}" for place, points in enumerate(curves, 1)}

    def patch(self, patch: Patch, options: Designs | None) -> None:
        """Write the schedules into a network that already has the hardware."""
        for schedule, own in () if options is None else self.scheduled(options):
            schedule.write(patch, own)

    def settings(self) -> Iterator[Setting]:
        # The toolkit counts curves from 1, in the order of the file, and takes 0 for none.
        curves = {
            points: place for place, points in enumerate(self._curve_names, len(curves_in(self.network.source)) + 1)
        }
        for point, (each, options) in enumerate(zip(self.hardware, self._properties, strict=True)):
            for key in dict.fromkeys(key for option in options for key in option):
                values = (option.get(key, np.nan) for option in options)
                numbers = [curves.get(value, 0) if isinstance(value, tuple) else value for value in values]
                yield Setting(*key, [each.name], np.array([point]), np.array([numbers], float))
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
        closed, period = self.left_out(options).links.union(self.out_of_service), self._period
        repeats = DAY // period if period and not DAY % period else 1
        span = period * repeats

        def when(time: int) -> str:
            # The clock shows the same at the end of whole days as at their start, and after no other span.
            day, rest = divmod((time if span % DAY else time % span) + self.network.times.start_clock, DAY)
            return f"day {day + 1}, " * (span > DAY) + clock(rest).zfill(5)

        return [
            (schedule.name, when(start), when(stop), (stop - start) / 3600, speed)
            for schedule, own in self.scheduled(options)
            if schedule.link not in closed
            for start, stop, speed in schedule.runs(np.tile(own, repeats))
        ]

    @property
    def repetition(self) -> str:
        """How often the runs of the timetable come round, if that is not after whole days."""
        return f"every {self._period / 3600:g} h" if self._period % DAY else ""

    @property
    def _period(self) -> int:
        return self.schedules[0].period if self.schedules else 0
