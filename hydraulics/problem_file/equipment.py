"""The `decisions` of a problem file that are on pumps, tanks and valves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from hydraulics.arrays import Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError, listing
from hydraulics.inputs.names import Names
from hydraulics.inputs.numbers import parse_time, parse_typed
from hydraulics.network.fields import word_at
from hydraulics.network.model import Network
from hydraulics.network.speeds import speed_as_filed
from hydraulics.network.tanks import DIAMETER, VOLUME_CURVE
from hydraulics.problem.decisions.equipment import Equipment
from hydraulics.problem.decisions.hardware import (
    AS_FILED,
    LEFT_OUT,
    Hardware,
    Option,
    PumpModel,
    PumpModels,
    TankSizes,
    ValveSettings,
)
from hydraulics.problem.decisions.schedules import Schedule
from hydraulics.problem.scenarios import Case
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import ModelEntry, PumpsEntry, ScheduleEntry, TanksEntry, ValvesEntry
from hydraulics.problem_file.values import converted, percentage
from hydraulics.units import LENGTHS, clock, tidy

_MOST_INTERVALS, _FASTEST = 10_000, 3.0
# EPANET refuses a curve of three points that bends more sharply than this power of the flow.
_STEEPEST_POWER = 20


def load_equipment(
    entries: Sequence[object], case: Case | None, doubled: Indices, context: Context
) -> Equipment | None:
    """`case` is the one that schedules are made for, and `doubled` lists the links that may get a duplicate."""
    network, at, period = context.network, context.document.at, case.duration if case else 0
    hardware, schedules = list[Hardware[Any]](), list[Schedule]()
    for place, entry in enumerate(entries):
        with at("decisions", place):
            if isinstance(entry, PumpsEntry):
                with at("decisions", place, "pumps"):
                    pumps = _selected(network, "pump", entry.pumps)
                if not (entry.schedule or entry.models or entry.optional):
                    raise InputError("needs a `schedule`, or `models` to choose from.")
                hardware += _pump_models(entry, place, pumps, context) if entry.models or entry.optional else ()
                with at("decisions", place, "schedule"):
                    schedules += [_schedule(entry.schedule, pump, period, context) for pump in pumps if entry.schedule]
            elif isinstance(entry, TanksEntry):
                hardware += _tank_sizes(entry, place, doubled, context)
            elif isinstance(entry, ValvesEntry):
                hardware += _valve_settings(entry, place, context)
            names = [f"the {each.kind} {each.name}" for each in hardware]
            names += [f"the schedule of {each.name}" for each in schedules]
            if again := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
                raise InputError(f"an earlier decision already covers {listing(again)}.")
    if not (hardware or schedules):
        return None
    return Equipment(network, tuple(hardware), tuple(schedules), case.closed if case else ())


def _selected(network: Network, kind: str, patterns: list[str]) -> list[int]:
    nodes, links = network.nodes, network.links
    of_links = np.where(links.is_pipe, "pipe", np.where(links.kind == LinkType.PUMP, "pump", "valve"))
    of_nodes = np.where(nodes.is_tank, "tank", "reservoir").astype(object)
    of_nodes[: nodes.junction_count] = "junction"
    kinds = dict(zip(*((nodes.ids, of_nodes) if kind == "tank" else (links.ids, of_links)), strict=True))
    own = {name: place for place, name in enumerate(kinds) if kinds[name] == kind}
    if other := next((name for name in patterns if kinds.get(name, kind) != kind), None):
        hint = f"The {kind}s are {listing(list(own))}." if own else f"The network has no {kind}."
        raise InputError(f"{other} is a {kinds[other]}, not a {kind}. {hint}")
    if not (own and patterns):
        raise InputError(f"names no {kind}." if own else f"the network has no {kind}.")
    is_all = len(patterns) == 1 and patterns[0].lower() == "all" and patterns[0] not in own
    return list(own.values()) if is_all else Names(kind, own).select(patterns)


def _options(offered: list[Option[Any]], *, optional: bool) -> tuple[Option[Any], ...]:
    options = (*[Option[Any](LEFT_OUT, 0.0)] * optional, *(offered or [Option[Any](AS_FILED, 0.0)]))
    names = [option.name.casefold() for option in options]
    if LEFT_OUT in names[optional:]:
        raise InputError(f"the name '{LEFT_OUT}' stands for leaving it out. Use `optional: true`, or another name.")
    if again := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"offers '{again}' twice. Keep one.")
    return options


def _pump_models(entry: PumpsEntry, place: int, links: list[int], context: Context) -> Iterator[PumpModels]:
    models = []
    for number, model in enumerate(entry.models):
        with context.document.at("decisions", place, "models", number):
            models.append(Option(model.name, context.money(model.price), _model(model, context.network)))
    for pump in (pump for pump in context.network.pumps if pump.link in links):
        order = np.argsort([_strength(option.value or PumpModel.of(pump)) for option in models], kind="stable")
        options = _options([models[number] for number in order], optional=entry.optional)
        yield PumpModels(context.network.links.ids[pump.link], pump.link, options)


def _strength(model: PumpModel) -> float:
    """The head at which its curve begins. A pump of constant power has no curve, and can lift any head."""
    return model.curve[0][1] * (4 / 3 if len(model.curve) == 1 else 1) if model.curve else np.inf


def _model(entry: ModelEntry, network: Network) -> PumpModel | None:
    """None for one with no curve, which is the file's own pump."""
    units = network.units
    if entry.curve is None:
        if entry.efficiency:
            raise InputError("has an `efficiency`, but no `curve`. A model with neither is the file's own pump.")
        return None
    curve = tuple((converted(flow, units.flow), converted(head, units.head)) for flow, head in entry.curve)
    if not curve or min(map(min, curve)) < 0 or not (curve[-1][0] and curve[0][1]):
        raise InputError("its `curve` needs flows and heads above 0, as in [[20 L/s, 30 m]].")
    for (before, after), typed in zip(pairwise(curve), entry.curve[1:], strict=True):
        if after[0] <= before[0]:
            raise InputError(f"the flows of its `curve` must rise, and {typed[0]} does not.")
        if after[1] >= before[1]:
            raise InputError(f"its `curve` rises or is level at {typed[0]}. A pump's head must fall with its flow.")
    if len(curve) == 3 and not curve[0][0]:
        (_, shutoff), middle, last = curve
        if math.log((shutoff - last[1]) / (shutoff - middle[1])) > _STEEPEST_POWER * math.log(last[0] / middle[0]):
            raise InputError("its `curve` bends too sharply for EPANET to fit. Give it a fourth point.")
    efficiency = tuple(
        (converted(flow, units.flow) if flow else curve[-1][0], tidy(100 * percentage(share)))
        for flow, share in entry.efficiency
    )
    if any(after[0] <= before[0] for before, after in pairwise(efficiency)):
        raise InputError("the flows of its `efficiency` must rise.")
    if efficiency and not any(share for _, share in efficiency):
        raise InputError("its `efficiency` must be above 0%.")
    return PumpModel(curve, efficiency)


