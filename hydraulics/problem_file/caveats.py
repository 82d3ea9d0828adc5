"""What a problem leaves out or means, where a reader of the problem file could expect otherwise."""

from collections.abc import Iterator

import numpy as np

from hydraulics.epanet.corrections import disabled_controls_act, power_probe
from hydraulics.epanet.library import version
from hydraulics.errors import listing
from hydraulics.network.model import Network
from hydraulics.problem.decisions.pipe_options import Action
from hydraulics.problem.energy import price_table
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Stepping
from hydraulics.problem_file.operation_caveats import operation_caveats
from hydraulics.units import DAY, clock


def caveats(problem: Problem, *, has_own_price: bool) -> Iterator[str]:
    network, links, doubled = problem.network, problem.network.links, problem.choices.doubled
    if shut := [links.ids[link] for link in doubled[links.may_be_closed[doubled]]]:
        yield f"A duplicate of {listing(shut)} stays open when the file closes the pipe beside it."
    always_closed = set(doubled.tolist()).intersection(*(case.closed for case in problem.cases))
    if names := [links.ids[link] for link in sorted(always_closed) if not links.may_be_closed[link]]:
        yield (
            f"Warning: every load case closes {listing(names)}, but a duplicate there stays open. "
            "If that is a boundary between zones, list it under `exclude`."
        )
    yield from _of_leaks(problem)
    yield from _of_epanet(network)
    for case in problem.cases:
        yield from _of_case(case, network)
    yield from _of_energy(problem, has_own_price=has_own_price)
    yield from operation_caveats(problem)
    for each in problem.equipment.hardware if problem.equipment else ():
        if each.kind == "valve" and links.controlled[each.element]:
            yield f"The valve {each.name} starts at the setting that is chosen, and the file's controls may change it."


def _of_leaks(problem: Problem) -> Iterator[str]:
    links, choices = problem.network.links, problem.choices
    if not links.leaks.any():
        return
    for action, words in (
        (Action.REPLACE, "A pipe that is replaced loses its leak under [LEAKAGE]."),
        (
            Action.SIZE,
            "A pipe that is sized keeps its leak under [LEAKAGE]. For old pipes, use `replace`, which ends it.",
        ),
    ):
        if (choices.action[links.leaks[choices.link]] == action).any():
            yield words
    outages = (outage.link for case in problem.cases if case.contingencies for outage in case.contingencies.outages)
    if links.leaks[[*outages, *(link for case in problem.cases for link in case.closed)]].any():
        yield "EPANET lets a closed pipe leak on. antpipe takes out the leak where a load case shuts it off."


def _of_energy(problem: Problem, *, has_own_price: bool) -> Iterator[str]:
    network, case = problem.network, problem.energy_case
    if case is not None:
        if problem.currency and not has_own_price:
            yield f"The energy prices in {network.name} are taken to be in {problem.currency}, per kWh."
        elif not has_own_price:
            yield f"Costs are in the unit of the energy prices in {network.name}, which names no currency."
        if network.demand_charge:
            yield (
                f"The demand charge of {network.demand_charge:g} per kW is paid once in each period of '{case.name}'. "
                "EPANET's own energy report counts it twice, since it squares the charge, so its total can differ."
            )
        prices = zip(network.pumps, price_table(network, case.duration), strict=True)
        if free := [network.links.ids[pump.link] for pump, own in prices if not own.any()]:
            yield f"Warning: {network.name} has no energy price for the pump {listing(free)}, which runs for nothing."
    recovers = any(np.isfinite(each.limits.min_tank_gain).any() for each in ([case] if case else problem.cases))
    if (case or problem.has_schedules) and network.nodes.tank_area.any() and not recovers:
        yield (
            f"Warning: with no `tanks_recover`, the cheapest {'schedule' if problem.has_schedules else 'design'} lives "
            "off its tanks. It leaves them low, and cannot be run again. Give its case `tanks_recover: true`."
        )


def _of_epanet(network: Network) -> Iterator[str]:
    """Where a client who opens the same file in this version of EPANET will see other results."""
    ids, junctions = network.links.ids, range(network.nodes.junction_count)
    powered = [ids[pump.link] for pump in network.pumps if pump.power and network.units.metric]
    if powered and power_probe().delivered != 1:
        yield (
            f"EPANET {version()} makes a constant-power pump {power_probe().delivered - 1:.0%} too strong in SI units, "
            f"and EPANET 2.2 does not. antpipe gives {listing(powered)} the power in the file, and exports that value."
        )
    ignored = [ids[control.link] for control in network.controls if not control.enabled and control.node in junctions]
    if ignored and disabled_controls_act():
        yield (
            f"EPANET {version()} lets the DISABLED control on {listing(list(dict.fromkeys(ignored)))} act. "
            "antpipe does not. Delete the line, to see the same there."
        )


def _of_case(case: Case, network: Network) -> Iterator[str]:
    unlimited = np.flatnonzero(np.isfinite(case.limits.service_pressure) & np.isinf(case.min_pressure))
    if len(unlimited):
        names = listing([network.nodes.ids[node] for node in unlimited])
        yield f"'{case.name}' sets no minimum pressure at {names}, where demand must only be served."
    if network.demands.pressure_driven and case.draws_in_full:
        yield (
            f"{network.name} is pressure-driven, but '{case.name}' draws each fire flow and all demand in full. "
            "So its own minimum pressure is the limit, and not the file's `Required Pressure`."
        )
    if case.start and network.source.count("RULES"):
        yield (
            f"'{case.name}' is one moment, in which EPANET applies no [RULES]: their links stay as the file "
            "starts them. Use a `duration` for the rules to act."
        )
    if case.start and network.times.start_clock:
        time_of_day = clock((network.times.start_clock + case.start) % DAY)
        yield f"'{case.name}' is {clock(case.start)} h into the simulation, whose clock shows {time_of_day}."
    longest = min(network.times.pattern_step, network.times.report_step_for(case.duration))
    if case.stepping is Stepping.STATED and case.step and case.step > longest:
        yield f"'{case.name}' steps by {clock(longest)} h, since EPANET stops at every pattern step and report step."
