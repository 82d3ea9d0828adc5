"""The `cases` of a problem file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError
from hydraulics.inputs.junction_values import read_pressures
from hydraulics.inputs.names import Names
from hydraulics.inputs.numbers import parse_time, parse_typed
from hydraulics.network.model import Network
from hydraulics.problem.decisions.equipment import Equipment
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import Limit
from hydraulics.problem.limits.physical import PumpStalled, physical_limits, waiver_of
from hydraulics.problem.limits.service import (
    MaxGradient,
    MaxPressure,
    MaxVelocity,
    MinPressure,
    TankLevel,
    UnservedDemand,
)
from hydraulics.problem.scenarios import Case
from hydraulics.problem.supply import highest_heads, usable_links
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.contingencies import load_contingencies
from hydraulics.problem_file.schema import CaseEntry
from hydraulics.problem_file.values import Convert, by_element, by_junction, with_default
from hydraulics.units import PressureUnit, clock

_STALL_IN_AN_OUTAGE = "An outage can do that to any pump, so give it a switch that stops it at no flow."


def load_cases(entries: Sequence[CaseEntry], doubled: Indices, context: Context) -> tuple[Case, ...]:
    """`doubled` lists the links that may get a duplicate."""
    cases: dict[str, Case] = {}
    for place, entry in enumerate(entries):
        with context.document.at("cases", place):
            case = _case(entry, place, doubled, context)
            if cases.setdefault(case.name, case) is not case:
                raise InputError(f"an earlier case is also called '{case.name}'. Rename one.")
    return tuple(cases.values())


def with_equipment(entries: Sequence[CaseEntry], cases: Sequence[Case], equipment: Equipment) -> tuple[Case, ...]:
    """The cases with what deciding on pumps asks of them: none may stall, and a schedule must hold at a fine step."""

    def adapted(entry: CaseEntry, case: Case) -> Case:
        if equipment.pumps:
            # No choice of pump or schedule keeps water moving while the rising main is out of service.
            waiver = waiver_of(PumpStalled.kind, entry.allow) if entry.outage is None else _STALL_IN_AN_OUTAGE
            case = case.with_limit(PumpStalled.of(equipment.network, equipment.pumps, waiver))
        return case.with_fine_steps() if equipment.schedules else case

    return tuple(map(adapted, entries, cases))


def _case(entry: CaseEntry, place: int, doubled: Indices, context: Context) -> Case:
    network, case = context.network, _conditions(entry, place, context)
    if not (entry.min_pressure or entry.max_pressure or entry.max_velocity or entry.max_gradient):
        raise InputError("sets no limit. Give it a `min_pressure`.")
    drawing = network.has_demand
    for junction, flow in case.demand.items():
        drawing[junction] = flow > 0
    drawing[[junction for junction, flow in case.extra_demand.items() if flow > 0]] = True
    covered = drawing if entry.nodes == "demand" else np.ones(len(drawing), bool)
    if not covered.any():
        raise InputError("has `nodes: demand`, but no junction has a demand. Use `nodes: all`.")
    served = drawing if case.duration else case.demand_at(network) > 0
    highest = highest_heads(network, case, usable_links(network, doubled, case.closed))
    with context.document.at("cases", place, "max_runout"):
        runout = _runout(entry.max_runout, network)

    def limits(burning: Flags) -> Limits:
        stated = Limits(network, tuple(_limits(entry, place, covered | burning, served | burning, context)))
        physical = physical_limits(network, stated.supplied, highest, runout, entry.allow)
        return Limits(network, (*stated.each, *physical))

    burning = np.zeros(len(covered), bool)
    case = replace(case, limits=limits(burning))
    if (contingencies := load_contingencies(entry, place, case, covered, doubled, context)) is None:
        return case
    burning[[fire.junction for fire in contingencies.fires]] = True
    return replace(case, contingencies=contingencies, fire_limits=limits(burning))


def _conditions(entry: CaseEntry, place: int, context: Context) -> Case:
    """The case without its limits and its contingencies."""
    network, at = context.network, context.document.at
    with at("cases", place, "at"):
        start = _moment(entry.at or "start", network)
    with at("cases", place, "duration"):
        duration = _duration(entry, network)
    with at("cases", place, "step"):
        step = None if entry.step is None else parse_time(entry.step)
        if step is not None and not (duration and step >= 10):
            raise InputError(
                "must be 10 s or more." if duration else "applies to an extended period. Give a `duration`."
            )
    with at("cases", place, "demand_multiplier"):
        multiplier = parse_typed(entry.demand_multiplier or "1")
        if multiplier.value <= 0 or multiplier.unit:
            raise InputError("must be a plain number above 0.")
    with at("cases", place, "demand"):
        demand = by_element(entry.demand, network.junction_names, network.units.flow)
    with at("cases", place, "extra_demand"):
        extra_demand = by_element(entry.extra_demand, network.junction_names, network.units.flow)
    with at("cases", place, "closed"):
        closed = tuple(network.link_names.select(entry.closed))
    with at("cases", place, "tank_fill"):
        tank_heads = _tank_heads(entry.tank_fill, network) if entry.tank_fill else {}
    return Case(
        entry.name or f"case {place + 1}", start, duration, multiplier.value, demand, extra_demand, closed,
        Limits(network, ()), step=step, tank_heads=tank_heads, draws_in_full=bool(entry.fire_flow),
    )  # fmt: skip


def _limits(entry: CaseEntry, place: int, covered: Flags, served: Flags, context: Context) -> Iterator[Limit]:
    network, at = context.network, context.document.at
    with at("cases", place, "min_pressure"):
        yield MinPressure(*_pressures(entry.min_pressure, "min", covered, context))
    # Under a fire all demand is drawn in full, so a pressure-driven file's Required Pressure is no limit.
    yield UnservedDemand(np.where(served, 0.0 if entry.fire_flow else network.demands.required_pressure, -np.inf))
    with at("cases", place, "max_pressure"):
        yield MaxPressure(*_pressures(entry.max_pressure, "max", covered, context))
    with at("cases", place, "max_velocity"):
        yield MaxVelocity(_per_pipe(entry.max_velocity, network, network.units.velocity))
    with at("cases", place, "max_gradient"):
        yield MaxGradient(_per_pipe(entry.max_gradient, network, network.units.gradient))
    with at("cases", place, "max_tank_drop"):
        yield TankLevel(_least_gains(entry, network))


def _least_gains(entry: CaseEntry, network: Network) -> Floats:
    def drop(value: float, unit: str) -> float:
        if value < 0:
            raise InputError("cannot be negative. It is how far below its start a tank may end.")
        return network.units.length(value, unit)

    gains = np.where(network.nodes.is_tank & entry.tanks_recover, 0.0, -np.inf)
    drops = _per_tank(entry.max_tank_drop, network, drop) if entry.max_tank_drop else {}
    gains[list(drops)] = [0.0 - each for each in drops.values()]
    return gains


def _runout(given: dict[str, str], network: Network) -> Floats:
    def share(value: float, unit: str) -> float:
        if unit != "%" or value < 0:
            raise InputError("must be a share of the flow at the end of the pump's curve, such as 10%.")
        return value / 100

    if given and not network.pumps:
        raise InputError("needs a pump, and the network has none. Remove the key.")
    names = Names("pump", {network.links.ids[pump.link]: pump.link for pump in network.pumps})
    shares, beyond = (
        with_default(given, network.links.kind == LinkType.PUMP, names, share),
        np.zeros(len(network.links.ids)),
    )
    beyond[list(shares)] = list(shares.values())
    return beyond


def _per_tank(given: dict[str, str], network: Network, convert: Convert[float]) -> dict[int, float]:
    nodes = network.nodes
    if not nodes.is_tank.any():
        raise InputError("needs a tank, and the network has none. Remove the key.")
    names = Names("tank", {nodes.ids[tank]: tank for tank in np.flatnonzero(nodes.is_tank).tolist()})
    return with_default(given, nodes.is_tank, names, convert)


def _moment(text: str, network: Network) -> int:
    if text.lower() == "start":
        return 0
    if text.lower() == "peak":
        return network.peak_time
    if not text.strip()[:1].isdigit() or text.lower().endswith(("am", "pm")):
        raise InputError(f"'{text}' is not a moment. Use start, peak, or a time since the start, as in 18 h.")
    return parse_time(text)


def _duration(entry: CaseEntry, network: Network) -> int:
    on_tanks = "tanks_recover" if entry.tanks_recover else "max_tank_drop" if entry.max_tank_drop else None
    if entry.duration is None:
        if on_tanks:
            raise InputError(f"is needed, since `{on_tanks}` applies to an extended period.")
        return 0
    if (entry.at or "start").lower() != "start":
        raise InputError("an extended period begins at the start of the file's simulation. Remove `at` or `duration`.")
    duration = parse_time(clock(network.times.duration) if entry.duration.lower() == "file" else entry.duration)
    if on_tanks and not duration:
        raise InputError(f"is 0, so no tank can move. Give a time such as 24 h, or remove `{on_tanks}`.")
    return duration


def _tank_heads(given: dict[str, str], network: Network) -> dict[int, float]:
    def share(value: float, unit: str) -> float:
        if unit != "%" or not 0 <= value <= 100:
            raise InputError("must be a share of the tank's working range, from 0% to 100%.")
        return value / 100

    nodes, fills = network.nodes, _per_tank(given, network, share)
    return {
        tank: (1 - fill) * nodes.lowest_head[tank] + fill * nodes.highest_head[tank] for tank, fill in fills.items()
    }


def _pressures(
    given: dict[str, str], bound: str, covered: Flags, context: Context
) -> tuple[Floats, dict[int, PressureUnit]]:
    """Each junction's limit as a head, and the unit that it was typed in."""
    names, units = context.network.junction_names, context.network.units
    limits = by_junction(
        given, covered, context, units.pressure, lambda path: read_pressures(path, bound, names, units, context.notes)
    )
    heads = np.full(len(covered), -np.inf if bound == "min" else np.inf)
    heads[list(limits)] = [head for head, _ in limits.values()]
    return heads, {junction: unit for junction, (_, unit) in limits.items() if unit.name != units.length_unit}


def _per_pipe(given: dict[str, str], network: Network, convert: Convert[float]) -> Floats:
    typed = with_default(given, network.links.is_pipe, network.pipe_names, convert)
    limits = np.full(len(network.links.ids), np.inf)
    limits[list(typed)] = list(typed.values())
    if (limits <= 0).any():
        raise InputError("must be above 0.")
    return limits