def _schedule(entry: ScheduleEntry, link: int, period: int, context: Context) -> Schedule:
    network, every = context.network, parse_time(entry.every)
    if not period:
        raise InputError("needs a load case with a `duration`, such as 24 h, and with no fires or outages.")
    if period % every:
        raise InputError(f"`every: {entry.every}` does not divide the period of {clock(period)} h.")
    if period // every > _MOST_INTERVALS:
        raise InputError(f"has more than the limit of {_MOST_INTERVALS:,} intervals. Use a longer `every`.")
    speeds = (0.0, speed_as_filed(network, network.pump_at(link))) if entry.speeds is None else _speeds(entry.speeds)
    if entry.speeds is None and speeds[-1] != 1:
        name = network.links.ids[link]
        context.notes.append(f"When it is on, {name} runs at a speed of {speeds[-1]:g}, as in {network.name}.")
    max_starts = entry.max_starts and min(entry.max_starts, period // every)  # No more can occur.
    return Schedule(network, link, every, period // every, speeds, max_starts)


def _speeds(texts: list[str]) -> tuple[float, ...]:
    typed = [parse_typed(speed) for speed in texts]
    speeds = sorted({tidy(each.value / (100 if each.unit == "%" else 1)) for each in typed})
    if len(speeds) < 2 or not 0 <= speeds[0] <= speeds[-1] <= _FASTEST or {each.unit for each in typed} - {"", "%"}:
        raise InputError("`speeds` must be two or more shares of the pump's own speed, as in [0, 0.8, 1].")
    return tuple(speeds)


def _tank_sizes(entry: TanksEntry, place: int, doubled: Indices, context: Context) -> Iterator[TankSizes]:
    network, units, sizes = context.network, context.network.units, list[Option[float]]()
    with context.document.at("decisions", place, "tanks"):
        tanks = _selected(network, "tank", entry.tanks)
    if not (entry.sizes or entry.optional):
        raise InputError("needs `sizes` to choose from.")
    for number, size in enumerate(entry.sizes):
        with context.document.at("decisions", place, "sizes", number):
            diameter = tidy(converted(size.diameter, units.diameter) * LENGTHS[units.diameter_unit] / units.metres)
            if diameter <= 0:
                raise InputError("its diameter must be above 0.")
            sizes.append(Option(size.diameter, context.money(size.price), diameter))
    options = _options(sorted(sizes, key=lambda option: option.value or 0), optional=entry.optional)
    for tank in (TankSizes(network.nodes.ids[tank], tank, _with_own_shape(options, tank, context)) for tank in tanks):
        if entry.optional and (twinned := [network.links.ids[link] for link in tank.links(network) if link in doubled]):
            raise InputError(f"a duplicate of {listing(twinned)} would join {tank.name} if left out. Allow none.")
        yield tank


def _with_own_shape(options: tuple[Option[float], ...], tank: int, context: Context) -> tuple[Option[float], ...]:
    """The size that stands for the tank as it is keeps its volume curve. Any other is a cylinder."""
    network, name = context.network, context.network.nodes.ids[tank]
    words = network.source.words(network.source.node_lines[name])
    if (curve := word_at(words, VOLUME_CURVE)) in ("", "*"):
        return options

    def is_as_filed(option: Option[float]) -> bool:
        own = float(words[DIAMETER]), network.nodes.tank_diameter[tank]  # EPANET works the second out from the curve.
        return not option.price and any(math.isclose(option.value or 0, each, rel_tol=0.01) for each in own)

    if cylinders := [option for option in options if option.value and not is_as_filed(option)]:
        is_free = any(not option.price for option in cylinders)
        context.notes.append(
            f"{'Warning: ' * is_free}{name} has the volume curve {curve}, but becomes a cylinder at a size of "
            f"{listing([option.name for option in cylinders])}. A size of {words[DIAMETER]} "
            f"{network.units.length_unit} at a price of 0 is the tank as it stands, with that curve."
        )
    return tuple(replace(option, value=None) if is_as_filed(option) else option for option in options)


def _valve_settings(entry: ValvesEntry, place: int, context: Context) -> Iterator[ValveSettings]:
    network = context.network
    with context.document.at("decisions", place, "valves"):
        valves = _selected(network, "valve", entry.valves)
    for valve in valves:
        kind, name = LinkType(network.links.kind[valve]), network.links.ids[valve]
        with context.document.at("decisions", place, "settings"):
            offered = [Option(typed, 0.0, _setting(typed, kind, name, network)) for typed in entry.settings]
            # The strongest lets most water through.
            opens_as_it_rises = kind in (LinkType.PRV, LinkType.FCV, LinkType.PCV)
            offered.sort(key=lambda option: option.value or 0, reverse=not opens_as_it_rises)
            yield ValveSettings(name, valve, _options(offered, optional=False))


def _setting(typed: str, kind: LinkType, name: str, network: Network) -> float:
    if kind is LinkType.GPV:
        raise InputError(f"{name} is a GPV, which has a curve and no setting.")
    if kind is LinkType.FCV:
        value = converted(typed, network.units.flow)
    elif kind is LinkType.PCV:
        value = 100 * percentage(typed)
    elif kind is not LinkType.TCV:
        value = converted(typed, network.units.head) / network.links.head_per_setting
    elif (value := parse_typed(typed).value) >= 0 and parse_typed(typed).unit:
        raise InputError(f"{name} is a TCV, whose setting is a loss coefficient with no unit.")
    if value < 0:
        raise InputError(f"{typed} is below 0.")
    return float(f"{value:.10g}")
