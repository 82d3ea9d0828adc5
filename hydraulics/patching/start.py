"""A scenario's first moment, as patterns and controls set it before anything is solved."""

from typing import NamedTuple

from hydraulics.arrays import Flags, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.codes import LinkType
from hydraulics.epanet.corrections import open_corrected
from hydraulics.epanet.project import EpanetError
from hydraulics.network.model import Network
from hydraulics.patching.files import scenario_file
from hydraulics.problem.scenarios import Scenario


class FirstMoment(NamedTuple):
    heads: Floats  # Only those of tanks and reservoirs mean anything.
    demands: Floats  # Per junction.
    settings: Floats
    shut: Flags  # The links that the file, a control or the scenario holds closed.


def first_moment(network: Network, scenario: Scenario) -> FirstMoment:
    with open_corrected(scenario_file(network, scenario).content) as project:
        project.call("setoption", codes.TRIALS, 1.0)
        try:
            next(project.steps())
        except EpanetError as error:  # The file's own diameters may be placeholders, and its heads are not needed.
            if error.code != codes.ILL_CONDITIONED:
                raise
        heads, demands = project.node_values(codes.HEAD), project.node_values(codes.FULLDEMAND)
        settings, states = project.link_values(codes.SETTING), project.link_values(codes.PUMP_STATE)
    kind = network.links.kind
    holds_pressure = ((kind == LinkType.PRV) | (kind == LinkType.PSV)) & (settings != 0)
    closes_itself = (kind == LinkType.CVPIPE) | holds_pressure
    shut = ((states == codes.STATE_SHUT) & ~closes_itself) | ((kind == LinkType.PUMP) & (settings == 0))
    shut[list(scenario.closed)] = True
    return FirstMoment(heads, demands[: network.nodes.junction_count], settings, shut)
