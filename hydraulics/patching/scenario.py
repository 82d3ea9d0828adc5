"""Patches that turn a network into one scenario, for the search, the certificate and the client alike."""

from hydraulics.epanet import codes
from hydraulics.network.editing import close_links, unused_name
from hydraulics.network.model import Control, Network
from hydraulics.network.rule_actions import LINK
from hydraulics.network.rules import rules_in
from hydraulics.network.source import Patch, number, quoted
from hydraulics.problem.scenarios import FINE_STEP, Scenario, Stepping
from hydraulics.units import DAY, clock

_CONSTANT_PATTERN = "antpipe-constant"


def apply_scenario(patch: Patch, network: Network, scenario: Scenario) -> None:
    times = _period_lines(network, scenario)
    if scenario.start:
        times.append(f"Pattern Start {clock(network.times.pattern_start + scenario.start)}")
        times.append(f"Start ClockTime {clock((network.times.start_clock + scenario.start) % DAY)}")
    if any(words[0].upper().startswith("STAT") for _, words in network.source.entries("TIMES")):
        times.append("Statistic NONE")  # Else EPANET would show a client averages, not the steps.
    patch.add_section("TIMES", times)
    multiplier = network.demands.multiplier * scenario.demand_multiplier
    if scenario.demand_multiplier != 1:
        patch.add_section("OPTIONS", [f"Demand Multiplier {number(multiplier)}"])
    if network.demands.pressure_driven and scenario.draws_in_full:
        patch.add_section("OPTIONS", ["Demand Model DDA"])
    _set_demands(patch, network, scenario, multiplier)
    _set_tanks(patch, network, scenario)
    _set_controls(patch, network, scenario)
    _close_links(patch, network, scenario)


def apply_operation(patch: Patch, network: Network, case: Scenario) -> None:
    """The period of a load case, its tanks' first levels and its closed links. The demands stay the file's own."""
    if case.step or case.duration != network.times.duration:
        patch.add_section("TIMES", _period_lines(network, case))
    else:
        patch.add_section("TIMES", report_step_lines(network, case.duration))
    _set_tanks(patch, network, case)
    _set_controls(patch, network, case)
    _close_links(patch, network, case)


def report_step_lines(network: Network, duration: int) -> list[str]:
    if (step := network.times.report_step_for(duration)) == network.times.report_step:
        return []
    return [f"Report Timestep {clock(step)} ;so that EPANET stops at each change of a pattern, and at the end"]


def _period_lines(network: Network, scenario: Scenario) -> list[str]:
    lines = [f"Duration {clock(scenario.duration)}", *report_step_lines(network, scenario.duration)]
    if scenario.step:
        lines.append(f"Hydraulic Timestep {clock(scenario.step)}")
    if scenario.stepping is Stepping.FINE and network.source.count("RULES"):  # The default would shrink to 6 s.
        lines.append(f"Rule Timestep {clock(min(network.times.rule_step, FINE_STEP))}")
    return lines


def _set_demands(patch: Patch, network: Network, scenario: Scenario, multiplier: float) -> None:
    if not (scenario.demand or scenario.extra_demand):
        return
    source, ids = network.source, network.nodes.ids
    replaced = {ids[junction] for junction in scenario.demand}
    added_to = {ids[junction] for junction in scenario.extra_demand} - replaced
    for position, words in source.entries("DEMANDS"):
        added_to.discard(words[0])
        if words[0] in replaced:
            patch.comment_out(position)
    # A junction's first line in [DEMANDS] replaces the demand in [JUNCTIONS], so repeat that one.
    lines = [
        " ".join(map(quoted, [words[0], *words[2:4]]))
        for _, words in source.entries("JUNCTIONS")
        if words[0] in added_to and len(words) > 2
    ]
    pattern = unused_name(source, "PATTERNS", _CONSTANT_PATTERN)
    for junction, flow in (*scenario.demand.items(), *scenario.extra_demand.items()):
        lines.append(f"{quoted(ids[junction])} {number(flow / multiplier)} {pattern} ;load case")
    patch.add_section("PATTERNS", [f"{pattern} 1"])
    patch.add_section("DEMANDS", lines)


def tank_levels(network: Network, scenario: Scenario, tank: int) -> tuple[str, str, str]:
    """A tank's first, lowest and highest level, as the scenario's file writes them."""
    nodes = network.nodes
    start, lowest, highest = network.source.words(network.source.node_lines[nodes.ids[tank]])[2:5]
    if (head := scenario.tank_heads.get(tank)) is not None:
        # Rounding must not put a level outside the file's own range, which EPANET refuses.
        ends = {nodes.lowest_head[tank]: lowest, nodes.highest_head[tank]: highest}
        start = ends.get(head, number(head - nodes.elevation[tank]))
    return start, lowest, highest


def _set_tanks(patch: Patch, network: Network, scenario: Scenario) -> None:
    for tank in scenario.tank_heads:
        patch.set_words(
            network.source.node_lines[network.nodes.ids[tank]], {2: tank_levels(network, scenario, tank)[0]}
        )


def _last_fired(control: Control, network: Network, time: int) -> int | None:
    """When a timed control last acted, up to `time`."""
    fired = int(control.level)
    if control.kind == codes.TIMEOFDAY:
        fired = time - (network.times.start_clock + time - fired) % DAY
    return fired if control.enabled and 0 <= fired <= time else None


def _set_controls(patch: Patch, network: Network, scenario: Scenario) -> None:
    """Drop the controls of closed links. At a later moment, set each link as its timed controls left it."""
    latest: dict[int, tuple[int, int, list[str]]] = {}
    # A speed pattern sets its pump anew at every step, so an earlier control no longer holds.
    patterned = {pump.link for pump in network.pumps if pump.has_speed_pattern}
    for control, (position, words) in zip(network.controls, network.source.entries("CONTROLS"), strict=True):
        if control.link in scenario.closed:
            patch.comment_out(position)
        elif scenario.start and control.kind in (codes.TIMER, codes.TIMEOFDAY):
            patch.comment_out(position)
            fired = _last_fired(control, network, scenario.start)
            if fired is not None and (fired == scenario.start or control.link not in patterned):
                latest[control.link] = max(latest.get(control.link, (-1, 0, [])), (fired, position, words))
    for _, position, words in latest.values():
        patch.add_after(position, " ".join([*map(quoted, words[:3]), "AT TIME 0"]))


def _close_links(patch: Patch, network: Network, scenario: Scenario) -> None:
    source, links = network.source, network.links
    for link in scenario.closed_duplicates:
        status = "CV" if links.kind[link] == codes.LinkType.CVPIPE else "Open"
        patch.replace_added(source.pipe_lines[links.ids[link]], f"\t{status}\t;", "\tClosed\t;")
    if not scenario.closed:
        return
    closed = {links.ids[link] for link in scenario.closed}
    for position, words in (action for rule in rules_in(source) for action in rule.actions):
        if words[LINK] in closed:
            patch.rewrite(position, [*words[:3], "STATUS", "IS", "CLOSED"])
    close_links(patch, network, scenario.closed)
