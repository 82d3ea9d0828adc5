"""Which solver takes a problem."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hydraulics.epanet.codes import LinkType
from hydraulics.errors import InputError
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario
from hydraulics.problem.variants import hardware_points

SolverName = Literal["auto", "epanet", "batch"]
# Each is packed anew, which pays only if many designs share it.
_MOST_VARIANTS = 64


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
    cases = [each for each in scenarios if isinstance(each, Case) and each.contingencies]
    beyond = next(filter(None, (beyond_steady_kernel(problem, case) for case in cases)), None)
    choices = problem.option_counts[hardware_points(problem) or slice(0)]
    gaps = {
        "a kind of decision of your own": len(problem.decisions) > 1 + bool(problem.equipment),
        f"over {_MOST_VARIANTS} combinations of pumps, tanks and valves": math.prod(choices.tolist()) > _MOST_VARIANTS,
        "a PBV, GPV or PCV": np.isin(network.links.kind, (LinkType.PBV, LinkType.GPV, LinkType.PCV)).any(),
        "a leaking pipe": network.demands.has_leaks,
        "a pump with neither a curve nor a power": any(not (pump.flows or pump.power) for pump in network.pumps),
        f"fires or outages with {beyond}": beyond,
        "outages with a duplicate of a closed pipe": any(
            each.connections and len(each.connections.bypassed) for case in cases if (each := case.contingencies)
        ),
    }
    return next((gap for gap, present in gaps.items() if present), None)


def beyond_steady_kernel(problem: Problem, scenario: Scenario) -> str | None:
    """The first thing in a scenario that needs the batch solver's extended kernel, or None."""
    network, junctions = problem.network, range(problem.network.nodes.junction_count)
    features = {
        "an extended period": scenario.duration,
        "a schedule": problem.has_schedules,
        "a control valve": (network.links.kind > LinkType.PUMP).any(),
        "pressure-driven demand": scenario.is_pressure_driven(network),
        "an emitter": network.demands.has_outflows,
        "a control on a junction's pressure": any(each.enabled and each.node in junctions for each in network.controls),
    }
    return next((feature for feature, present in features.items() if present), None)
