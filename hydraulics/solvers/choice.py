"""Which solver takes a problem."""

from typing import Literal, NamedTuple

from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError
from hydraulics.problem.model import Problem

SolverName = Literal["auto", "epanet", "batch"]


class SolverChoice(NamedTuple):
    name: Literal["epanet", "batch"]
    reason: str


def choose_solver(problem: Problem, solver: SolverName) -> SolverChoice:
    if solver == "epanet":
        return SolverChoice("epanet", "as asked")
    gap = uncovered(problem)
    if gap is None:
        return SolverChoice("batch", "as asked" if solver == "batch" else "it covers the problem")
    if solver == "batch":
        raise InputError(f"solver=batch does not cover {problem.name}, which has {gap}. Use solver=auto or epanet.")
    return SolverChoice("epanet", f"the batch solver does not cover {gap}")


def uncovered(problem: Problem) -> str | None:
    """The first thing in the problem that only EPANET solves, or None."""
    network = problem.network
    junctions = range(network.nodes.junction_count)
    gaps = {
        "an extended period": any(scenario.duration for scenario in problem.scenarios),
        "decisions on more than pipes": len(problem.decisions) > 1,
        "a control valve": (network.links.kind > LinkType.PUMP).any(),
        "pressure-driven demand": network.demands.pressure_driven,
        "an emitter or a leak": network.demands.has_outflows,
        "a control on a junction's pressure": any(each.enabled and each.node in junctions for each in network.controls),
        "a pump with neither a curve nor a power": any(not (pump.flows or pump.power) for pump in network.pumps),
    }
    return next((gap for gap, present in gaps.items() if present), None)
