"""How the pumps and the tanks of a design run through its period, and how they do today, as plain values."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.audit.subject import Subject
from hydraulics.audit.today import as_filed, changes_the_file
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.evaluation.certificate import passes
from hydraulics.measures.built_in.energy import EnergyUse
from hydraulics.network.model import Network, Pump
from hydraulics.problem.energy import HOUR, prices_at
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case
from hydraulics.solvers.solver import TIGHT_TRIALS

_SUMS = ("kilowatt_hours", "peak", "starts", "period_cost", "energy_cost", "cost")


def pumping_sheet(problem: Problem, design: Designs, *, feasible: bool) -> dict[str, Any]:
    case = problem.period_case
    assert case is not None
    designed, network, equipment = Subject.designed(problem, design), problem.network, problem.equipment
    times = range(0, case.duration, network.times.pattern_step)
    sides = {"design": _side(designed, case, problem.cost(design)) | {"feasible": feasible}}
    sides |= _without_the_design(problem, case) if problem.is_built else {}
    return {
        "hours": case.duration / HOUR, "start_clock": network.times.start_clock / HOUR,
        "worth_words": case.energy.words if case.energy and case.energy.years else "",
        "flow_unit": network.units.flow_unit,
        "pumps": [network.links.ids[pump.link] for pump in network.pumps],
        "tanks": [network.nodes.ids[tank] for tank in np.flatnonzero(network.nodes.tank_area)],
        "prices": np.transpose([prices_at(network, time) for time in times]).tolist(), "price_step": times.step / HOUR,
        "curves": [_curve(pump) for pump in designed.network.pumps],
        "timetable": equipment.timetable(problem.equipment_options(design)) if equipment else [],
        "today": None, **sides, "notes": list(_notes(network, case, sides)),
    }  # fmt: skip


def _without_the_design(problem: Problem, case: Case) -> dict[str, dict[str, Any]]:
    """Today's operation. A case with growth or other changes also gets that of the same network under those."""
    subject, case = Subject.as_built(problem.network), case.with_file_steps()
    in_the_case = _side(subject, case, 0.0) | {"feasible": passes(problem, None)}
    if not changes_the_file(case):
        return {"today": in_the_case}
    return {"today": _side(subject, as_filed(case), 0.0) | {"feasible": None}, "as_built": in_the_case}


def _notes(network: Network, case: Case, sides: dict[str, dict[str, Any]]) -> Iterator[str]:
    if "as_built" in sides:
        yield (
            f"The case '{case.name}' changes the file's demands, links or tank levels, and today has none of that. "
            "So compare the design with the network as built in the case."
        )
    names = {"today": "today's network", "as_built": "the network as built in the case", "design": "the design"}
    for key, side in sides.items():
        if side["kilowatt_hours"] is None:
            yield f"EPANET finds no solution for {names[key]}, so its energy is unknown."
        elif side["needs_trials"]:
            yield f"EPANET balances {names[key]} only with more than the file's {network.trials} trials."


def _side(subject: Subject, case: Case, capital: float) -> dict[str, Any]:
    """At the file's own settings. If those find no solution it tries for longer, as the certificate does."""
    side = _simulated(subject, case, capital, subject.network.trials)
    if needs_trials := side["kilowatt_hours"] is None:
        side = _simulated(subject, case, capital, max(TIGHT_TRIALS, subject.network.trials))
    return side | {"needs_trials": needs_trials}


def _simulated(subject: Subject, case: Case, capital: float, trials: int) -> dict[str, Any]:
    """Its sums are None unless the period is solved to its end."""
    network, steps, powers = subject.network, list[list[Any]](), dict[int, Floats]()
    pumps, tanks = [pump.link for pump in network.pumps], np.flatnonzero(network.nodes.tank_area)
    is_solved = False
    # The steps that came before a failure are still worth showing.
    with subject.runs(case).open(case) as run, suppress(EpanetError):
        run.project.call("setoption", codes.TRIALS, float(trials))
        for state, _ in run.states(case):
            # EPANET's own warning for an unbalanced step is hidden by any other that comes with it.
            if run.project.real("getstatistic", codes.ITERATIONS) > trials:
                break
            is_solved = state.is_last
            powers[state.time] = run.powers()
            lifts = (state.heads[network.links.end] - state.heads[network.links.start])[pumps]
            speeds = (state.settings * (state.link_states != codes.STATE_SHUT))[pumps]
            levels = (state.heads - network.nodes.elevation)[tanks]
            steps.append([np.array(state.time / HOUR), speeds, state.flows[pumps], lifts, levels])
    steps = steps or [[np.array(0.0), *np.zeros((3, len(pumps))), np.zeros(len(tanks))]]
    series = [np.nan_to_num(np.array(each)).round(4).T for each in zip(*steps, strict=True)]
    is_on = series[1][:, : max(len(steps) - 1, 1)] > 0
    side = dict(zip(("times", "speeds", "flows", "lifts", "levels"), (each.tolist() for each in series), strict=True))
    use = EnergyUse.of(network, np.array([*powers]), np.array([*powers.values()])) if is_solved else EnergyUse(0, 0, 0)
    side |= {"kilowatt_hours": use.kilowatt_hours, "peak": use.peak}
    freeboard = (network.nodes.highest_head - network.nodes.elevation)[tanks] - series[4].max(axis=1)
    side |= {"filled": [network.nodes.ids[tank] for tank in tanks[freeboard < 1e-3]]}
    side |= {"starts": int((is_on & ~np.roll(is_on, 1, axis=1)).sum())}
    if case.energy:
        energy = use.cost * case.energy.worth
        side |= {"period_cost": use.cost, "energy_cost": energy, "capital_cost": capital, "cost": capital + energy}
    return side if is_solved else side | {key: None for key in _SUMS if key in side}


def _curve(pump: Pump) -> list[list[float]]:
    """Flows and heads at full speed, as EPANET fits them. Empty at a constant power."""
    if not pump.flows:
        return []
    flows = np.union1d(np.linspace(0, pump.runout, 30), pump.flows)
    return [flows.round(4).tolist(), pump.law.head(flows).round(4).tolist()]
