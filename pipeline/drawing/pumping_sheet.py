"""How the pumps and the tanks of a design run through its period, and how they do today, as plain values."""

from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.audit.subject import Subject
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.evaluation.certificate import certify
from hydraulics.evaluation.metering import Meter
from hydraulics.network.model import Network, Pump
from hydraulics.physics.laws import feet, pump_law
from hydraulics.problem.energy import HOUR, prices_at
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case


def pumping_sheet(problem: Problem, design: Designs, *, feasible: bool) -> dict[str, Any]:
    case = problem.energy_case or max(problem.cases, key=lambda case: case.duration * (case.contingencies is None))
    designed, network, equipment = Subject.designed(problem, design), problem.network, problem.equipment
    is_built = not network.links.is_placeholder[problem.choices.link].any()
    times = range(0, case.duration, network.times.pattern_step)
    return {
        "hours": case.duration / HOUR, "start_clock": network.times.start_clock / HOUR,
        "worth_words": case.energy.words if case.energy and case.energy.years else "",
        "flow_unit": network.units.flow_unit,
        "pumps": [network.links.ids[pump.link] for pump in network.pumps],
        "tanks": [network.nodes.ids[tank] for tank in np.flatnonzero(network.nodes.tank_area)],
        "prices": np.transpose([prices_at(network, time) for time in times]).tolist(), "price_step": times.step / HOUR,
        "curves": [_curve(designed.network, pump) for pump in designed.network.pumps],
        "timetable": equipment.timetable(problem.equipment_options(design)) if equipment else [],
        "design": _side(designed, case, problem.cost(design)) | {"feasible": feasible},
        "today": _today(problem, case) if is_built else None,
    }  # fmt: skip


def _today(problem: Problem, case: Case) -> dict[str, Any]:
    return _side(Subject.as_built(problem.network), case, 0.0) | {"feasible": certify(problem, None).feasible}


def _side(subject: Subject, case: Case, capital: float) -> dict[str, Any]:
    network, meter, steps = subject.network, Meter(subject.network), list[list[Any]]()
    pumps, tanks = [pump.link for pump in network.pumps], np.flatnonzero(network.nodes.tank_area)
    with subject.simulations(case).open(case) as simulation:
        try:
            for state, _ in simulation.states(case):
                meter.read(state.time, simulation.powers())
                lifts = (state.heads[network.links.end] - state.heads[network.links.start])[pumps]
                speeds = (state.settings * (state.link_states != codes.STATE_SHUT))[pumps]
                levels = (state.heads - network.nodes.elevation)[tanks]
                steps.append([np.array(state.time / HOUR), speeds, state.flows[pumps], lifts, levels])
        except EpanetError:  # What came before it is still worth showing.
            steps = steps or [[np.array(0.0), *np.zeros((3, len(pumps))), np.zeros(len(tanks))]]
    series = [np.nan_to_num(np.array(each)).round(4).T for each in zip(*steps, strict=True)]
    is_on = series[1][:, : max(len(steps) - 1, 1)] > 0
    side = dict(zip(("times", "speeds", "flows", "lifts", "levels"), (each.tolist() for each in series), strict=True))
    side |= {"kilowatt_hours": float(meter.kilowatt_hours.sum()), "peak": meter.peak}
    freeboard = (network.nodes.highest_head - network.nodes.elevation)[tanks] - series[4].max(axis=1)
    side |= {"filled": [network.nodes.ids[tank] for tank in tanks[freeboard < 1e-3]]}
    side |= {"starts": int((is_on & ~np.roll(is_on, 1, axis=1)).sum())}
    if case.energy:
        energy = meter.cost * case.energy.worth
        side |= {"period_cost": meter.cost, "energy_cost": energy, "capital_cost": capital, "cost": capital + energy}
    return side


def _curve(network: Network, pump: Pump) -> list[list[float]]:
    """Flows and heads at full speed, as EPANET fits them. Empty at a constant power."""
    if not pump.flows:
        return []
    law, flows = pump_law(network, pump), np.union1d(np.linspace(0, pump.runout, 30), pump.flows)
    segments = law.until.searchsorted(flows * network.units.cfs)
    heads = law.shutoff[segments] - law.resistance[segments] * (flows * network.units.cfs) ** law.exponent
    return [flows.round(4).tolist(), (heads / feet(network)).round(4).tolist()]
