"""Which problems the batch solver covers."""

from hydraulics.epanet.codes import LinkType
from hydraulics.problem.model import Problem


def uncovered(problem: Problem) -> str | None:
    """The first thing in the problem that only EPANET solves, or None."""
    network = problem.network
    junctions = range(network.nodes.junction_count)
    gaps = {
        "an extended period": any(case.duration for case in problem.cases),
        "a control valve": (network.links.kind > LinkType.PUMP).any(),
        "pressure-driven demand": network.demands.pressure_driven,
        "an emitter or a leak": network.demands.has_outflows,
        "a control on a junction's pressure": any(control.node in junctions for control in network.controls),
        "a pump with neither a curve nor a power": any(not (pump.flows or pump.power) for pump in network.pumps),
    }
    return next((gap for gap, present in gaps.items() if present), None)
