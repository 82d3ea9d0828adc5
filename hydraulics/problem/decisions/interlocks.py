"""Links that the file's controls switch together with a pump, such as its bypass. They follow its schedule too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Designs, Flags
from hydraulics.epanet.codes import LinkType
from hydraulics.network.fields import NUMBER, is_keyword
from hydraulics.network.model import Network
from hydraulics.network.rule_actions import LINK
from hydraulics.network.rules import rules_in
from hydraulics.network.source import quoted
from hydraulics.problem.decisions.schedules import Schedule
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import DAY, clock

_Trigger = tuple[int, int, float]  # A control's kind, its node and its level or time.


@dataclass(frozen=True)
class Interlock:
    link: int
    schedule: Schedule
    opens_with_pump: bool  # As a discharge valve does. A bypass closes.

    @property
    def name(self) -> str:
        return self.schedule.network.links.ids[self.link]

    def is_open(self, *, pump_can_run: bool) -> Flags:
        """For each option of the schedule."""
        return np.asarray(((np.array(self.schedule.speeds) > 0) & pump_can_run) == self.opens_with_pump)

    def controls(self, options: Designs, scenario: Scenario, *, pump_can_run: bool) -> Iterator[str]:
        """The lines of [CONTROLS] that make it follow these options through a scenario."""
        schedule, is_open = self.schedule, self.is_open(pump_can_run=pump_can_run)[options]

        def order(time: int) -> str:
            opens = is_open[(scenario.start + time) // schedule.every % schedule.intervals]
            return f"LINK {quoted(self.name)} {'OPEN' if opens else 'CLOSED'}"

        yield f"{order(0)} AT TIME 0 ;it follows the schedule of pump {schedule.name}"
        # A control by the clock comes round every day, as the pump's pattern does in a longer simulation.
        is_daily, start_clock = not DAY % schedule.period, schedule.network.times.start_clock
        end = DAY if is_daily and scenario.duration else scenario.duration
        for time in range(schedule.every, end + 1, schedule.every):
            if order(time) != order(time - schedule.every):
                when = f"CLOCKTIME {clock((start_clock + time) % DAY)}" if is_daily else f"TIME {clock(time)}"
                yield f"{order(time)} AT {when}"


def find_interlocks(network: Network, schedules: Sequence[Schedule]) -> Iterator[Interlock]:
    """The pipes and valves that are opened and closed on just the conditions that start and stop one pump."""
    orders = _orders(network)
    in_rules = {words[LINK] for rule in rules_in(network.source) for _, words in rule.actions}
    for link, own in orders.items():
        if network.links.kind[link] == LinkType.PUMP or network.links.ids[link] in in_rules:
            continue
        opposite = {trigger: not opens for trigger, opens in own.items()}
        pumps = [each for each in schedules if orders.get(each.link) in (own, opposite)]
        if set(own.values()) == {True, False} and len(pumps) == 1:
            yield Interlock(link, pumps[0], opens_with_pump=orders[pumps[0].link] == own)


def _orders(network: Network) -> dict[int, dict[_Trigger, bool | None]]:
    """For each link, whether each of its controls opens it. None for one that gives a valve a setting."""
    orders: dict[int, dict[_Trigger, bool | None]] = {}
    for control, (_, words) in zip(network.controls, network.source.entries("CONTROLS"), strict=True):
        opens: bool | None = is_keyword(words[2], "OPEN")
        if NUMBER.fullmatch(words[2]):
            opens = float(words[2]) > 0 if network.links.kind[control.link] <= LinkType.PUMP else None
        if control.enabled:
            orders.setdefault(control.link, {})[control.kind, control.node, control.level] = opens
    return orders
