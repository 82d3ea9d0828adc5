"""What a problem's period, schedules and optional tanks do to the way that the user's network is operated."""

from collections.abc import Iterator

from hydraulics.errors import listing
from hydraulics.inputs.file_names import file_stems
from hydraulics.network.control_editing import acts_on, watches
from hydraulics.network.rule_actions import LINK
from hydraulics.network.rules import rules_in
from hydraulics.problem.decisions.equipment import Equipment
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.units import clock


def operation_caveats(problem: Problem) -> Iterator[str]:
    if case := problem.period_case:
        yield from _of_period(problem, case)
        yield from _of_export(problem, case)
    if equipment := problem.equipment:
        yield from _of_schedules(equipment)
        yield from _of_optional_tanks(equipment)


def _of_period(problem: Problem, case: Case) -> Iterator[str]:
    if (cycle := problem.network.longest_cycle) and case.duration % cycle:
        relation = "shorter than" if case.duration < cycle else "no multiple of"
        yield (
            f"Warning: the {clock(case.duration)} h of '{case.name}' are {relation} the patterns, which repeat after "
            f"{clock(cycle)} h. The energy and any schedule are for those hours alone, and do not hold for the others. "
            f"Give the case `duration: {cycle / 3600:g} h`."
        )
    if problem.equipment and problem.equipment.repetition:
        yield f"The timetable repeats {problem.equipment.repetition}."


def _of_export(problem: Problem, case: Case) -> Iterator[str]:
    if case.tank_heads:
        yield f"best.inp starts its tanks at the levels of '{case.name}'."
    if closed := [problem.network.links.ids[link] for link in case.closed]:
        yield f"'{case.name}' closes {listing(closed)}. So does best.inp, and a timetable leaves out any closed pump."
    if case.demand_multiplier != 1 or case.demand or case.extra_demand:
        stem = file_stems(each.name for each in problem.cases)[problem.cases.index(case)]
        yield (
            f"best.inp keeps the file's own demands. To replay the certified energy and levels of '{case.name}', "
            f"open cases/{stem}.inp."
        )


def _of_schedules(equipment: Equipment) -> Iterator[str]:
    for rule in rules_in(equipment.network.source):
        if pumps := [each.name for each in equipment.schedules if acts_on(rule, [each.name])]:
            yield f"The schedule replaces the actions of the rule {rule.name} on {listing(pumps)}. Any others stay."
    for interlock in equipment.interlocks:
        runs, rests = ("open", "closed") if interlock.opens_with_pump else ("closed", "open")
        yield (
            f"The file switches {interlock.name} together with a pump, so it follows the schedule too: it is {runs} "
            f"while {interlock.schedule.name} runs, and {rests} while that is off."
        )
    if linked := _switched_with_pumps(equipment):
        yield (
            f"Warning: the file switches {listing(linked)} together with a pump, as it would a bypass. Those controls "
            "or rules stay, and do not follow the pump's schedule."
        )


def _switched_with_pumps(equipment: Equipment) -> list[str]:
    """The links that share a control's condition or a rule with a scheduled pump, and are not interlocked with it."""
    network, ids, scheduled = (
        equipment.network,
        equipment.network.links.ids,
        [each.name for each in equipment.schedules],
    )
    triggers = {(each.kind, each.node, each.level) for each in network.controls if ids[each.link] in scheduled}
    linked = {ids[each.link] for each in network.controls if (each.kind, each.node, each.level) in triggers}
    for rule in (rule for rule in rules_in(network.source) if acts_on(rule, scheduled)):
        linked |= {words[LINK] for _, words in rule.actions}
    return sorted(linked - {*scheduled, *(each.name for each in equipment.interlocks)})


def _of_optional_tanks(equipment: Equipment) -> Iterator[str]:
    network = equipment.network
    replaced = {*(each.link for each in equipment.schedules), *(each.link for each in equipment.interlocks)}
    for tank in sorted(equipment.left_out(None).tanks):
        name = network.nodes.ids[tank]
        links = dict.fromkeys(each.link for each in network.controls if each.node == tank and each.link not in replaced)
        watchers = [f"the controls of {listing([network.links.ids[link] for link in links])}"] * bool(links)
        watchers += [f"the rule {rule.name}" for rule in rules_in(network.source) if watches(rule, [name])]
        if watchers:
            yield (
                f"Warning: where {name} is left out, so is what watches its level: {listing(watchers)}. "
                "Those links then stay as the file starts them, unless something else switches them."
            )
