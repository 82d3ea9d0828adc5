"""The `cases` of a problem file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hydraulics import ceilings
from hydraulics.arrays import Flags, Floats
from hydraulics.errors import InputError
from hydraulics.inputs.names import Names
from hydraulics.inputs.numbers import is_number, parse_typed
from hydraulics.inputs.pressures import read_pressures
from hydraulics.network.model import Network
from hydraulics.problem.decisions.pipe_options import Choices
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import Limit
from hydraulics.problem.limits.physical import physical_limits
from hydraulics.problem.limits.service import MaxPressure, MaxVelocity, MinPressure, TankLevel, UnservedDemand
from hydraulics.problem.scenarios import Case
from hydraulics.problem.supply import highest_heads, usable_links
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import CaseEntry
from hydraulics.units import PressureUnit, clock, seconds

_TABLE_FILE = re.compile(r"\.(csv|tsv|txt|xlsx|xlsm|xls)$", re.IGNORECASE)
Value = TypeVar("Value")


def names_a_file(limit: str) -> bool:
    return bool(_TABLE_FILE.search(limit)) or (not is_number(limit) and "/" in limit)


def load_cases(entries: Sequence[CaseEntry], choices: Choices, context: Context) -> tuple[Case, ...]:
    cases: dict[str, Case] = {}
    for place, entry in enumerate(entries):
        with context.document.at("cases", place):
            case = _case(entry, place, choices, context)
            if cases.setdefault(case.name, case) is not case:
                raise InputError(f"an earlier case is also called '{case.name}'. Rename one.")
    return tuple(cases.values())


def _case(entry: CaseEntry, place: int, choices: Choices, context: Context) -> Case:
    network = context.network
    junctions = network.nodes.junction_count
    at = context.document.at
    with at("cases", place, "at"):
        start = _moment(entry.at or "start", network)
    with at("cases", place, "duration"):
        duration = _duration(entry, network)
    with at("cases", place, "demand_multiplier"):
        multiplier = parse_typed(entry.demand_multiplier or "1")
        if multiplier.value <= 0 or multiplier.unit:
            raise InputError("must be a plain number above 0.")
    with at("cases", place, "demand"):
        demand = _by_element(entry.demand, network.junction_names, network.units.flow)
    with at("cases", place, "extra_demand"):
        extra_demand = _by_element(entry.extra_demand, network.junction_names, network.units.flow)
    with at("cases", place, "closed"):
        closed = tuple(network.link_names.select(entry.closed))
    if not (entry.min_pressure or entry.max_pressure or entry.max_velocity):
        raise InputError("sets no limit. Give it a `min_pressure`.")

    drawing = network.has_demand
    for junction, flow in demand.items():
        drawing[junction] = flow > 0
    drawing[[junction for junction, flow in extra_demand.items() if flow > 0]] = True
    covered = drawing if entry.nodes == "demand" else np.ones(junctions, bool)
    if not covered.any():
        raise InputError("has `nodes: demand`, but no junction has a demand. Use `nodes: all`.")
    name = entry.name or f"case {place + 1}"
    case = Case(name, start, duration, multiplier.value, demand, extra_demand, closed, Limits(network, ()))
    served = drawing if duration else case.demand_at(network) > 0
    stated = Limits(network, tuple(_limits(entry, place, covered, served, context)))
    highest = highest_heads(network, case, usable_links(network, choices, closed))
    physical = physical_limits(network, stated.supplied, highest, entry.allow)
    return replace(case, limits=Limits(network, (*stated.each, *physical)))


def _limits(entry: CaseEntry, place: int, covered: Flags, served: Flags, context: Context) -> Iterator[Limit]:
    network, at = context.network, context.document.at
    with at("cases", place, "min_pressure"):
        yield MinPressure(*_pressures(entry.min_pressure, "min", covered, context))
    yield UnservedDemand(np.where(served, network.demands.required_pressure, -np.inf))
    with at("cases", place, "max_pressure"):
        yield MaxPressure(*_pressures(entry.max_pressure, "max", covered, context))
    with at("cases", place, "max_velocity"):
        yield MaxVelocity(_velocities(entry.max_velocity, network))
    yield TankLevel(np.where(network.nodes.is_tank & entry.tanks_recover, 0.0, -np.inf))


def _time(text: str) -> int:
    if parts := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?h)?", text.strip()):
        time = int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0)
    else:
        typed = parse_typed(text)
        time = seconds(typed.value, typed.unit)
    if not 0 <= time <= ceilings.DURATION_SECONDS:
        raise InputError(f"must lie between 0 and the limit of {ceilings.DURATION_SECONDS // 86_400} days.")
    return time


def _moment(text: str, network: Network) -> int:
    if text.lower() == "start":
        return 0
    if text.lower() == "peak":
        return network.peak_time
    if not text.strip()[:1].isdigit() or text.lower().endswith(("am", "pm")):
        raise InputError(f"'{text}' is not a moment. Use start, peak, or a time since the start, as in 18 h.")
    return _time(text)


def _duration(entry: CaseEntry, network: Network) -> int:
    if entry.duration is None:
        if entry.tanks_recover:
            raise InputError("is needed, since `tanks_recover` applies to an extended period.")
        return 0
    if (entry.at or "start").lower() != "start":
        raise InputError("an extended period begins at the start of the file's simulation. Remove `at` or `duration`.")
    duration = _time(clock(network.times.duration) if entry.duration.lower() == "file" else entry.duration)
    if entry.tanks_recover and not duration:
        raise InputError("is 0, so no tank can move. Give a time such as 24 h, or remove `tanks_recover`.")
    return duration


def _converted(text: str, convert: Callable[[float, str], Value]) -> Value:
    quantity = parse_typed(text)
    return convert(quantity.value, quantity.unit)


def _by_element(values: dict[str, str], names: Names, convert: Callable[[float, str], Value]) -> dict[int, Value]:
    """A value for each element named. An ID wins over a pattern, and a later pattern over an earlier."""
    ordered = sorted(values, key=lambda pattern: not re.search(r"[*?]", pattern))
    return {index: _converted(values[pattern], convert) for pattern in ordered for index in names.select([pattern])}


def _taken(values: dict[str, str], key: str, names: Names) -> str | None:
    """Remove a key that is not an ID from the values, and return its value."""
    typed = next((name for name in values if name == key or (name.lower() == key and name not in names)), None)
    return None if typed is None else values.pop(typed)


def _pressures(
    given: dict[str, str], bound: str, covered: Flags, context: Context
) -> tuple[Floats, dict[int, PressureUnit]]:
    """Each junction's limit as a head, and the unit that it was typed in."""
    network, values = context.network, dict(given)
    names, units = network.junction_names, network.units
    default, file = _taken(values, "default", names), _taken(values, "file", names)
    if default is not None and file is None and names_a_file(default):
        default, file = None, default
    limits = (
        {} if default is None else dict.fromkeys(np.flatnonzero(covered).tolist(), _converted(default, units.pressure))
    )
    limits |= {} if file is None else read_pressures(context.file(file), bound, names, units)
    limits |= _by_element(values, names, units.pressure)
    heads = np.full(len(covered), -np.inf if bound == "min" else np.inf)
    heads[list(limits)] = [head for head, _ in limits.values()]
    return heads, {junction: unit for junction, (_, unit) in limits.items() if unit.name != units.length_unit}


def _velocities(given: dict[str, str], network: Network) -> Floats:
    values = dict(given)
    limits = np.full(len(network.links.ids), np.inf)
    if (default := _taken(values, "default", network.pipe_names)) is not None:
        limits[network.links.is_pipe] = _converted(default, network.units.velocity)
    for link, limit in _by_element(values, network.pipe_names, network.units.velocity).items():
        limits[link] = limit
    if (limits <= 0).any():
        raise InputError("must be above 0.")
    return limits
