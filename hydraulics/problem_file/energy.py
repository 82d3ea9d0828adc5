"""The `energy` of a problem file, and the step of patterns that its tariff and its schedules need."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.numbers import parse_time
from hydraulics.network.editing import pattern_lines, refine_patterns, unused_name
from hydraulics.network.fields import is_keyword
from hydraulics.network.model import Network
from hydraulics.network.reading import patched_network
from hydraulics.network.source import Patch, number
from hydraulics.problem.energy import Energy, price_table
from hydraulics.problem.scenarios import Case, periods
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import EnergyEntry, ProblemFile, PumpsEntry
from hydraulics.problem_file.values import percentage
from hydraulics.units import clock

_MINUTE, _MINUTES_A_DAY = 60, 1440
_PER_ENERGY, _PER_POWER = {"kWh": 1.0, "MWh": 1000.0}, {"kW": 1.0, "MW": 1000.0}
_TIME = r"(\d{1,2})(?::([0-5]\d))?"
_SPAN = re.compile(rf"{_TIME} *(?:-|–|to) *{_TIME}(?: *h)?")


def priced_network(file: ProblemFile, context: Context) -> Network:
    """The network with the problem's own prices in it, and with patterns fine enough for those and the schedules."""
    network, times, at = context.network, context.network.times, context.document.at
    moments, prices, entry = list[int](), None, file.energy or EnergyEntry()
    for place, decision in enumerate(file.decisions):
        if isinstance(decision, PumpsEntry) and decision.schedule:
            with at("decisions", place, "schedule", "every"):
                moments += [parse_time(decision.schedule.every), times.pattern_start]
                if moments[-2] < _MINUTE:
                    raise InputError("must be 1 min or more.")
    if entry.price:
        with at("energy", "price"):
            prices = _tariff(entry.price, context)
        if len(changes := np.flatnonzero(prices != np.roll(prices, 1)) * _MINUTE):
            moments += [*(changes - times.start_clock).tolist(), times.pattern_start, _MINUTE * _MINUTES_A_DAY]
    step, patch = math.gcd(times.pattern_step, *moments), Patch(network.source)
    if step < min(_MINUTE, times.pattern_step):
        raise context.document.error((), "the schedules, the tariff and the patterns must step by whole minutes.")
    if prices is None and entry.demand_charge is None and step == times.pattern_step:
        return network
    refine_patterns(patch, network, step)
    if prices is not None:
        _write_tariff(patch, network, prices, step)
    with at("energy", "demand_charge"):
        charges = [context.money(each, _PER_POWER) for each in [entry.demand_charge] if each]
        patch.add_section("ENERGY", [f"Demand Charge {number(charge)}" for charge in charges])
    refined = f"Patterns step by {clock(step)} h, to fit the schedules and the tariff. Their factors are repeated."
    changed = patched_network(network, patch)
    return replace(changed, notes=(*changed.notes, *[refined] * (step < times.pattern_step)))


def _tariff(given: dict[str, str], context: Context) -> Floats:
    """The price of a kWh in each minute of the day."""
    prices, default = np.full(_MINUTES_A_DAY, np.nan), np.nan
    for span, typed in given.items():
        price, parts = context.money(typed, _PER_ENERGY), _SPAN.fullmatch(span.strip())
        if span.lower() == "default":
            default = price
            continue
        first, end = (int(parts[at]) * 60 + int(parts[at + 1] or 0) if parts else -1 for at in (1, 3))
        if not (0 <= first <= _MINUTES_A_DAY and 0 <= end <= _MINUTES_A_DAY):
            raise InputError(f"'{span}' is not a span of the day. Write it as in 22:00-6:00.")
        minutes = np.arange(first, end + _MINUTES_A_DAY * (end <= first)) % _MINUTES_A_DAY
        if len(taken := minutes[~np.isnan(prices[minutes])]):
            raise InputError(f"the tariff has two prices at {clock(taken[0] * _MINUTE)}. Let its spans only touch.")
        prices[minutes] = price
    prices[np.isnan(prices)] = default
    if (gaps := np.isnan(prices)).any():
        first = int((gaps & ~np.roll(gaps, 1)).argmax())
        span = "-".join(clock(at % _MINUTES_A_DAY * _MINUTE) for at in (first, first + np.roll(gaps, -first).argmin()))
        raise InputError(f"the tariff has a gap, with no price for {span}. Add that span, or a `default`.")
    return prices


def _write_tariff(patch: Patch, network: Network, prices: Floats, step: int) -> None:
    for position, words in network.source.entries("ENERGY"):
        keyword = words[2 if is_keyword(words[0], "PUMP") else 1]
        if not is_keyword(words[0], "DEMAnd") and is_keyword(keyword, "PRICe PATTern"):
            patch.comment_out(position)
    if not np.ptp(prices):
        patch.add_section("ENERGY", [f"Global Price {number(prices[0])}"])
        return
    times, name = network.times, unused_name(network.source, "PATTERNS", "tariff")
    clocks = np.arange(0, _MINUTE * _MINUTES_A_DAY, step) - times.pattern_start + times.start_clock
    patch.add_section("PATTERNS", list(pattern_lines(name, [*map(number, prices[clocks // _MINUTE % len(prices)])])))
    patch.add_section("ENERGY", ["Global Price 1", f"Global Pattern {name}"])


def with_energy(entry: EnergyEntry, cases: Sequence[Case], context: Context) -> tuple[Case, ...]:
    """The load cases, with the one that the entry names marked."""
    network, at = context.network, context.document.at
    with at("energy", "case"):
        case = _case(entry.case, cases)
    with at("energy", "discount_rate"):
        rate = percentage(entry.discount_rate or "0%")
        if entry.discount_rate and entry.years is None:
            raise InputError("needs the `years` to discount over.")
    with at("energy"):
        if not network.pumps:
            raise InputError(f"{network.name} has no pump, so it uses no energy. Remove the key.")
        if not (price_table(network, case.duration).any() or network.demand_charge):
            raise InputError(f"there is no energy price in {network.name}. Give one, as in `price: 0.18 EUR/kWh`.")
    priced = replace(case, energy=Energy(case.duration, entry.years, rate))
    return tuple(priced if each is case else each for each in cases)


def _case(name: str | None, cases: Sequence[Case]) -> Case:
    names, fit = [case.name for case in cases], periods(cases)
    if name is not None and name not in names:
        raise InputError(f"there is no case '{name}'.{suggestion(name, names) or f' The cases are {listing(names)}.'}")
    fit = [case for case in fit if name in (None, case.name)]
    if len(fit) > 1:
        raise InputError(f"is needed, to choose between {listing([case.name for case in fit])}.")
    if not fit:
        raise InputError("energy is counted over a load case with a `duration`, and with no fires or outages.")
    return fit[0]
