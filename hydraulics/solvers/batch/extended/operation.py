"""Packing what changes with time or pressure: demands, outlets, patterns, controls, and the file's options."""

from collections.abc import Iterator

import numpy as np

from hydraulics.arrays import Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import Project
from hydraulics.network.model import Network
from hydraulics.network.reading import read_demands, read_times
from hydraulics.physics.interlocks import interlocks_of
from hydraulics.physics.lanes.vectors import PRECISE_WIDTH
from hydraulics.physics.laws import feet
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import FINE_STEP, Scenario, Stepping
from hydraulics.solvers.batch.extended import layout, reading
from hydraulics.solvers.batch.extended.hardware import CurvePoints
from hydraulics.solvers.batch.extended.layout import Outlet, records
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
    problem: Problem, scenario: Scenario, project: Project, logic: reading.Logic, node_row: Indices, edge_row: Indices,
    options: layout.Options, curves: CurvePoints,
) -> layout.Operation:  # fmt: skip
    network, junctions = problem.network, problem.network.nodes.junction_count
    demands, patterns = read_demands(project, junctions, network.units), read_times(project).patterns
    bases = demands.base * demands.multiplier * network.units.cfs
    categories = zip(node_row[demands.junction], demands.pattern, bases, strict=True)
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
        sources=np.tile(options.sources[:, 0], (PRECISE_WIDTH, 1)),
        curve_heads=np.array([head for head, _ in curves], float),
        curve_volumes=np.array([volume for _, volume in curves], float),
        demands=records(layout.Demand, (category for category in categories if category[2])),
        first_factor=first_factor,
        factors=factors,
        factor_points=points,
        patterned=edge_row[patterned],
        controls=records(layout.Control, controls)[np.logical_not(is_switch)],
        switches=records(layout.Control, controls)[np.array(is_switch, bool)],
        rules=records(layout.Rule, logic.rules),
        is_dropped=np.zeros((PRECISE_WIDTH, len(logic.rules)), bool),
        premises=records(layout.Premise, premises),
        actions=np.tile(options.actions[:, 0], (PRECISE_WIDTH, 1)),
        interlocks=interlocks_of(problem, scenario, edge_row),
    )


def read_constants(
    problem: Problem, scenario: Scenario, project: Project, *, always_confirms: bool
) -> layout.Constants:
    network = problem.network
    times = (codes.HYDSTEP, codes.PATTERNSTEP, codes.PATTERNSTART, codes.REPORTSTEP, codes.RULESTEP, codes.STARTTIME)
    step, pattern_step, pattern_start, report_step, rule_step, start_clock = map(project.time, times)
    # Under a limit on the error in head or the change in flow, EPANET takes more trials, and can run out of them.
    is_stricter = any(project.real("getoption", option) for option in (codes.HEADERROR, codes.FLOWCHANGE))
    return layout.Constants(
        scenario.duration, step, pattern_step, pattern_start, report_step, rule_step, start_clock,
        accuracy=min(network.accuracy, 1e-5) if is_stricter else network.accuracy, trials=network.trials,
        check_every=int(project.real("getoption", codes.CHECKFREQ)),
        last_check=int(project.real("getoption", codes.MAXCHECK)),
        damping_limit=project.real("getoption", codes.DAMPLIMIT),
        band=margin_of_error(network.accuracy), always_confirms=always_confirms or is_stricter,
        patient_steps=patient_steps(problem, scenario),
        closing_step=FINE_STEP if scenario.stepping is Stepping.COARSE else 0,
    )  # fmt: skip
