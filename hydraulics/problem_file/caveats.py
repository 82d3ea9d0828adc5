"""What a problem leaves out or means, where a reader of the problem file could expect otherwise."""

from collections.abc import Iterator

import numpy as np

from hydraulics.epanet.corrections import disabled_controls_act, power_probe
from hydraulics.epanet.library import version
from hydraulics.errors import listing
from hydraulics.inputs.file_names import file_stems
from hydraulics.network.control_editing import acts_on, watches
from hydraulics.network.model import Network
from hydraulics.network.rules import rules_in
from hydraulics.problem.energy import price_table
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Stepping
from hydraulics.units import clock

_DAY = 86_400


def caveats(problem: Problem, *, has_own_price: bool) -> Iterator[str]:
    network, links, doubled = problem.network, problem.network.links, problem.choices.doubled
    if shut := [links.ids[link] for link in doubled[links.is_ever_closed[doubled]]]:
        yield f"A duplicate of {listing(shut)} stays open when the file closes the pipe beside it."
    yield from _of_epanet(network)
    for case in problem.cases:
        yield from _of_case(case, network)
    yield from _of_energy(problem, has_own_price=has_own_price)
    yield from _of_period(problem)
    yield from _of_dropped_controls(problem)
    for interlock in problem.equipment.interlocks if problem.equipment else ():
        runs, rests = ("open", "closed") if interlock.opens_with_pump else ("closed", "open")
        yield (
            f"The file switches {interlock.name} together with a pump, so it follows the schedule too: it is {runs} "
            f"while {interlock.schedule.name} runs, and {rests} while that is off."
        )
    if linked := _switched_with_pumps(problem):
        yield (
            f"Warning: the file switches {listing(linked)} together with a pump, though not with one alone, or not "
            "always. Those controls stay, and do not follow the pump's schedule."
        )
    for each in problem.equipment.hardware if problem.equipment else ():
        if each.kind == "valve" and links.controlled[each.element]:
            yield f"The valve {each.name} starts at the setting that is chosen, and the file's controls may change it."


def _of_period(problem: Problem) -> Iterator[str]:
    """Of the load case that stands for the network's everyday operation."""
    network, case = problem.network, problem.period_case
    if case is None:
        return
    if (cycle := network.longest_cycle) and case.duration % cycle:
        relation = "shorter than" if case.duration < cycle else "no multiple of"
        yield (
            f"Warning: the {clock(case.duration)} h of '{case.name}' are {relation} the patterns, which repeat after "
            f"{clock(cycle)} h. The energy and any schedule are for those hours alone, and do not hold for the others. "
            f"Give the case `duration: {cycle / 3600:g} h`."
        )
    if problem.equipment and problem.equipment.repetition:
        yield f"The timetable repeats {problem.equipment.repetition}."
    if case.demand_multiplier != 1 or case.demand or case.extra_demand:
        stem = file_stems(each.name for each in problem.cases)[problem.cases.index(case)]
        yield (
            f"best.inp keeps the file's own demands. To replay the certified energy and levels of '{case.name}', "
            f"open cases/{stem}.inp."
        )
    scheduled = {each.link for each in problem.equipment.schedules} if problem.equipment else set()
    if idle := [network.links.ids[link] for link in case.closed if link in scheduled]:
        yield f"'{case.name}' closes {listing(idle)}, so best.inp and the timetable leave that pump off."


def _of_dropped_controls(problem: Problem) -> Iterator[str]:
    network, equipment, rules = problem.network, problem.equipment, rules_in(problem.network.source)
    if equipment is None:
        return
    for schedule in equipment.schedules:
        if names := [rule.name for rule in rules if acts_on(rule, [schedule.name])]:
            yield f"The schedule of {schedule.name} replaces what the rule {listing(names)} does to it, and no more."
    for tank in equipment.absent_tanks(np.zeros(len(equipment.hardware), np.int16)):
        name = network.nodes.ids[tank]
        replaced = {*(each.link for each in equipment.schedules), *(each.link for each in equipment.interlocks)}
        links = dict.fromkeys(each.link for each in network.controls if each.node == tank and each.link not in replaced)
        watchers = [f"the controls of {network.links.ids[link]}" for link in links]
        watchers += [f"the rule {rule.name}" for rule in rules if watches(rule, [name])]
        if watchers:
            yield (
                f"Warning: where {name} is left out, so is what watches its level: {listing(watchers)}. "
                "Those links then stay as the file starts them, unless something else switches them."
            )


def _switched_with_pumps(problem: Problem) -> list[str]:
    network, scheduled = (
        problem.network,
        {each.link for each in problem.equipment.schedules} if problem.equipment else set(),
    )
    triggers = {(each.kind, each.node, each.level) for each in network.controls if each.link in scheduled}
    linked = {each.link for each in network.controls if (each.kind, each.node, each.level) in triggers} - scheduled
    linked -= {each.link for each in problem.equipment.interlocks} if problem.equipment else set()
    return [network.links.ids[link] for link in sorted(linked)]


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
                "EPANET's own energy report counts it twice, by multiplying the greatest power by its square, "
                "so the total there can differ."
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
        time_of_day = clock((network.times.start_clock + case.start) % _DAY)
        yield f"'{case.name}' is {clock(case.start)} h into the simulation, whose clock shows {time_of_day}."
    longest = min(network.times.pattern_step, network.times.report_step_for(case.duration))
    if case.stepping is Stepping.STATED and case.step and case.step > longest:
        yield f"'{case.name}' steps by {clock(longest)} h, since EPANET stops at every pattern step and report step."
