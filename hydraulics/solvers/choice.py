"""Which solver takes a problem."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario

SolverName = Literal["auto", "epanet", "batch"]


class SolverChoice(NamedTuple):
    name: Literal["epanet", "batch"]
    reason: str


def choose_solver(problem: Problem, solver: SolverName) -> SolverChoice:
    if solver == "epanet":
        return SolverChoice("epanet", "as asked")
    gap = uncovered(problem, (*problem.scenarios, *problem.contingent_cases))
    if gap is None:
        return SolverChoice("batch", "as asked" if solver == "batch" else "it covers the problem")
    if solver == "batch":
        raise InputError(f"solver=batch does not cover {problem.name}, which has {gap}. Use solver=auto or epanet.")
    if any(uncovered(problem, [case]) is None for case in problem.contingent_cases):
        return SolverChoice("epanet", f"the batch solver takes the fires and outages, but does not cover {gap}")
    return SolverChoice("epanet", f"the batch solver does not cover {gap}")


def uncovered(problem: Problem, scenarios: Sequence[Scenario]) -> str | None:
    """The first thing in these scenarios or load cases that only EPANET solves, or None."""
    network = problem.network
    junctions = range(network.nodes.junction_count)
    contingencies = (each.contingencies for each in scenarios if isinstance(each, Case) and each.contingencies)
    gaps = {
        "an extended period": any(scenario.duration for scenario in scenarios),
        "decisions on more than pipes": len(problem.decisions) > 1,
        "a control valve": (network.links.kind > LinkType.PUMP).any(),
        "pressure-driven demand": network.demands.pressure_driven,
        "an emitter or a leak": network.demands.has_outflows,
        "a control on a junction's pressure": any(each.enabled and each.node in junctions for each in network.controls),
        "a pump with neither a curve nor a power": any(not (pump.flows or pump.power) for pump in network.pumps),
        "outages with a duplicate of a closed pipe": any(
            each.connections and len(each.connections.bypassed) for each in contingencies
        ),
    }
    return next((gap for gap, present in gaps.items() if present), None)
