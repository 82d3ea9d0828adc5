"""Which solver takes each scenario: the fastest that provides all that it needs."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Literal, NamedTuple

import numpy as np

from hydraulics.epanet import codes
from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError, listing
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario

SolverName = Literal["auto", "epanet", "batch"]
Kernel = Literal["steady", "contingent", "extended"]


class Need(StrEnum):
    """What a scenario can ask of a solver, beyond one moment of pipes, pumps and tanks. EPANET provides them all."""

    OWN_DECISION = "a kind of decision of your own"
    OTHER_SETTING = "hardware with a setting that only EPANET applies"
    RARE_VALVE = "a PBV, GPV or PCV"
    PUMP_WITHOUT_LAW = "a pump with neither a curve nor a power"
    BYPASSED_OUTAGE = "outages where a closed pipe may get a duplicate"
    PERIOD = "an extended period"
    CONTROL_VALVE = "a control valve"
    PRESSURE_DRIVEN = "pressure-driven demand"
    OUTFLOW = "an emitter or a leak"
    # The steady kernel misses its stalls, and its heads can be too high for float32.
    CONSTANT_POWER = "a pump of constant power"
    PRESSURE_CONTROL = "a control on a junction's pressure"
    SCHEDULE = "a schedule"
    PUMP_MODEL = "a choice of pump"
    LINK_SETTING = "a choice of a speed or a valve's setting"
    TANK_SHAPE = "a choice of a tank's shape"
    TANK_HEIGHT = "a choice of a tank's height"
    OPTIONAL = "hardware that may be left out"


# What it takes to apply each property of hardware, by the `element` and the `code` of its setting.
_SETTINGS = {
    **{("link", code): Need.PUMP_MODEL for code in (codes.PUMP_HCURVE, codes.PUMP_POWER, codes.PUMP_ECURVE)},
    **{("node", code): Need.TANK_SHAPE for code in codes.TANK_SHAPE},
    ("node", codes.MAXLEVEL): Need.TANK_HEIGHT,
    ("link", codes.INITSETTING): Need.LINK_SETTING,
}
_EQUIPMENT = {Need.SCHEDULE, Need.OPTIONAL, *_SETTINGS.values()}
_OPERATION = {Need.PERIOD, Need.CONTROL_VALVE, Need.PRESSURE_DRIVEN, Need.OUTFLOW, Need.PRESSURE_CONTROL}
# The kernels of the batch solver, fastest first. A tank's shape makes no difference to a single moment.
_PROVIDED: dict[Kernel, set[Need]] = {
    "steady": {Need.TANK_SHAPE},
    "extended": {Need.BYPASSED_OUTAGE, Need.CONSTANT_POWER, *_EQUIPMENT, *_OPERATION},
}


class Assignment(NamedTuple):
    """The solver that takes one scenario, or all the fires and outages of one load case."""

    scenario: str
    kernel: Kernel | None  # That of the batch solver. None is EPANET.
    gap: str = ""  # What keeps it from the batch solver.

    @property
    def solver(self) -> Literal["epanet", "batch"]:
        return "batch" if self.kernel else "epanet"


class SolverChoice(NamedTuple):
    """For a whole problem. It names the batch solver only if that takes every scenario."""

    name: Literal["epanet", "batch"]
    reason: str


def assign_solvers(problem: Problem, asked: SolverName) -> list[Assignment]:
    """For each of the problem's scenarios, and then each of its load cases with fires or outages."""
    scenarios = (*problem.scenarios, *problem.contingent_cases)
    found = [Assignment(each.name, None) if asked == "epanet" else fastest(problem, each) for each in scenarios]
    if asked == "batch" and (gap := next((each.gap for each in found if each.gap), None)):
        raise InputError(f"solver=batch does not cover {problem.name}, which has {gap}. Use solver=auto or epanet.")
    return found


def choose_solver(problem: Problem, asked: SolverName) -> SolverChoice:
    assigned = assign_solvers(problem, asked)
    if asked != "auto":
        return SolverChoice(asked, "as asked")
    if not (gaps := [each.gap for each in assigned if each.gap]):
        return SolverChoice("batch", "it covers the problem")
    taken = [f"'{each.scenario}'" for each in assigned if each.kernel]
    but = f" takes {listing(taken)}, but" if taken else ""
    return SolverChoice("epanet", f"the batch solver{but} does not cover {gaps[0]}")


def fastest(problem: Problem, scenario: Scenario) -> Assignment:
    is_contingent = isinstance(scenario, Case) and scenario.contingencies is not None
    needs = set(_needs(problem, scenario))
    for kernel, provided in _PROVIDED.items():
        if not (missing := [need for need in Need if need in needs - provided]):
            return Assignment(scenario.name, "contingent" if is_contingent and kernel == "steady" else kernel)
    return Assignment(scenario.name, None, missing[0])


def _needs(problem: Problem, scenario: Scenario) -> Iterator[Need]:
    network, junctions = problem.network, range(problem.network.nodes.junction_count)
    connections = isinstance(scenario, Case) and scenario.contingencies and scenario.contingencies.connections
    present = {
        Need.OWN_DECISION: len(problem.decisions) > 1 + bool(problem.equipment),
        Need.RARE_VALVE: np.isin(network.links.kind, (LinkType.PBV, LinkType.GPV, LinkType.PCV)).any(),
        Need.PUMP_WITHOUT_LAW: any(not (pump.flows or pump.power) for pump in network.pumps),
        Need.BYPASSED_OUTAGE: connections and len(connections.bypassed),
        Need.PERIOD: scenario.duration,
        Need.CONTROL_VALVE: (network.links.kind > LinkType.PUMP).any(),
        Need.PRESSURE_DRIVEN: scenario.is_pressure_driven(network),
        Need.OUTFLOW: network.demands.has_outflows,
        Need.CONSTANT_POWER: any(not pump.flows for pump in network.pumps),
        Need.PRESSURE_CONTROL: any(each.enabled and each.node in junctions for each in network.controls),
        Need.OPTIONAL: problem.left_out(None).links,
    }
    yield from (need for need, is_present in present.items() if is_present)
    for element, code, ids, _, _ in problem.equipment.settings() if problem.equipment else ():
        if element in ("pattern", "action"):
            yield Need.SCHEDULE if element == "pattern" else Need.LINK_SETTING
        elif element == "link" and ids[0] in network.pipe_names:  # The kernels know a pipe by its own options alone.
            yield Need.OTHER_SETTING
        else:
            yield _SETTINGS.get((element, code), Need.OTHER_SETTING)
