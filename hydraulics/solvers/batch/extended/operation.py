"""Packing what changes with time or pressure: demands, outlets, tanks, patterns, controls, and the file's options."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.reading import read_demands, read_times
from hydraulics.physics.interlocks import interlocks_of
from hydraulics.physics.laws import feet
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import FINE_STEP, Scenario, Stepping
from hydraulics.solvers.batch.extended import layout, reading
from hydraulics.solvers.batch.extended.layout import Outlet, Source, records
from hydraulics.solvers.solver import margin_of_error, patient_steps

_LEAST_EMITTER_RESISTANCE = 1e-6


def read_outlets(network: Network, scenario: Scenario, project: Project) -> Iterator[Outlet]:
    """Their rows are still the network's junctions."""
    units, junctions, ground = network.units, network.nodes.junction_count, network.nodes.elevation * feet(network)
    exponent, coefficients = 1 / project.real("getoption", codes.EMITEXPON), project.node_values(codes.EMITTER)
    # Whatever the file's unit of pressure, an emitter's coefficient is in metres or psi.
    per_pressure = units.head(1, "m" if units.metric else "psi") * feet(network)
    for node in np.flatnonzero(coefficients[:junctions]).tolist():
        resistance = max(per_pressure / (coefficients[node] * units.cfs) ** exponent, _LEAST_EMITTER_RESISTANCE)
        yield Outlet(node, False, not network.demands.can_draw_in[node], ground[node], resistance, exponent)
    is_pressure_driven, least, required, exponent = project.results("getdemandmodel", kinds="iddd")
    if is_pressure_driven:
        demands, scale = read_demands(project, junctions, units), reading.feet_per_pressure(network, project)
        for node in np.unique(demands.junction[demands.base != 0]).tolist():
            yield Outlet(node, True, True, ground[node] + least * scale, (required - least) * scale, 1 / exponent)


def pack_operation(
    problem: Problem, scenario: Scenario, project: Project, logic: reading.Logic, node_row: Indices, edge_row: Indices
) -> layout.Operation:
    network, nodes, junctions = problem.network, problem.network.nodes, problem.network.nodes.junction_count
    demands, patterns = read_demands(project, junctions, network.units), read_times(project).patterns
    bases = demands.base * demands.multiplier * network.units.cfs
    categories = zip(node_row[demands.junction], demands.pattern, bases, strict=True)
    curves = [reading.volume_curve(network, project, node) for node in range(junctions, len(nodes.ids))]
    row = np.append(node_row, -1)
    controls = [each._replace(device=edge_row[each.device], row=row[each.row]) for each in logic.controls]
    is_switch = [0 <= each.row < junctions for each in logic.controls]
    premises = (
        each._replace(element=(edge_row if reading.reads_link(each) else row)[each.element]) for each in logic.premises
    )
    patterned = [pump.link for pump in network.pumps if project.real("getlinkvalue", pump.link + 1, codes.LINKPATTERN)]
    first_factor = np.cumsum([0, *map(len, patterns)])
    factors, points = np.concatenate(patterns)[:, None].repeat(problem.costs.shape[1], 1), np.full(first_factor[-1], -1)
    for element, period, ids, own_points, values in problem.settings():
        if element == "pattern":
            places = first_factor[project.indices(element, ids, network.source.encoding) + 1] + period - 1
            factors[places, : values.shape[1]], points[places] = values, own_points
    return layout.Operation(
        sources=records(Source, _sources(network, scenario, project, node_row, curves)),
        curve_heads=np.concatenate([heads for heads, _ in curves]),
        curve_volumes=np.concatenate([volumes for _, volumes in curves]),
        demands=records(layout.Demand, (category for category in categories if category[2])),
        first_factor=first_factor,
        factors=factors,
        factor_points=points,
        patterned=edge_row[patterned],
        controls=records(layout.Control, controls)[np.logical_not(is_switch)],
        switches=records(layout.Control, controls)[np.array(is_switch, bool)],
        rules=records(layout.Rule, logic.rules),
        premises=records(layout.Premise, premises),
        actions=records(layout.Action, (each._replace(device=edge_row[each.device]) for each in logic.actions)),
        interlocks=interlocks_of(problem, scenario, edge_row),
    )


def _sources(
    network: Network, scenario: Scenario, project: Project, node_row: Indices, curves: list[tuple[Floats, Floats]]
) -> Iterator[Source]:
    nodes, scale, end = network.nodes, feet(network), 0
    shuts = reading.shuts_when_full(network) if scenario.duration else np.ones(len(nodes.ids), bool)
    start_heads = scenario.start_heads(network) * scale
    for node, (heads, volumes) in enumerate(curves, nodes.junction_count):
        area, first, end = nodes.tank_area[node] * scale**2, end, end + len(heads)
        lowest, highest = nodes.lowest_head[node] * scale, nodes.highest_head[node] * scale
        least, most = np.interp([lowest, highest], heads, volumes) if len(heads) else (0, (highest - lowest) * area)
        yield Source(
            row=node_row[node], head=start_heads[node], area=area, lowest=lowest, highest=highest,
            pattern=0 if area else int(project.real("getnodevalue", node + 1, codes.PATTERN)),
            full_head=highest if shuts[node] else np.nextafter(highest, -np.inf), least_volume=least, most_volume=most,
            overflows=nodes.overflows[node], first_point=first, end_point=end,
            least_gain=scenario.limits.min_tank_gain[node] * scale,
        )  # fmt: skip


def read_settings(problem: Problem, scenario: Scenario, project: Project) -> layout.Settings:
    network = problem.network
    times = (codes.HYDSTEP, codes.PATTERNSTEP, codes.PATTERNSTART, codes.REPORTSTEP, codes.RULESTEP, codes.STARTTIME)
    step, pattern_step, pattern_start, report_step, rule_step, start_clock = map(project.time, times)
    # Under a limit on the error in head or the change in flow, EPANET takes more trials, and can run out of them.
    is_stricter = any(project.real("getoption", option) for option in (codes.HEADERROR, codes.FLOWCHANGE))
    return layout.Settings(
        scenario.duration, step, pattern_step, pattern_start, report_step, rule_step, start_clock,
        accuracy=min(network.accuracy, 1e-5) if is_stricter else network.accuracy, trials=network.trials,
        check_every=int(project.real("getoption", codes.CHECKFREQ)),
        last_check=int(project.real("getoption", codes.MAXCHECK)),
        damping_limit=project.real("getoption", codes.DAMPLIMIT),
        band=margin_of_error(network.accuracy), always_confirms=is_stricter,
        patient_steps=patient_steps(problem, scenario),
        closing_step=FINE_STEP if scenario.stepping is Stepping.COARSE else 0,
    )  # fmt: skip
