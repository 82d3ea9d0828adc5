"""Packing what happens over time: demands, patterns, controls and rules, and the file's times and options."""

from typing import Any

import numpy as np

from hydraulics.epanet import codes
from hydraulics.network.reading import read_demands, read_times
from hydraulics.physics.interlocks import interlocks_of
from hydraulics.physics.lanes.vectors import PRECISE_WIDTH
from hydraulics.problem.scenarios import FINE_STEP, Stepping
from hydraulics.solvers.batch.extended import doubt, layout, reading
from hydraulics.solvers.batch.extended.layout import records
from hydraulics.solvers.batch.extended.packing import Packing
from hydraulics.solvers.solver import margin_of_error, step_limit

_TIMES = {
    "step": codes.HYDSTEP, "pattern_step": codes.PATTERNSTEP, "pattern_start": codes.PATTERNSTART,
    "report_step": codes.REPORTSTEP, "rule_step": codes.RULESTEP, "start_clock": codes.STARTTIME,
}  # fmt: skip


def pack_operation(packing: Packing, options: layout.Options) -> layout.Operation:
    problem, scenario, project, logic = packing.problem, packing.scenario, packing.project, packing.logic
    node_row, edge_row, curves = packing.node_row, packing.edge_row, packing.curves
    network, junctions = problem.network, problem.network.nodes.junction_count
    demands, patterns = read_demands(project, junctions, network.units), read_times(project).patterns
    bases = demands.base * demands.multiplier * network.units.cfs
    categories = zip(node_row[demands.junction], demands.pattern, bases, strict=True)
    row = np.append(node_row, -1)
    controls = [each._replace(device=edge_row[each.device], row=row[each.row]) for each in logic.controls]
    on_pressure = [0 <= each.row < junctions for each in logic.controls]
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
    # Under a limit on the error in head or the change in flow, EPANET takes more trials, and can run out of them.
    is_stricter = any(project.real("getoption", option) for option in (codes.HEADERROR, codes.FLOWCHANGE))
    times: dict[str, Any] = {name: project.time(code) for name, code in _TIMES.items()}
    return layout.Operation(
        sources=np.tile(options.sources[:, 0], (PRECISE_WIDTH, 1)),
        curve_heads=np.array([head for head, _ in curves], float),
        curve_volumes=np.array([volume for _, volume in curves], float),
        demands=records(layout.Demand, (category for category in categories if category[2])),
        first_factor=first_factor,
        factors=factors,
        factor_points=points,
        patterned=edge_row[patterned],
        controls=records(layout.Control, controls)[np.logical_not(on_pressure)],
        pressure_controls=records(layout.Control, controls)[np.array(on_pressure, bool)],
        rules=records(layout.Rule, logic.rules),
        is_dropped=np.zeros((PRECISE_WIDTH, len(logic.rules)), bool),
        premises=records(layout.Premise, premises),
        actions=np.tile(options.actions[:, 0], (PRECISE_WIDTH, 1)),
        interlocks=interlocks_of(problem, scenario, edge_row),
        duration=scenario.duration,
        **times,
        accuracy=min(network.accuracy, 1e-5) if is_stricter else network.accuracy,
        trials=network.trials,
        check_every=int(project.real("getoption", codes.CHECKFREQ)),
        last_check=int(project.real("getoption", codes.MAXCHECK)),
        damping_limit=project.real("getoption", codes.DAMPLIMIT),
        margin_of_error=margin_of_error(network.accuracy),
        band=margin_of_error(network.accuracy) if scenario.duration or is_stricter else doubt.BAND_OF_A_MOMENT,
        # The lanes judge all designs by the pressure limits of the weakest hardware, which are the most lenient.
        always_confirms=is_stricter or packing.hardware.decide_pressure_limits(scenario),
        step_limit=step_limit(problem, scenario),
        closing_step=FINE_STEP if scenario.stepping is Stepping.COARSE else 0,
    )
